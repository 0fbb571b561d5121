// Short polynomials in one variable, modulo a prime.
#pragma once

#include <span>
#include <vector>

#include "core/prime.hpp"

namespace air {

// It keeps scratch space, so each thread needs its own.
class Univariate {
 public:
  // Its coefficients times Montgomery's R, the lowest first. The last is not zero.
  using Polynomial = std::vector<u64>;
  using View = std::span<const u64>;

  explicit Univariate(const Prime& prime) : prime_(prime) {}

  static void trim(Polynomial& polynomial);
  // None of the polynomials that these take is zero.
  void multiply(View a, View b, Polynomial& product) const;
  // Some multiple of the greatest common divisor, which lasts until the next call.
  View gcd(View a, View b);
  // Divides both by that.
  void cancel(Polynomial& a, Polynomial& b);

 private:
  void divide(Polynomial& a, View divisor, u64 inverse) const;

  Prime prime_;
  Polynomial left_, right_;
};

}  // namespace air
