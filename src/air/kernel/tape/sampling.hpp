// Replays a tape at many points, on all threads.
#pragma once

#include "tape/graph_tape.hpp"
#include "tape/tape.hpp"

namespace air {

// A tape of either kind, at one prime. The constants of a graph are its integers.
struct Loaded {
  const Tape* tape;
  std::span<const u64> constants;
  const GraphTape* graph = nullptr;
};

// Each output is wanted at the points of its shape.
struct Wanted {
  std::span<const u64> points;  // A row of coordinates for each.
  size_t count;
  std::span<const u32> shapes;  // For each output.
  std::span<const u8> masks;    // For each shape, a byte for each eight points.
};

// Writes each output's values after those of the one before. If `clearing` has a tape, each output is
// multiplied by three of its outputs, or fewer where `factors` says kNone.
// The slots of all threads keep within `memory` bytes, unless those of one batch of points need more.
// Returns, in rising order, the points at which a tape divided by zero. Their values mean nothing.
std::vector<u64> sample(const Loaded& main, const Loaded& clearing, std::span<const u32> factors,
                        const Prime& prime, const Wanted& wanted, std::span<u64> values, unsigned threads,
                        size_t memory);

}  // namespace air
