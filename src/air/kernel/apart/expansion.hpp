// From the text of partial fractions back to an expanded numerator over its denominator.
#pragma once

#include "apart/images.hpp"
#include "io/printer.hpp"

namespace air {

struct Expansion {
  std::span<const std::string_view> texts;
  std::span<const i32> orders;  // A row for each text, with the power of each factor in its denominator.
  // That denominator once more, as Numerators has it.
  std::span<const u32> denominators;
  std::span<const i32> below;
  const Spelling& spelling;
  std::span<const u64> primes;
  u64 check_prime;
  std::span<const u64> check_point;
};

// The dimension must be the first symbol. A text is empty if the primes are too few for it.
std::vector<std::string> expand(const Alphabet& alphabet, const Expansion& job, unsigned threads);

}  // namespace air
