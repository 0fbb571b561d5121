// Many coefficients at once, on all threads: to their partial fractions modulo a prime, and on to text.
#pragma once

#include <functional>

#include "apart/spelling.hpp"
#include "io/text.hpp"

namespace air {

// Partial fractions modulo a prime as plain words, which can be saved and sent.
using Image = std::vector<u64>;
Image packed(const PartialFractions& fractions);
PartialFractions unpacked(std::span<const u64> words, size_t factors);

// From the power of each factor.
Poles poles_of(std::span<const i32> orders);

class Splitter {
 public:
  Splitter(const Alphabet& alphabet, const Prime& prime);
  Splitter(const Splitter&) = delete;

  // Coefficient k has a row of `orders`, with the power of each factor in its denominator. It throws Unlucky.
  std::vector<Image> split(size_t count, const std::function<Polynomial(size_t)>& numerator,
                           std::span<const i32> orders, unsigned threads);
  // Calls task(number, thread, decomposer) as parallel_for does.
  void for_each(size_t count, unsigned threads,
                const std::function<void(size_t, unsigned, Decomposer&)>& task);

  // They hold scaled residues.
  std::span<const Polynomial> factors() const { return factors_; }

  const Alphabet& alphabet;
  const Prime prime;

 private:
  std::vector<Polynomial> factors_;
  std::vector<std::unique_ptr<Decomposer>> decomposers_;
};

// `images` has a row for each coefficient, and a column for each prime. The text is empty unless `check`
// gives it the coefficient's value.
std::vector<std::string> spell_all(const Alphabet& alphabet, const Remainders& remainders,
                                   std::span<const std::span<const u64>> images, const TextEvaluator& check,
                                   std::span<const u64> values, unsigned threads);

}  // namespace air
