// A long program in phases, each of which threads can share. Every value keeps the slot of its own number.
//
// The program is cut into pieces. A value lies in a later phase than its operands from other pieces, so the
// pieces do not wait for each other within a phase. Most blocks of an elimination need nothing from the
// others, and so there are few phases. A piece batches only its own inversions, and its slots stay in a
// cache.
#pragma once

#include "core/lists.hpp"
#include "simd/dispatch.hpp"
#include "trace/program.hpp"

namespace air {

class Phases {
 public:
  // It computes the values that are marked, and marks those that they need.
  Phases(const ProgramView& program, u32 symbols, std::span<u8> is_needed, unsigned threads);
  Phases(const Phases&) = delete;  // The parts point into the words.

  u32 symbols() const { return symbols_; }
  u32 slots() const { return slots_; }
  u64 length() const { return length_; }
  // The values of the program that are integers on which it depends.
  const std::vector<u32>& integers() const { return integers_; }

  // `point` has a slot of plain residues for each variable. Returns a bit for each point that failed.
  u32 play(const Prime& prime, const Slot* point, const Encoded& integers, Slot* slots,
           unsigned threads) const;

 private:
  // The instructions of one piece in one phase.
  using Part = std::span<const u32>;

  std::vector<std::vector<u32>> words_;  // Of each piece.
  std::vector<std::vector<Part>> phases_;
  std::vector<u32> integers_;
  u32 symbols_, slots_ = 0;
  u64 length_ = 0;
};

}  // namespace air
