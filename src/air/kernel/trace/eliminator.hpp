// Solves a square system on a recorder, block by block, into a graph of substitutions.
#pragma once

#include <map>
#include <numeric>
#include <optional>

#include "trace/ordering.hpp"
#include "trace/substitution.hpp"

namespace air {

// Columns count the unknowns and then the masters.
class Eliminator {
 public:
  Eliminator(size_t rows, u32 masters, Recorder& recorder, const Checkpoints& checkpoints,
             const std::string& name)
      : graph(recorder, masters),
        vertex_of(rows + masters, kNone),
        recorder_(recorder),
        rank_(rows),
        shared_(recorder.size()),
        checkpoints_(checkpoints),
        name_(name),
        checkpoint_(checkpoints, name) {
    std::iota(vertex_of.end() - masters, vertex_of.end(), 0);
    worklist_.resize(rows);
  }

  auto state() {
    return std::tuple_cat(recorder_.state(),
                          std::tie(blocks, graph.state(), graph.leaves, vertex_of, ends, passes, anchor,
                                   is_transposed, block_, row_, known_, open_of_, solved_of_));
  }

  // Goes on from the checkpoint, if there is one; then `blocks` are known.
  bool resume();

  void save_if_due() {
    if (checkpoint_.is_due()) checkpoint_.save(state());
  }

  // With `bundle` a row's solved part becomes one vertex, and is not carried along term by term.
  // With `threads`, large blocks are factorized on them. The result does not depend on their number.
  void solve(std::vector<Edges> rows, bool bundle, unsigned threads = 0);

  // Each block's rows are taken in order, each for the first of the block's columns that it still holds. All
  // other columns in these rows are those of earlier blocks.
  std::vector<Pivots> blocks;
  Substitution graph;
  std::vector<u32> vertex_of;
  // Of the steps after `solve`: the vertices to expand, and how far that has come.
  std::vector<u32> ends;
  u32 passes = 0, anchor = 0;
  u8 is_transposed = false;

 private:
  // A block solved on a branch of the recorder. The leaves of its graph stand for the rest of each row.
  struct Factors {
    std::optional<Recorder> recorder;
    std::vector<Edges> graph;
    std::vector<u32> vertex_of;
  };

  Factors factorize(size_t number) const;
  std::map<size_t, Factors> factorize_next(unsigned threads) const;
  void splice(const Pivots& block, Factors factors);

  void solve(const Pivots& block, bool bundle);
  void forward(const Edges& row, bool bundle);

  Recorder& recorder_;
  std::vector<Edges> rows_;
  std::vector<u32> rank_;
  size_t block_ = 0, row_ = 0, taken_ = 0;
  // The rules of the block under way, by rank: their terms by rank, and their terms by vertex.
  std::vector<u8> known_;
  std::vector<Edges> open_of_, solved_of_;
  Sums open_, solved_;
  Worklist worklist_;
  u32 shared_;  // The values that the rows may hold.
  const Checkpoints& checkpoints_;
  std::string name_;
  Checkpoint checkpoint_;
};

}  // namespace air
