#include "tape/sifter.hpp"

namespace air {
namespace {

// What `moved_` holds for a vertex that has had no use yet. For one whose part has not begun it is zero.
constexpr u32 kUnusedInPart = 1, kFirst = 2;

struct Edge {
  u32 pattern, slot, factor;
};

}  // namespace

Sifter::Sifter(const Patterns& patterns, std::span<const u32> numbers, u32 leaves, u32 slots, u32 factors,
               unsigned threads)
    : patterns_(patterns),
      numbers_(numbers),
      moved_(slots),
      is_factor_(factors),
      spaces_(threads),
      leaves_(leaves),
      count_(leaves) {
  for (u32 leaf = 0; leaf < leaves; ++leaf) moved_[leaf] = kFirst + leaf;
}

u32 Sifter::use(u32 slot, u32 width, Space& space) {
  auto& moved = as_atomic(moved_[slot]);
  u32 state = moved.load(std::memory_order_relaxed);
  if (state >= kFirst) return state - kFirst;
  size_t run;
  if (state == kUnusedInPart && !space.free[width].empty()) {
    run = space.free[width].back();
    space.free[width].pop_back();
  } else if ((run = count_.fetch_add(width)) + width >= kNone - kFirst) {
    throw std::length_error("the tape has more than two billion steps");
  }
  // Another thread may have been quicker.
  return moved.compare_exchange_strong(state, u32(kFirst + run), std::memory_order_relaxed) ? u32(run)
                                                                                            : state - kFirst;
}

Part Sifter::sift(std::span<const u32> code, unsigned thread) {
  Space& space = spaces_[thread];
  space.free.resize(leaves_ + 1);
  space.edges.resize(patterns_.size());
  std::vector<const u32*> heads;
  for (const u32* head = code.data(); head != code.data() + code.size(); head += head[3]) {
    heads.push_back(head);
    moved_[head[2]] = std::max(moved_[head[2]], kUnusedInPart);
  }

  // The new instructions come in the wrong order, and `starts` has where.
  space.words.resize(std::max(space.words.size(), code.size()));
  std::vector<const u32*> starts;
  u32* out = space.words.data();
  u64 steps = 0;
  std::vector<Edge> edges;
  for (size_t k = heads.size(); k--;) {
    const u32* const head = heads[k];
    const u32 state = std::exchange(moved_[head[2]], kUnusedInPart);
    if (state < kFirst) continue;
    edges.clear();
    for (const u32* group = head + 4; group != head + head[3]; group += 2 + 2 * group[0]) {
      const u32 pattern = numbers_[group[1]], width = patterns_.width(pattern);
      if (!width) continue;
      for (const u32* edge = group + 2; edge != group + 2 + 2 * group[0]; edge += 2) {
        edges.push_back({pattern, use(edge[0], width, space), edge[1]});
        mark(is_factor_[edge[1]]);
      }
      space.edges[pattern] += group[0];
      steps += group[0] * width;
    }
    std::ranges::sort(edges, {}, &Edge::pattern);
    u32* const start = std::exchange(out, out + 4);
    for (u32* group = nullptr; const auto& [pattern, slot, factor] : edges) {
      if (!group || group[1] != pattern || group[0] == kMostEdges) group = out, *out++ = 0, *out++ = pattern;
      ++group[0], *out++ = slot, *out++ = factor;
    }
    const u32 pattern = numbers_[head[1]];
    std::ranges::copy(std::array{0u, pattern, state - kFirst, u32(out - start)}, start);
    starts.push_back(start);
    space.free[patterns_.width(pattern)].push_back(state - kFirst);
  }
  for (const u32* start : starts) space.free[patterns_.width(start[1])].clear();

  std::vector<u32> words;
  words.reserve(out - space.words.data() + kVertexLookAhead);
  for (size_t k = starts.size(); k--;) words.insert(words.end(), starts[k], starts[k] + starts[k][3]);
  words.resize(words.size() + kVertexLookAhead);
  return Part::of(std::move(words), steps);
}

std::vector<u64> Sifter::edges() const {
  std::vector<u64> counts(patterns_.size());
  for (const Space& space : spaces_)
    std::ranges::transform(space.edges, counts, counts.begin(), std::plus<>());
  return counts;
}

}  // namespace air
