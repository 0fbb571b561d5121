// Partial fractions from samples and from their outline, with no expanded numerator in between.
//
// At each point of the kinematics a coefficient is a function of d, which is split first. The number in
// front of each of its fractions is a sum of the outline's terms, so one linear system gives them all.
// Fractions whose numbers are certain from earlier primes are known, and need no points.
#pragma once

#include "apart/remainder.hpp"

namespace air {

struct Samples {
  std::string_view outline;
  std::span<const i32> orders;  // Of each factor in the denominator.
  std::span<const i32> shifts;  // Of each symbol, in a monomial that is left out of the numerator.
  // The numerator by falling power of d^stride, each with a value for each of the first points.
  std::span<const u64> values;
  size_t degree;
  std::span<const std::span<const u64>> earlier;  // Images.
  u64 at_check;                                   // The whole coefficient.
};

struct Fitting {
  std::span<const u64> points, check;  // Rows of symbols.
  u32 length, stride;                  // Of the lines, and of the powers of d.
  const Remainders* earlier;           // If there are earlier primes; the present one is its check.
};

// There is no image unless it has its value at the check.
std::vector<std::optional<Image>> fit(Splitter& splitter, const Fitting& fitting,
                                      std::span<const Samples> coefficients, unsigned threads);

// What the next prime needs. Without `remainders` there are no images yet.
Demand demand_of(const Alphabet& alphabet, std::string_view outline, const Remainders* remainders,
                 std::span<const std::span<const u64>> images);

}  // namespace air
