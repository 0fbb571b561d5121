// Back-substitution as a graph: each vertex is a linear combination of earlier ones, and the first are the
// masters.
//
// An edge costs one multiply-add for each master that its source holds. So before the masters are
// substituted, vertices with few users are merged into these, at one multiply-add for each edge. With few
// targets the graph is better turned round: an edge then costs one for each target that reaches it.
#pragma once

#include "trace/recorder.hpp"

namespace air {

struct Edge {
  u32 source, value;
};
using Edges = std::vector<Edge>;

// Collects products by key, to record one sum for each key.
class Sums {
 public:
  // True if this is the first product of its key.
  bool add(u32 key, u32 a, u32 b) {
    if (key >= products_.size()) products_.resize(2 * size_t(key) + 1);
    products_[key].emplace_back(a, b);
    return products_[key].size() == 1;
  }
  void collect(u32 key, u32 a, u32 b) {
    if (add(key, a, b)) keys_.push_back(key);
  }
  u32 take(u32 key, Recorder& recorder);
  // The sums that were collected and do not vanish, by rising key.
  Edges take_all(Recorder& recorder);

 private:
  std::vector<std::vector<Recorder::Pair>> products_;
  std::vector<u32> keys_;
  std::vector<Recorder::Residues> residues_;
};

class Substitution {
 public:
  Substitution(Recorder& recorder, u32 masters) : leaves(masters), recorder_(recorder), edges_(masters) {}

  u32 add(Edges edges) {
    edges_.push_back(std::move(edges));
    return u32(edges_.size() - 1);
  }

  // For a checkpoint.
  std::vector<Edges>& state() { return edges_; }

  bool is_cheaper_transposed(std::span<const u32> targets) const;
  // Turns all edges round, so that `targets` become the leaves. It returns the vertices of the old leaves.
  std::vector<u32> transpose(std::span<const u32> targets);

  // Merges vertices other than `targets` into their users, where that makes `expand` cheaper.
  void shorten(std::span<const u32> targets);

  // Each of `targets` as a combination of the leaves. It uses the graph up.
  std::vector<Edges> expand(std::span<const u32> targets);

  u32 leaves;

 private:
  std::vector<u32> count_users(std::span<const u32> targets) const;

  Recorder& recorder_;
  std::vector<Edges> edges_;
  Sums sums_;
};

}  // namespace air
