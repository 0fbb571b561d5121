// The leaves that each vertex of a graph holds. Vertices of one sector hold much the same, so there are few
// such sets, the *patterns*. A vertex has a slot for each leaf of its pattern, in rising order.
#pragma once

#include "simd/backend.hpp"
#include "trace/graph.hpp"

namespace air {

// Pattern k is held[starts[k]] up to held[starts[k + 1]]. The first one is empty.
struct Patterns {
  std::vector<Held> held;
  std::vector<u32> starts{0, 0};

  // Appends the patterns of a graph in some of its leaves, and returns that of each vertex.
  List<u32> find(const GraphView& graph, std::span<const u8> is_wanted);
  // The same patterns with fewer leaves, which keep their places.
  Patterns only(std::span<const u8> is_wanted) const;
  // Gives the leaves of each pattern adjacent places, and merges equal patterns. Returns their new numbers.
  std::vector<u32> close_up();

  u32 size() const { return u32(starts.size() - 1); }
  u32 width(u32 pattern) const { return starts[pattern + 1] - starts[pattern]; }
  std::span<const Held> operator[](u32 pattern) const {
    return {held.data() + starts[pattern], width(pattern)};
  }
  u32 place(u32 pattern, u32 leaf) const;
};

}  // namespace air
