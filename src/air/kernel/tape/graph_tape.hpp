// A program that ends in a graph, compiled for replay. Its phases compute the factors of the edges, and then
// each band of leaves takes its own way through the graph. An edge is one instruction for all the leaves of a
// band, so the code is several times shorter than a tape of all multiply-adds, and threads share one sample.
#pragma once

#include "tape/phases.hpp"
#include "tape/spares.hpp"
#include "trace/graph.hpp"

namespace air {

class GraphTape {
 public:
  // The outputs are these cells. If they are among those of `earlier`, it shares the spare slots of that, and
  // its phases too unless it needs far fewer factors.
  GraphTape(const ProgramView& program, u32 symbols, const GraphView& graph, std::vector<Cell> cells,
            unsigned threads, const GraphTape* earlier);

  // As for a Tape. It shares the code, and skips the leaves that have no output left.
  GraphTape pruned(std::span<const u32> kept) const;
  // Whether so much of the code is idle that it pays to compile its outputs anew.
  bool is_idle() const;

  const Phases& factors() const { return *code_->factors; }
  u32 outputs() const { return u32(cells_.size()); }
  // For each output of the code, its number or kNone.
  const std::vector<u32>& numbers() const { return numbers_; }
  // Those of the factors and of one band.
  u32 slots() const { return factors().slots() + code_->slots; }
  u32 band_slots() const { return code_->slots; }
  u64 length() const { return factors().length() + steps_; }

  // As a Tape's player does, at eight points and on so many threads.
  u32 play(const Prime& prime, const Slot* point, const Encoded& integers, Batch batch,
           unsigned threads) const;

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
    std::shared_ptr<const Phases> factors;
    size_t factor_count;  // For which those were compiled.
    u32 slots;
    u64 steps;
  };
  struct Kept {
    Spares factors, bands;
  };

  // It marks the values that are the factors of its edges.
  static BandCode compile(const GraphView& graph, std::span<const Cell> cells, Band band,
                          std::span<u8> is_factor);
  void find_wanted();

  std::shared_ptr<const Code> code_;
  std::shared_ptr<Kept> spares_;
  std::vector<Cell> cells_;
  std::vector<u32> numbers_;
  std::vector<u32> wanted_;  // Of each band, the leaves that still have an output.
  u64 steps_ = 0;
};

}  // namespace air
