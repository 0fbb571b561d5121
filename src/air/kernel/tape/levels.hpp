// A tape in levels. No instruction of a level waits for another, so a GPU's threads can share one sample.
#pragma once

#include "tape/tape.hpp"

namespace air {

// The instructions are those of simd/backend.hpp, but without padding, and each inversion stands alone. The
// first slots hold the symbols, and the next ones the constants. A slot is written again only after the last
// level that reads it.
struct Levels {
  // A level has about `capacity` multiply-adds. Wider ones would part values from their uses.
  Levels(const Tape& tape, size_t capacity);

  Buffer<u32> words;
  std::vector<u32> starts;     // Of each instruction in the words.
  std::vector<u32> borders;    // Of the levels among the instructions, from 0 to their number.
  std::vector<u32> constants;  // For each of their slots, its place in Tape::constants.
  u32 slots = 0;
};

}  // namespace air
