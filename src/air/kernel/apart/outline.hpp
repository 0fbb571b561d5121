// The outline of a coefficient: its fractions in the kinematics, each with its poles and its monomials.
// It is the same at almost every value of d, and modulo almost every prime.
#pragma once

#include <string>

#include "apart/decomposition.hpp"

namespace air {

struct Outline {
  struct Fraction {
    Poles poles;
    std::vector<Key> monomials;
  };
  std::vector<Fraction> fractions;

  // As a few bytes for each monomial, which can be saved and sent.
  static std::string pack(const PartialFractions& fractions, const Monomials& monomials);
  static Outline unpack(std::string_view bytes, const Monomials& monomials, size_t factors);
};

}  // namespace air
