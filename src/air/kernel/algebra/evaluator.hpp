// The value of a printed coefficient modulo a prime.
#pragma once

#include <span>
#include <vector>

#include "core/prime.hpp"

namespace air {

class TextEvaluator {
 public:
  TextEvaluator(std::vector<std::string> symbols, std::span<const u64> point, const Prime& prime);

  // It throws Unlucky on a pole.
  u64 evaluate(std::string_view text) const;
  u64 times_power(u64 value, size_t symbol, u64 exponent) const {
    const std::vector<u64>& powers = powers_[symbol];
    if (exponent < kTabulated) return prime.mul_scaled(value, powers[exponent]);
    return prime.mul(value, prime.power(prime.reduce(powers[1]), exponent));
  }

  const std::vector<std::string> symbols;
  const Prime prime;

 private:
  static constexpr size_t kTabulated = 64;
  std::vector<std::vector<u64>> powers_;  // They are scaled.
};

}  // namespace air
