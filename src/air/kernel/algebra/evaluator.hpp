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
  u64 power(size_t symbol, u64 exponent) const {
    return exponent < kTabulated ? powers_[symbol][exponent] : prime.power(powers_[symbol][1], exponent);
  }

  const std::vector<std::string> symbols;
  const Prime prime;

 private:
  static constexpr size_t kTabulated = 64;
  std::vector<std::vector<u64>> powers_;
};

}  // namespace air
