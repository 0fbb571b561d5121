// A program that ends in a graph, compiled for replay: first the factors of the edges, and then the vertices.
// An edge is one instruction for all the leaves of its source, so the code is many times shorter than a tape
// of all multiply-adds. Both are in parts, so threads share one sample, and one pruning.
#pragma once

#include "tape/factors.hpp"
#include "tape/patterns.hpp"
#include "tape/spares.hpp"

namespace air {

class GraphTape {
 public:
  // The outputs are these cells.
  GraphTape(const ProgramView& program, u32 symbols, const GraphView& graph, std::span<const Cell> cells,
            unsigned threads);

  // As for a Tape. It shares the code, and skips the leaves that have no output left, until so much is idle
  // that it pays to sift the code, and the copy fits well into so many bytes.
  GraphTape pruned(std::span<const u32> kept, unsigned threads, size_t room) const;

  const Factors& factors() const { return *code_->factors; }
  u32 outputs() const { return u32(outputs_.size()); }
  // Those of the factors and of the vertices.
  size_t slots() const { return size_t(factors().slots()) + code_->slots; }
  u64 length() const { return factors().length() + steps(); }

  // As a Tape's player does, at eight points and on so many threads.
  u32 play(const Prime& prime, const Slot* point, const Encoded& integers, Batch batch,
           unsigned threads) const;
  // The same at the first so many points, one after the other. That takes an eighth of the memory.
  u32 play_in_turn(const Prime& prime, const Slot* point, size_t lanes, std::span<const u64> integers,
                   Batch batch, unsigned threads) const;

 private:
  struct Output {
    u32 leaf, pattern, first_slot, place;
  };
  struct Code {
    std::shared_ptr<const Factors> factors;
    Parts vertices;
    u32 slots = 0;
    std::vector<u64> edges = {};  // For each pattern of a source.
    size_t outputs = 0;           // For which it was sifted.
    size_t needed = kNone;        // The factors for which those were last pruned.
  };
  // Gives the instructions of a part, and may write them to the work space.
  using Reader = std::function<std::span<const u32>(const Part&, std::vector<u32>&)>;

  std::vector<u8> wanted_leaves() const;
  u64 steps() const;
  void sift(const Code& old, const Reader& read, unsigned threads);
  void substitute_one(const Prime& prime, const u64* table, u64* values, unsigned threads) const;
  // Hands the outputs to the batch. `slot_of` tells where each stands among its slots.
  void emit(const Prime& prime, const Batch& batch, const auto& slot_of, unsigned threads) const;

  std::shared_ptr<const Code> code_;
  std::shared_ptr<Spares> spares_ = std::make_shared<Spares>();
  std::vector<Output> outputs_;
  Patterns patterns_;
  u32 leaves_;
};

}  // namespace air
