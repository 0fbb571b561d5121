#include "trace/eliminator.hpp"

#include "core/threads.hpp"
#include "pilot/integral.hpp"

namespace air {
namespace {

constexpr size_t kLargeBlock = 64;
// For each thread. The factors of so many entries wait in memory for their turn.
constexpr size_t kEntriesAtOnce = size_t{1} << 21;

}  // namespace

bool Eliminator::resume() {
  if (!checkpoint_.load(state())) return false;
  recorder_.restore();
  return true;
}

void Eliminator::solve(std::vector<Edges> rows, bool bundle, unsigned threads) {
  rows_ = std::move(rows);
  std::map<size_t, Factors> ready;
  for (; block_ < blocks.size(); ++block_, row_ = 0) {
    const Pivots& block = blocks[block_];
    if (!bundle || !threads || block.size() < kLargeBlock) {
      solve(block, bundle && block.size() > 1);
      continue;
    }
    save_if_due();
    if (ready.empty()) ready = factorize_next(threads);
    splice(block, std::move(ready.extract(block_).mapped()));
  }
  rows_ = std::vector<Edges>();
}

void Eliminator::solve(const Pivots& block, bool bundle) {
  const u32 size = u32(block.size());
  for (u32 k = 0; k < size; ++k) rank_[block[k].column] = size - 1 - k;
  if (!row_) {
    known_.assign(size, false);
    open_of_.assign(size, {});
    solved_of_.assign(size, {});
  }
  while (row_ < size) {
    forward(std::exchange(rows_[block[row_++].row], {}), bundle);
    if (++taken_ % 256) continue;
    save_if_due();
    poll();
  }
  for (u32 rank = 0; rank < size; ++rank) {
    Edges edges = std::exchange(solved_of_[rank], {});
    for (const auto& [other, value] : open_of_[rank]) {
      edges.push_back({vertex_of[block[size - 1 - other].column], value});
    }
    vertex_of[block[size - 1 - rank].column] = graph.add(std::move(edges));
  }
}

void Eliminator::forward(const Edges& row, bool bundle) {
  const u32 one = recorder_.integer(1);
  for (const auto& [column, value] : row) {
    if (vertex_of[column] != kNone) {
      solved_.collect(vertex_of[column], value, one);
    } else if (open_.add(rank_[column], value, one)) {
      worklist_.push(rank_[column]);
    }
  }
  Edge pivot{kNone, kNone};
  Edges open;
  for (u32 rank; (rank = worklist_.pop()) != kNone;) {
    const u32 value = open_.take(rank, recorder_);
    if (recorder_.is_zero(value)) continue;
    if (known_.at(rank) && pivot.source == kNone) {
      for (const Edge& term : open_of_[rank]) {
        if (open_.add(term.source, value, term.value)) worklist_.push(term.source);
      }
      for (const Edge& term : solved_of_[rank]) solved_.collect(term.source, value, term.value);
    } else if (pivot.source == kNone) {
      pivot = {rank, value};
    } else {
      open.push_back({rank, value});
    }
  }
  if (pivot.source == kNone) throw Unlucky();

  const u32 scale = recorder_.invert(recorder_.times(pivot.value, recorder_.integer(-1)));
  Edges solved = solved_.take_all(recorder_);
  for (Edge& term : open) term.value = recorder_.times(term.value, scale);
  for (Edge& term : solved) term.value = recorder_.times(term.value, scale);
  if (bundle && solved.size() > 1) solved = {{graph.add(std::move(solved)), one}};
  known_[pivot.source] = true;
  open_of_[pivot.source] = std::move(open);
  solved_of_[pivot.source] = std::move(solved);
}

Eliminator::Factors Eliminator::factorize(size_t number) const {
  const Pivots& block = blocks[number];
  const u32 size = u32(block.size());
  Factors factors{recorder_.branch(shared_), {}, {}};
  Numbering<u64> places;
  for (const Pivot& pivot : block) places.insert(pivot.column);
  std::vector<Edges> rows(size);
  Eliminator alone(size, size, *factors.recorder, checkpoints_, name_ + "-" + std::to_string(number));
  Pivots& pivots = alone.blocks.emplace_back();
  for (u32 k = 0; k < size; ++k) {
    pivots.push_back({k, k});
    const Edges& row = rows_[block[k].row];
    for (const auto& [column, value] : row) {
      if (const u32 place = places.find(column); place != kNone) rows[k].push_back({place, value});
    }
    if (rows[k].size() < row.size()) rows[k].push_back({size + k, factors.recorder->integer(1)});
  }
  alone.resume();
  alone.solve(std::move(rows), true);
  factors.graph = std::move(alone.graph.state());
  factors.vertex_of = std::move(alone.vertex_of);
  return factors;
}

std::map<size_t, Eliminator::Factors> Eliminator::factorize_next(unsigned threads) const {
  std::map<size_t, Factors> ready;
  std::vector<size_t> numbers;
  size_t entries = 0;
  for (size_t number = block_; number < blocks.size(); ++number) {
    if (blocks[number].size() < kLargeBlock) continue;
    for (const Pivot& pivot : blocks[number]) entries += rows_[pivot.row].size();
    numbers.push_back(number);
    ready[number];
    if (entries >= kEntriesAtOnce * threads && numbers.size() >= threads) break;
  }
  std::ranges::stable_sort(numbers, std::greater<>(), [&](size_t number) { return blocks[number].size(); });
  parallel_for(numbers.size(), threads,
               [&](size_t task, unsigned) { ready.at(numbers[task]) = factorize(numbers[task]); });
  return ready;
}

void Eliminator::splice(const Pivots& block, Factors factors) {
  recorder_.merge(std::move(*factors.recorder), factors.graph);
  const u32 size = u32(block.size());
  std::vector<u32> vertices(factors.graph.size(), kNone);
  const auto add_rest = [&](u32 k) {
    Edges rest;
    for (const auto& [column, value] : std::exchange(rows_[block[k].row], {})) {
      if (vertex_of[column] != kNone) rest.push_back({vertex_of[column], value});
    }
    return graph.add(std::move(rest));
  };
  for (u32 vertex = size; vertex < vertices.size(); ++vertex) {
    for (Edge& edge : factors.graph[vertex]) {
      if (vertices[edge.source] == kNone) vertices[edge.source] = add_rest(edge.source);
      edge.source = vertices[edge.source];
    }
    vertices[vertex] = graph.add(std::move(factors.graph[vertex]));
  }
  for (u32 k = 0; k < size; ++k) vertex_of[block[k].column] = vertices[factors.vertex_of[k]];
}

}  // namespace air
