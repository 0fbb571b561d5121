// Replays a tape modulo a prime of half a word, with AVX2. That takes half the time for each point, and a
// survey only has to tell which terms vanish.
#pragma once

#include "tape/sampling.hpp"

namespace air {

constexpr u64 kMaxShortPrime = u64{1} << 28;

// As `sample` does, for tapes that are no graphs. The processor must have AVX2.
std::vector<u64> sample_short(const Loaded& main, const Loaded& clearing, std::span<const u32> factors,
                              const Prime& prime, const Wanted& wanted, std::span<u64> values,
                              unsigned threads, size_t memory);

}  // namespace air
