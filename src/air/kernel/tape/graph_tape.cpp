#include "tape/graph_tape.hpp"

#include <bit>
#include <numeric>

#include "pilot/integral.hpp"
#include "tape/tape.hpp"

namespace air {
namespace {

// Compiling takes as long as some 20 samples. So it waits until only this share of the steps is left, or of
// the outputs, or of the factors.
constexpr double kFewestSteps = 0.5, kFewestOutputs = 1.0 / 16, kFewestFactors = 0.7;

}  // namespace

GraphTape::GraphTape(const ProgramView& program, u32 symbols, const GraphView& graph, std::vector<Cell> cells,
                     unsigned threads, const GraphTape* earlier)
    : spares_(earlier ? earlier->spares_ : std::make_shared<Kept>()),
      cells_(std::move(cells)),
      numbers_(cells_.size()) {
  std::vector<Band> bands = bands_of(graph.leaves, cells_, threads);
  std::vector<BandCode> codes(bands.size());
  const List<u8> is_factor(program.size());
  parallel_for(bands.size(), threads, [&](size_t k, unsigned) {
    codes[k] = compile(graph, cells_, std::move(bands[k]), is_factor);
  });
  // The longest first, so that the threads end together.
  std::ranges::stable_sort(codes, std::greater<>(), [](const BandCode& code) { return code.edges.size(); });
  u32 slots = 0;
  u64 steps = 0;
  for (const BandCode& code : codes) {
    slots = std::max(slots, code.slots);
    steps = std::reduce(code.steps.begin(), code.steps.end(), steps);
  }
  const size_t count = size_t(std::ranges::count(is_factor, 1));
  Code code{std::move(codes), {}, count, slots, steps};
  if (earlier && double(count) >= kFewestFactors * double(earlier->code_->factor_count)) {
    code.factors = earlier->code_->factors;
    code.factor_count = earlier->code_->factor_count;
  } else {
    code.factors = std::make_shared<Phases>(program, symbols, is_factor, threads);
  }
  code_ = std::make_shared<Code>(std::move(code));
  std::iota(numbers_.begin(), numbers_.end(), 0);
  find_wanted();
}

GraphTape::BandCode GraphTape::compile(const GraphView& graph, std::span<const Cell> cells, Band band,
                                       std::span<u8> is_factor) {
  const List<u32> needs = needs_of(graph, cells, band);
  struct Use {
    u32 count, slot;
  };
  const List<Use> uses(graph.size());
  size_t length = kBandLookAhead;
  for (u32 k : band.cells) ++uses[cells[k].vertex].count;
  for (u32 vertex = graph.leaves; vertex < graph.size(); ++vertex) {
    if (!needs[vertex]) continue;
    for (u32 source : graph[vertex]) {
      if (needs[source] & needs[vertex]) ++uses[source].count, ++length;
    }
    ++length;
  }

  BandCode code{std::move(band), {}, {}};
  code.edges.reserve(length);
  prefer_huge_pages(code.edges.data(), length * sizeof(BandEdge));
  for (u32 leaf : code.band.leaves) ++uses[leaf].count, uses[leaf].slot = code.slots++;
  std::array<std::vector<u32>, kBandWidth + 1> free;  // By length.
  Numbering<u64> shapes;
  std::vector<u64> edges_of_shape;
  for (u32 vertex = graph.leaves; vertex < graph.size(); ++vertex) {
    const u32 own = needs[vertex];
    if (!own) continue;
    const size_t head = code.edges.size();
    code.edges.push_back({});
    for (u32 edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
      const u32 source = graph.sources[edge], held = needs[source];
      if (!(held & own)) continue;
      code.edges.push_back({uses[source].slot, graph.factors[edge], held});
      require(graph.factors[edge] < is_factor.size());
      if (auto& flag = as_atomic(is_factor[graph.factors[edge]]); !flag.load(std::memory_order_relaxed))
        flag.store(1, std::memory_order_relaxed);
      if (!--uses[source].count) free[std::popcount(held)].push_back(uses[source].slot);
      const u32 shape = shapes.insert(held & own);
      if (shape == edges_of_shape.size()) edges_of_shape.push_back(0);
      ++edges_of_shape[shape];
    }
    std::ranges::sort(std::span(code.edges.data() + head + 1, code.edges.size() - head - 1), {},
                      &BandEdge::leaves);
    if (std::vector<u32>& runs = free[std::popcount(own)]; runs.empty()) {
      uses[vertex].slot = std::exchange(code.slots, code.slots + std::popcount(own));
    } else {
      uses[vertex].slot = runs.back();
      runs.pop_back();
    }
    code.edges.data()[head] = {uses[vertex].slot, u32(code.edges.size() - head - 1), own};
    if (vertex % 1024 == 0) poll();
  }
  while (code.edges.size() < length) code.edges.push_back({});
  for (u32 shape = 0; shape < shapes.size(); ++shape) {
    for (u64 rest = shapes[shape]; rest; rest &= rest - 1)
      code.steps[std::countr_zero(rest)] += edges_of_shape[shape];
  }
  for (u32 k : code.band.cells) {
    const auto [vertex, leaf] = cells[k];
    const u32 bit = code.band.bit_of(leaf);
    require(needs[vertex] & bit);
    const u32 slot = uses[vertex].slot + std::popcount(needs[vertex] & (bit - 1));
    code.outputs.insert(code.outputs.end(), {1 << 2 | kOutput, k, slot, 0});
  }
  return code;
}

void GraphTape::find_wanted() {
  wanted_.clear();
  steps_ = 0;
  for (const BandCode& code : code_->bands) {
    u32& wanted = wanted_.emplace_back(0);
    for (u32 k : code.band.cells) {
      if (numbers_[k] != kNone) wanted |= code.band.bit_of(cells_[numbers_[k]].leaf);
    }
    for (u32 rest = wanted; rest; rest &= rest - 1) steps_ += code.steps[std::countr_zero(rest)];
  }
}

GraphTape GraphTape::pruned(std::span<const u32> kept) const {
  GraphTape tape = *this;
  tape.numbers_ = renumbered(numbers_, outputs(), kept);
  tape.cells_.clear();
  for (u32 number : kept) tape.cells_.push_back(cells_[number]);
  tape.find_wanted();
  return tape;
}

bool GraphTape::is_idle() const {
  return double(steps_) < kFewestSteps * double(code_->steps) ||
         outputs() < kFewestOutputs * double(numbers_.size());
}

u32 GraphTape::play(const Prime& prime, const Slot* point, const Encoded& integers, Batch batch,
                    unsigned threads) const {
  const Spares::Lease table(spares_->factors, factors().slots());
  const u32 failed = factors().play(prime, point, integers, table.get(), threads);
  Slot one;
  std::ranges::fill(one.lane, 1);
  backend(prime.p).encode(prime.p, &one, 1);
  batch.width = 1;
  parallel_for(code_->bands.size(), threads, [&](size_t k, unsigned) {
    if (!wanted_[k]) return;
    const BandCode& code = code_->bands[k];
    const Spares::Lease slots(spares_->bands, code_->slots);
    std::fill_n(slots.get(), code.band.leaves.size(), one);
    backend(prime.p).substitute(prime.p, {code.edges.begin(), code.edges.end() - kBandLookAhead, wanted_[k],
                                          slots.get(), table.get()});
    Batch outputs = batch;
    outputs.code = code.outputs.data();
    outputs.end = outputs.code + code.outputs.size();
    outputs.slots = slots.get();
    backend(prime.p).replay(prime.p, outputs);
    poll();
  });
  return failed;
}

}  // namespace air
