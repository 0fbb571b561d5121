// Partial fractions from their residues to text.
//
// The text is a sum of fractions, in which those that begin with the same poles share a bracket:
// (s/(d-4)-3/(2*t))/(s+t)^2+1/t. Within a fraction, the rules of air/algebra/printing.py hold.
#pragma once

#include "algebra/evaluator.hpp"
#include "apart/alphabet.hpp"
#include "reconstruct/content.hpp"

namespace air {

// One coefficient's partial fractions modulo each of the primes.
class Images {
 public:
  // It throws Unlucky unless all have the same terms.
  Images(const Alphabet& alphabet, const Remainders& remainders, std::span<const std::string_view> images);

  // These have the values modulo the first prime.
  const PartialFractions& fractions() const { return images_[0]; }
  // Finds the content of a fraction. Unless it must be `certain`, it may be one that is only worth a check.
  bool find_content(size_t fraction, bool certain);
  double load(size_t fraction, size_t place) {
    return content.load([&](size_t k) { return images_[k][fraction].numerator.values[place]; });
  }

  Content content;

 private:
  std::vector<PartialFractions> images_;
};

// `images` has a row for each coefficient, with one for each prime. The text is empty unless `check` gives it
// the coefficient's value.
std::vector<std::string> spell(const Alphabet& alphabet, const Remainders& remainders,
                               const std::vector<std::vector<std::string_view>>& images,
                               const TextEvaluator& check, std::span<const u64> values, unsigned threads);

}  // namespace air
