#include "tape/graph_tape.hpp"

#include "tape/sifter.hpp"

namespace air {
namespace {

// Sifting the vertices takes as long as some three samples, and so do the factors. So it waits until only
// this share of the steps is left, or of the outputs, or of the factors.
constexpr double kFewestSteps = 0.6, kFewestOutputs = 1.0 / 8, kFewestFactors = 0.7;
// An edge takes about as long as so many of its multiply-adds, by a round estimate.
constexpr u32 kStepsPerEdge = 4;
constexpr size_t kOutputsPerTask = 4096, kSlotsPerHugePage = 1 << 15;

// The words of each part are the numbers of its vertices.
Parts in_parts(const GraphView& graph, const Patterns& patterns, const List<u32>& pattern_of,
               unsigned threads) {
  const List<u32> costs(graph.size() + 1);
  size_t total = 0;
  for (u32 vertex = graph.leaves; vertex < graph.size(); ++vertex) {
    if (const u32 width = patterns.width(pattern_of[vertex]))
      total += graph[vertex].size() * (1 + width / kStepsPerEdge);
    if (total >= kNone) throw std::length_error("the tape has more than two billion steps");
    costs[vertex + 1] = u32(total);
  }
  return Parts({graph.starts, graph.sources}, costs, threads, [&](std::span<const u32> vertices) {
    u64 cost = 0;
    for (u32 vertex : vertices) cost += costs[vertex + 1] - costs[vertex];
    return Part::of({vertices.begin(), vertices.end()}, cost);
  });
}

// Writes the instructions of some vertices. Each has its number for its first slot, and a group for each
// edge.
void write(const GraphView& graph, const List<u32>& pattern_of, u32 factors, std::span<const u32> vertices,
           std::vector<u32>& words) {
  words.clear();
  for (u32 vertex : vertices) {
    const u32 size = 4 + 4 * u32(graph[vertex].size());
    words.resize(words.size() + size);
    u32* out =
        std::ranges::copy(std::array{0u, pattern_of[vertex], vertex, size}, &words.back() + 1 - size).out;
    for (u32 edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
      const u32 source = graph.sources[edge], factor = graph.factors[edge];
      require(factor < factors);
      *out++ = 1, *out++ = pattern_of[source], *out++ = source, *out++ = factor;
    }
  }
}

std::span<const u32> instructions(const Part& part) {
  return std::span(*part.words).first(part.words->size() - kVertexLookAhead);
}

}  // namespace

GraphTape::GraphTape(const ProgramView& program, u32 symbols, const GraphView& graph,
                     std::span<const Cell> cells, unsigned threads)
    : leaves_(graph.leaves) {
  for (const auto& [vertex, leaf] : cells) {
    require(vertex < graph.size() && leaf < graph.leaves);
    outputs_.push_back({leaf, 0, vertex, 0});
  }
  Code whole{{}, {}, graph.size()};
  List<u32> pattern_of;
  parallel_for(2, threads, [&](size_t task, unsigned) {
    if (task) {
      pattern_of = patterns_.find(graph, wanted_leaves());
      whole.vertices = in_parts(graph, patterns_, pattern_of, threads);
    } else {
      whole.factors = std::make_shared<Factors>(program, symbols, threads);
    }
  });
  for (Output& output : outputs_) output.pattern = pattern_of[output.first_slot];
  const auto read = [&](const Part& part, std::vector<u32>& words) -> std::span<const u32> {
    write(graph, pattern_of, program.size(), *part.words, words);
    return words;
  };
  sift(whole, read, threads);
}

std::vector<u8> GraphTape::wanted_leaves() const {
  std::vector<u8> is_wanted(leaves_);
  for (const Output& output : outputs_) is_wanted[output.leaf] = 1;
  return is_wanted;
}

u64 GraphTape::steps() const {
  u64 steps = 0;
  for (u32 pattern = 0; pattern < code_->edges.size(); ++pattern)
    steps += code_->edges[pattern] * patterns_.width(pattern);
  return steps;
}

void GraphTape::sift(const Code& old, const Reader& read, unsigned threads) {
  const std::vector<u32> numbers = patterns_.close_up();
  Sifter sifter(patterns_, numbers, leaves_, old.slots, old.factors->slots(), threads);
  for (Output& output : outputs_) {
    output.pattern = numbers[output.pattern];
    output.place = patterns_.place(output.pattern, output.leaf);
    output.first_slot = sifter.keep(output.first_slot, output.pattern);
  }
  std::vector<std::vector<u32>> spaces(threads);
  Parts vertices = old.vertices.backwards(threads, [&](const Part& part, unsigned thread) {
    return sifter.sift(read(part, spaces[thread]), thread);
  });
  Code code{old.factors, std::move(vertices), sifter.slots(), sifter.edges(), outputs(), old.needed};
  const size_t needed = size_t(std::ranges::count(sifter.is_factor(), 1));
  if (double(needed) < kFewestFactors * double(old.needed)) {
    code.factors = std::make_shared<Factors>(old.factors->pruned(sifter.is_factor(), threads));
    code.needed = needed;
  }
  code_ = std::make_shared<Code>(std::move(code));
}

GraphTape GraphTape::pruned(std::span<const u32> kept, unsigned threads, size_t room) const {
  GraphTape tape = *this;
  tape.outputs_.clear();
  for (u32 number : kept) tape.outputs_.push_back(outputs_.at(number));
  tape.patterns_ = patterns_.only(tape.wanted_leaves());
  if (2 * (code_->vertices.bytes() + factors().bytes()) > room) return tape;
  if (double(tape.steps()) < kFewestSteps * double(code_->vertices.steps()) ||
      double(kept.size()) < kFewestOutputs * double(code_->outputs))
    tape.sift(*code_, [](const Part& part, std::vector<u32>&) { return instructions(part); }, threads);
  return tape;
}

void GraphTape::emit(const Prime& prime, const Batch& batch, const auto& slot_of, unsigned threads) const {
  parallel_runs(outputs(), kOutputsPerTask, threads, [&](size_t k, size_t end) {
    std::vector<u32> code;
    for (; k < end; ++k) code.insert(code.end(), {1 << 2 | kOutput, u32(k), slot_of(u32(k)), 0});
    Batch some = batch;
    some.width = 1;
    some.code = code.data();
    some.end = some.code + code.size();
    backend(prime.p).replay(prime.p, some);
  });
}

u32 GraphTape::play(const Prime& prime, const Slot* point, const Encoded& integers, Batch batch,
                    unsigned threads) const {
  const Backend& loops = backend(prime.p);
  const Spares::Lease lease(*spares_, slots());
  Slot *const table = lease.get(), *const slots = table + factors().slots();
  // Fresh pages take as long as the replay. Here all threads share them, if most will be used.
  if (lease.is_new() && length() > this->slots())
    parallel_runs(this->slots(), kSlotsPerHugePage, threads,
                  [&](size_t first, size_t) { table[first] = {}; });
  const u32 failed = factors().play(prime, point, integers, table, threads);

  Slot one;
  std::ranges::fill(one.lane, 1);
  loops.encode(prime.p, &one, 1);
  std::fill_n(slots, leaves_, one);
  const List<Slot*> sums(size_t(leaves_) * threads);
  code_->vertices.forwards(threads, [&](const Part& part, unsigned thread) {
    const auto code = instructions(part);
    loops.substitute(prime.p,
                     {code.data(), code.data() + code.size(), patterns_.held.data(), patterns_.starts.data(),
                      slots, sums.data() + size_t(leaves_) * thread, table});
  });

  batch.slots = slots;
  emit(prime, batch, [&](u32 k) { return outputs_[k].first_slot + outputs_[k].place; }, threads);
  return failed;
}

void GraphTape::substitute_one(const Prime& prime, const u64* table, u64* values, unsigned threads) const {
  std::fill_n(values, leaves_, 1);
  const List<u128> all_sums(size_t(leaves_) * threads);
  code_->vertices.forwards(threads, [&, prime](const Part& part, unsigned thread) {
    u128* const sums = all_sums.data() + size_t(leaves_) * thread;
    const auto code = instructions(part);
    for (const u32* head = code.data(); head != code.data() + code.size(); head += head[3]) {
      for (const u32* group = head + 4; group != head + head[3]; group += 2 + 2 * group[0]) {
        for (const auto [leaf, place] : patterns_[group[1]]) {
          u128 sum = sums[leaf];
          for (const u32* edge = group + 2; edge != group + 2 + 2 * group[0]; edge += 2)
            prime.accumulate(sum, table[edge[1]], values[edge[0] + place]);
          sums[leaf] = sum;
        }
      }
      for (const auto [leaf, place] : patterns_[head[1]])
        values[head[2] + place] = prime.reduce(std::exchange(sums[leaf], 0));
    }
  });
}

u32 GraphTape::play_in_turn(const Prime& prime, const Slot* point, size_t lanes,
                            std::span<const u64> integers, Batch batch, unsigned threads) const {
  const List<u64> table(factors().slots()), values(code_->slots);
  const Slots results = make_slots(outputs());
  std::fill_n(results.get(), outputs(), Slot{});
  std::vector<u64> coordinates(factors().symbols());
  u32 failed = 0;
  for (size_t lane = 0; lane < lanes; ++lane) {
    for (size_t k = 0; k < coordinates.size(); ++k) coordinates[k] = point[k].lane[lane];
    failed |= u32(factors().play_one(prime, coordinates, integers, table.data(), threads)) << lane;
    substitute_one(prime, table.data(), values.data(), threads);
    for (u32 k = 0; k < outputs(); ++k)
      results[k].lane[lane] = values[outputs_[k].first_slot + outputs_[k].place];
  }
  backend(prime.p).encode(prime.p, results.get(), outputs());
  batch.slots = results.get();
  emit(prime, batch, std::identity(), threads);
  return failed;
}

}  // namespace air
