// The program before a graph, which computes the factors of its edges. Every value keeps the slot of its own
// number. A part batches only its own inversions, and its slots stay in a cache.
#pragma once

#include "simd/dispatch.hpp"
#include "tape/parts.hpp"

namespace air {

class Factors {
 public:
  Factors(const ProgramView& program, u32 symbols, unsigned threads);

  // Keeps the values that are marked, and marks those that they need. No other value is inverted.
  Factors pruned(std::span<u8> is_needed, unsigned threads) const;

  u32 symbols() const { return symbols_; }
  u32 slots() const { return slots_; }
  u64 length() const { return code_.steps(); }
  size_t bytes() const { return code_.bytes(); }
  // The values of the program that are integers on which it depends.
  const std::vector<u32>& integers() const { return integers_; }

  // `point` has a slot of plain residues for each variable. Returns a bit for each point that failed.
  u32 play(const Prime& prime, const Slot* point, const Encoded& integers, Slot* slots,
           unsigned threads) const;
  // The same at one point, with a scaled residue for each value. Returns whether it has failed.
  bool play_one(const Prime& prime, std::span<const u64> point, std::span<const u64> integers, u64* values,
                unsigned threads) const;

 private:
  Parts code_;
  std::vector<u32> integers_;
  u32 symbols_, slots_;
};

}  // namespace air
