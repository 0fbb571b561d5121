// Fractions with a common denominator, their content, as integers: each is its residues times that content.
#pragma once

#include "reconstruct/remainders.hpp"

namespace air {

class Content {
 public:
  explicit Content(const Remainders& remainders);

  // Goes back to the content one.
  void reset();
  // Multiplies the content by the denominator of a fraction that was found among the integers.
  void grow(const Remainders::Fraction& fraction);

  // Sets `shares` and `wraps` to those of the number that has residue(k) modulo prime k, times the content.
  // It returns that integer over M.
  template <class Residue>
  double load(const Residue& residue) {
    for (size_t k = 0; k < shares.size(); ++k)
      shares[k] = remainders.primes[k].mul_scaled(residue(k), factors_[k]);
    const Remainders::Measure measure = remainders.measure(shares.data());
    wraps = measure.wraps;
    return measure.ratio;
  }
  // These three are about the integer that was loaded last. Its digits last until the next call.
  u64 integer_at_check() const;
  std::string_view digits(bool& negative);
  std::optional<Remainders::Fraction> fraction(std::span<const u64> divisor = {}) const {
    return remainders.fraction(shares.data(), wraps, divisor);
  }
  // Returns the digits of the content, or none if it is one. It loads the content.
  std::string text();

  const Remainders& remainders;
  std::vector<u64> shares;
  u64 wraps = 0, at_check = 1;
  double bits = 0, largest_bits = 0;  // The latter is of the fractions so far, as true values.

 private:
  std::vector<u64> factors_;  // The content times the inverse of M/p_i, scaled.
  std::string digits_;
};

// `residues` has a row for each prime and a column for each fraction. The last prime takes no part in the
// lifting, and must confirm it. A fraction for which the primes are too few gets an empty text.
std::vector<std::string> lift_fractions(std::span<const u64> primes, std::span<const u64> residues,
                                        unsigned threads);

}  // namespace air
