// Takes threads through a graph in which each vertex has its edges from earlier ones.
//
// The graph comes in *parts*, one for each sector. A part begins as soon as those that it needs have ended,
// and goes through its vertices in turn, which keeps them in the cache. Only a part that would keep the other
// threads waiting is divided further, into levels: a vertex lies on a higher one than its sources.
#pragma once

#include "trace/sums.hpp"

namespace air {

class Sweep {
 public:
  enum Direction { kUp, kDown };

  // `starts` has the first vertex of each part, but for the first part.
  Sweep(const Lists<Edge>& edges, std::span<const u32> starts, unsigned threads);

  // Calls task(vertices, thread) for runs of the vertices that have edges, each run after its sources or
  // after its users. Within a run the sources come first. A level is divided into runs of at least so many
  // `edges`.
  void run(Direction direction, size_t edges,
           const std::function<void(std::span<const u32>, unsigned)>& task) const;

 private:
  struct Part {
    // Its vertices by level, where each level begins among them, and the edges of all before each vertex.
    std::vector<u32> order, levels;
    std::vector<size_t> edges_before;
    std::vector<u32> sources;  // The parts that it needs.
  };

  std::vector<Part> parts_;
  size_t edges_ = 0;
  unsigned threads_;
};

}  // namespace air
