// The numbers of one partial fraction, from their residues: integers over a common denominator, its content.
#pragma once

#include "apart/decomposition.hpp"
#include "reconstruct/remainders.hpp"

namespace air {

class Content {
 public:
  // `images` has the fractions modulo each of the primes. It throws Unlucky unless they have the same terms.
  Content(const Remainders& remainders, std::span<const PartialFractions> images);

  // Finds the content of a fraction. Unless it must be `certain`, it may be one that is only worth a check.
  bool find(size_t fraction, bool certain);

  // These two set `shares` to those of the content, or of a number times it, and return their wraps.
  u64 of_content();
  u64 of_number(size_t place) { return measure(place).wraps; }
  // The integer of `shares` modulo the prime of the check.
  u64 at_check(u64 wraps) const;

  std::vector<u64> shares;

 private:
  Remainders::Measure measure(size_t place);

  const Remainders& remainders_;
  std::span<const PartialFractions> images_;
  size_t fraction_ = 0;
  std::vector<u64> factors_;  // The content times the inverse of M/p_i, scaled.
  std::vector<u32> open_;
};

}  // namespace air
