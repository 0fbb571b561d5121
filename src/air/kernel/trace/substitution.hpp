// Back-substitution as a graph: each vertex is a linear combination of earlier ones, and the first are the
// masters.
//
// An edge costs one multiply-add for each master that its source holds. So before the masters are
// substituted, vertices with few users are merged into these, at one multiply-add for each edge. With few
// targets the graph is better turned round: an edge then costs one for each target that reaches it.
#pragma once

#include <optional>

#include "trace/sweep.hpp"

namespace air {

struct Graph {
  Lists<Edge> edges;
  u32 leaves;
  std::vector<u32> targets;     // The vertices that are wanted.
  std::vector<u32> parts = {};  // As a Sweep takes them.
};

class Substitution {
 public:
  Substitution(Graph& graph, const Recorders& recorders)
      : graph_(graph), edges_(graph.edges), recorders_(recorders), threads_(recorders.threads()) {}

  // The multiply-adds that `expand` would record, if no coefficient vanished.
  double steps();
  bool is_cheaper_transposed();
  // Turns all edges round, so that the targets become the leaves, and the leaves the targets.
  void transpose();

  // Merges vertices other than the targets into their users, where that makes `expand` cheaper.
  void shorten();

  // Each target as a combination of the leaves. It uses the graph up.
  Lists<Edge> expand();

 private:
  // Counts the users and frees the vertices that have none, unless that has been done since the last change.
  void prepare();
  // Calls visit(vertex, thread) for all that have edges, each after its sources or after its users. A thread
  // takes at least about so many edges at once. Shortly before, fetch(edge) may begin to load what the visit
  // needs.
  void sweep(Sweep::Direction direction, size_t edges, const auto& fetch, const auto& visit) const;

  Graph& graph_;
  Lists<Edge>& edges_;
  Recorders recorders_;
  unsigned threads_;
  List<u16> users_;
  std::optional<Sweep> sweep_;
};

}  // namespace air
