#include "tape/graph_tape.hpp"

#include <bit>
#include <numeric>

#include "pilot/integral.hpp"

namespace air {
namespace {

// Compiling takes as long as some 16 samples. So leaves that have no output left are only skipped, until they
// have this share of the steps; and outputs, until so few are left.
constexpr double kMostIdleSteps = 0.5, kFewestOutputs = 1.0 / 16;

}  // namespace

GraphTape::GraphTape(const ProgramView& program, u32 symbols, const GraphView& graph, std::vector<Cell> cells,
                     unsigned threads)
    : cells_(std::move(cells)) {
  compile(graph, program.size(), threads,
          [&](std::span<const u32> values) { return Tape(program, symbols, values); });
}

GraphTape::BandCode GraphTape::compile(const GraphView& graph, std::span<const Cell> cells, Band band) {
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

void GraphTape::compile(const GraphView& graph, u32 count, unsigned threads,
                        const std::function<Tape(std::span<const u32>)>& tape_of) {
  std::vector<Band> bands = bands_of(graph.leaves, cells_, threads);
  std::vector<BandCode> codes(bands.size());
  const auto each_factor = [&](BandCode& code, const auto& visit) {
    BandEdge* const end = code.edges.data() + code.edges.size() - kBandLookAhead;
    for (BandEdge* head = code.edges.data(); head != end; head += head->factor + 1) {
      for (BandEdge& edge : std::span(head + 1, head->factor)) visit(edge.factor);
    }
  };
  const List<u8> is_used(count);
  parallel_for(bands.size(), threads, [&](size_t k, unsigned) {
    codes[k] = compile(graph, cells_, std::move(bands[k]));
    each_factor(codes[k], [&](u32 value) {
      require(value < count);
      auto& flag = as_atomic(is_used[value]);
      if (!flag.load(std::memory_order_relaxed)) flag.store(1, std::memory_order_relaxed);
    });
  });
  std::vector<u32> values;
  for (u32 value = 0; value < count; ++value) {
    if (is_used[value]) values.push_back(value);
  }
  Tape factors = tape_of(values);
  const List<u32> places(count);
  for (u32 place = 0; const u32 number : factors.numbers()) {
    if (number != kNone) places[values[number]] = place;
    ++place;
  }
  parallel_for(codes.size(), threads, [&](size_t k, unsigned) {
    each_factor(codes[k], [&](u32& value) { value = places[value]; });
  });

  // The longest first, so that the threads end together.
  std::ranges::stable_sort(codes, std::greater<>(), [](const BandCode& code) { return code.edges.size(); });
  u32 slots = 0;
  u64 steps = 0;
  for (const BandCode& code : codes) {
    slots = std::max(slots, code.slots);
    steps = std::reduce(code.steps.begin(), code.steps.end(), steps);
  }
  code_ = std::make_shared<Code>(Code{std::move(codes), std::move(factors), std::move(values), slots, steps});
  numbers_.resize(cells_.size());
  std::iota(numbers_.begin(), numbers_.end(), 0);
  find_wanted();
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

GraphTape GraphTape::pruned(const GraphView& graph, std::span<const u32> kept, unsigned threads) const {
  GraphTape tape = *this;
  tape.numbers_ = renumbered(numbers_, outputs(), kept);
  tape.cells_.clear();
  for (u32 number : kept) tape.cells_.push_back(cells_[number]);
  tape.find_wanted();
  if (double(tape.steps_) > (1 - kMostIdleSteps) * double(code_->steps) &&
      double(kept.size()) > kFewestOutputs * double(numbers_.size()))
    return tape;
  const std::vector<u32>& old = code_->values;
  tape.compile(graph, old.empty() ? 0 : old.back() + 1, threads, [&](std::span<const u32> values) {
    std::vector<u32> numbers;
    for (u32 k = 0; const u32 value : values) {
      while (old[k] < value) ++k;
      require(old[k] == value);
      numbers.push_back(k);
    }
    return factors().pruned(numbers);
  });
  return tape;
}

void GraphTape::substitute(const Prime& prime, const Slot* table, const Batch& batch,
                           unsigned threads) const {
  Slot one;
  std::ranges::fill(one.lane, 1);
  backend(prime.p).encode(prime.p, &one, 1);
  parallel_for(code_->bands.size(), threads, [&](size_t k, unsigned) {
    if (!wanted_[k]) return;
    const BandCode& code = code_->bands[k];
    const Spares::Lease slots(spares_->bands, code_->slots);
    std::fill_n(slots.get(), code.band.leaves.size(), one);
    backend(prime.p).substitute(
        prime.p, {code.edges.begin(), code.edges.end() - kBandLookAhead, wanted_[k], slots.get(), table});
    Batch outputs = batch;
    outputs.width = 1;
    outputs.code = code.outputs.data();
    outputs.end = outputs.code + code.outputs.size();
    outputs.slots = slots.get();
    backend(prime.p).replay(prime.p, outputs);
    poll();
  });
}

}  // namespace air
