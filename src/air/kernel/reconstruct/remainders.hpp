// Integers and fractions from their residues modulo several primes.
//
// With M the product of the primes, the integer of residues r_i is the sum of y_i M/p_i, less a multiple of
// M, where y_i = r_i / (M/p_i) modulo p_i are its shares. The sum of y_i / p_i in doubles gives that
// multiple, and the size of the integer against M, with no long arithmetic at all.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/prime.hpp"

namespace air {

class Remainders {
 public:
  // At most 4,000 primes below 2^50, and another at which results are checked.
  Remainders(std::span<const u64> primes, u64 check);

  size_t size() const { return primes.size(); }

  struct Measure {
    u64 wraps;
    double ratio;  // The integer over M, between -1/2 and 1/2.
  };
  Measure measure(const u64* shares) const {
    double sum = 0;
    for (size_t k = 0; k < size(); ++k) sum += double(i64(shares[k])) * reciprocals_[k];
    const i64 wraps = i64(sum + 0.5);
    return {u64(wraps), sum - double(wraps)};
  }

  // The digits of the integer, without its sign; returns their end. `out` has room for digits() characters.
  char* print(const u64* shares, u64 wraps, bool& negative, char* out) const;
  size_t digits() const { return 16 * (decimal_modulus_.size() + 1); }

  struct Fraction {
    int numerator_bits;
    std::vector<u64> denominator;  // Lowest word first.
  };
  // The integer as a fraction a/b modulo M with |a| b well below M, if it is one. Given a `divisor`, it
  // returns the lowest terms of that fraction over it.
  std::optional<Fraction> fraction(const u64* shares, u64 wraps, std::span<const u64> divisor = {}) const;
  // Visits the fractions for which |a| b is about `slack` bits or more below M, by rising b, until told to
  // stop.
  void convergents(const u64* shares, u64 wraps, int slack, const std::function<bool(Fraction)>& stop) const;

  std::vector<Prime> primes;
  Prime check;
  double bits = 0;
  std::vector<u64> inverses;            // 1 / (M/p_i) modulo p_i.
  std::vector<u64> cofactors_at_check;  // M/p_i, and last -M.

 private:
  // In two's complement, with a word more than M.
  std::vector<u64> integer(const u64* shares, u64 wraps) const;

  std::vector<double> reciprocals_;
  // M, and M/p_i with a row for each word: in base 2^64 and in base 10^16.
  std::vector<u64> binary_modulus_, binary_cofactors_, decimal_modulus_, decimal_cofactors_;
};

// These two take positive integers, lowest word first.
std::vector<u64> product(std::span<const u64> a, std::span<const u64> b);
double bits_of(std::span<const u64> words);

}  // namespace air
