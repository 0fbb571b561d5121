// Many coefficients at once, on all threads, to their partial fractions modulo a prime.
#pragma once

#include "apart/alphabet.hpp"
#include "reconstruct/terms.hpp"

namespace air {

class Splitter {
 public:
  Splitter(const Alphabet& alphabet, const Prime& prime);
  Splitter(const Splitter&) = delete;

  // An expanded numerator over its denominator. Its terms are printed as algebra/printer.hpp has it.
  struct Quotient {
    u32 shape;
    std::span<const u64> residues;
    std::vector<i32> shifts, orders;  // Of each symbol, and of each factor in the denominator.
  };
  // These two throw Unlucky.
  std::vector<Image> split_residues(const TermSource& source, std::span<const i32> divisors,
                                    const std::vector<Quotient>& quotients, unsigned threads);
  std::vector<Image> split_texts(const std::vector<std::string_view>& quotients, unsigned threads);

  // Calls task(number, thread, decomposer) as parallel_for does.
  void for_each(size_t count, unsigned threads,
                const std::function<void(size_t, unsigned, Decomposer&)>& task);

  const Alphabet& alphabet;
  const Prime prime;
  std::vector<Polynomial> factors;  // They hold scaled residues.

 private:
  std::vector<Image> split(size_t count, unsigned threads,
                           const std::function<PartialFraction(size_t)>& quotient);

  std::vector<std::unique_ptr<Decomposer>> decomposers_;
};

}  // namespace air
