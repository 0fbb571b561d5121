// Solves a square system on a recorder, into a graph of substitutions.
//
// The vertices of each block are numbered beforehand. So no block waits for those that it depends on, and any
// thread may take any of them.
#pragma once

#include "trace/ordering.hpp"
#include "trace/substitution.hpp"

namespace air {

// Columns count the unknowns and then the masters.
class Eliminator {
 public:
  // Each block's rows are taken in order, each for the first of the block's columns that it still holds. All
  // other columns in these rows are those of earlier blocks, and are the row's *rest*.
  // With `bundle` a rest becomes one vertex, and is not carried along term by term.
  Eliminator(const BlockOrder& blocks, u32 masters, bool bundle);

  u32 vertices() const { return first_vertex_.back(); }
  // The first vertex after the masters, and that of each of the parts.
  std::vector<u32> parts() const;
  u32 vertex_of(u32 column) const { return vertex_of_[column]; }

  // Sets the edges of the vertices of the blocks whose rows are not used up yet, and uses these up. It leaves
  // out those that it has not begun when `must_pause`, and returns whether there are none. Each block is a
  // task.
  bool solve(Lists<Edge>& rows, Lists<Edge>& edges, unsigned threads, const Recorders::OfTasks& recorder_of,
             const std::function<bool()>& must_pause = {}) const;

 private:
  class Factorization;

  const BlockOrder& blocks_;
  bool bundle_;
  std::vector<u32> first_vertex_, vertex_of_;
};

}  // namespace air
