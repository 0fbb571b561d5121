// Partial fractions from samples and from their outline, with no expanded numerator in between.
//
// At each point of the kinematics a coefficient is a function of d, which is split first. The number in
// front of each of its fractions is a sum of the outline's terms, so one linear system gives them all.
// Fractions whose numbers are certain from earlier primes are known, and need no points.
#pragma once

#include "apart/remainder.hpp"
#include "apart/spelling.hpp"

namespace air {

// A coefficient's outline, and its images modulo the earlier primes.
struct Known {
  std::string_view outline;
  std::vector<std::string_view> images;
};

struct Samples {
  Known known;
  std::vector<i32> orders;  // Of each factor in the denominator.
  std::vector<i32> shifts;  // Of each symbol, in a monomial that is left out of the numerator.
  // The numerator by falling power of d^stride, each with a value for each of the first points.
  std::span<const u64> values;
  size_t degree;
  u64 at_check;  // The whole coefficient.
};

struct Fitting {
  std::span<const u64> points, check;  // Rows of symbols.
  u32 length, stride;                  // Of the lines, and of the powers of d.
  std::optional<Remainders> earlier;   // If there are earlier primes; the present one is its check.
};

// An image is empty unless it has its value at the check.
std::vector<Image> fit(Splitter& splitter, const Fitting& fitting, const std::vector<Samples>& coefficients,
                       unsigned threads);

// Returns the four numbers of a Demand for each coefficient: what the next prime needs.
std::vector<u64> demands(const Alphabet& alphabet, const std::optional<Remainders>& earlier,
                         const std::vector<Known>& coefficients, unsigned threads);

}  // namespace air
