// Polynomials from text, and partial fractions from their residues to text.
//
// The text is a sum of fractions, in which those that begin with the same poles share a bracket:
// (s/(d-4)-3/(2*t))/(s+t)^2+1/t. Within a fraction, the rules of air/algebra/printing.py hold.
#pragma once

#include <array>
#include <string>

#include "apart/decomposition.hpp"
#include "reconstruct/remainders.hpp"

namespace air {

struct Alphabet {
  Alphabet(std::vector<std::string> symbols, std::optional<size_t> dimension,
           std::vector<std::string> factors, std::vector<u32> degrees, std::array<u32, 2> borders);

  Denominator by_kind(std::span<const Pole> poles) const;

  // The term with these exponents of the symbols.
  Polynomial::Term term(std::span<const u32> exponents, u64 value) const;
  // An expanded polynomial in canonical text, times `scale`.
  Polynomial read(std::string_view text, const Prime& prime, u64 scale) const;

  std::vector<std::string> symbols;
  size_t dimension;  // Its place among the symbols; without one, their number.
  std::vector<std::string> factors;
  std::vector<u32> degrees;
  std::array<u32, 2> borders;  // Where the factors in the kinematics begin, and where those in d do.
  Monomials monomials;
};

// `images` has the fractions modulo each of the primes. The text is empty if these are too few to tell the
// numbers, and it may still be wrong then: the caller must check it.
std::string spell(const Alphabet& alphabet, const Remainders& remainders,
                  std::span<const PartialFractions> images);

}  // namespace air
