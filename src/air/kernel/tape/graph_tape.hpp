// A program that ends in a graph, compiled for replay. A tape computes the factors of the edges, and then
// each band of leaves takes its own way through the graph. An edge is one instruction for all the leaves of a
// band, so the code is several times shorter than a tape of all multiply-adds, and threads can share one
// sample.
#pragma once

#include "tape/tape.hpp"
#include "trace/graph.hpp"

namespace air {

class GraphTape {
 public:
  // The outputs are these cells.
  GraphTape(const ProgramView& program, u32 symbols, const GraphView& graph, std::vector<Cell> cells,
            unsigned threads);

  // As for a Tape. It takes the same graph again, in case it pays to compile anew.
  GraphTape pruned(const GraphView& graph, std::span<const u32> kept, unsigned threads) const;

  const Tape& factors() const { return code_->factors; }
  u32 outputs() const { return u32(cells_.size()); }
  // For each output of the code, its number or kNone.
  const std::vector<u32>& numbers() const { return numbers_; }
  // Those of the factors, of their table and of one band.
  u32 slots() const { return factors().slots() + u32(factors().numbers().size()) + code_->slots; }
  u32 band_slots() const { return code_->slots; }
  u64 length() const { return factors().length() + steps_; }

  // For the outputs of the factors' tape, at eight points.
  Spares::Lease table() const { return {spares_->tables, factors().numbers().size()}; }
  // Takes all bands through the graph, with the factors in `table`, and hands the outputs to the batch.
  void substitute(const Prime& prime, const Slot* table, const Batch& batch, unsigned threads) const;

 private:
  struct BandCode {
    Band band;
    Buffer<BandEdge> edges;
    std::vector<u32> outputs;                // Instructions of a tape.
    std::array<u64, kBandWidth> steps = {};  // The multiply-adds of each leaf.
    u32 slots = 0;
  };
  struct Code {
    std::vector<BandCode> bands;
    Tape factors;
    std::vector<u32> values;  // Of the program: the outputs of that tape, in rising order.
    u32 slots;
    u64 steps;
  };
  struct Kept {
    Spares tables, bands;
  };

  static BandCode compile(const GraphView& graph, std::span<const Cell> cells, Band band);
  // `tape_of` makes the tape of some values, all of which are below `values`.
  void compile(const GraphView& graph, u32 values, unsigned threads,
               const std::function<Tape(std::span<const u32>)>& tape_of);
  void find_wanted();

  std::shared_ptr<const Code> code_;
  std::shared_ptr<Kept> spares_ = std::make_shared<Kept>();
  std::vector<Cell> cells_;
  std::vector<u32> numbers_;
  std::vector<u32> wanted_;  // Of each band, the leaves that still have an output.
  u64 steps_ = 0;
};

}  // namespace air
