// From the text of partial fractions back to an expanded numerator over its denominator.
#pragma once

#include "algebra/evaluator.hpp"
#include "algebra/printer.hpp"
#include "apart/splitter.hpp"

namespace air {

struct Expansion {
  std::string_view text;
  std::vector<i32> orders;  // The power of each factor in its denominator.
  // That denominator once more, as Numerators has it.
  u32 denominator;
  std::vector<i32> below;
};

// A text is empty if the primes are too few for it.
std::vector<std::string> expand(const Alphabet& alphabet, const std::vector<Expansion>& jobs,
                                const Spelling& spelling, std::span<const u64> primes,
                                const TextEvaluator& check, unsigned threads);

}  // namespace air
