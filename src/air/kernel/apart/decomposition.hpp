// Multivariate partial fractions modulo a prime, one pole at a time.
//
// Let D be the first factor of the denominator. The numerator modulo D is the residue of the highest pole in
// D. It is decomposed in the later factors, in the same way but modulo D, and what that gives is subtracted.
// The rest is divisible by D, so its pole is of one order less. No step brings in a factor, or a higher power
// of one, and each remainder is a normal form: the result depends only on the function and on the order of
// the factors.
//
// The factors in d alone come last, where the problem is one of a single variable. Those that mix d with the
// kinematics come first, and stay under the whole sum. So each fraction is a function of the kinematics
// times one of d, and splitting those factors as well would make the text no shorter.
#pragma once

#include "apart/ideals.hpp"

namespace air {

struct Pole {
  u32 factor, order;
  auto operator<=>(const Pole&) const = default;
};
// By rising factor.
using Poles = std::vector<Pole>;
// Their least common multiple.
Poles merged(const Poles& a, const Poles& b);

struct Denominator {
  std::span<const Pole> mixed, kinematic, in_d;
};

struct PartialFraction {
  Poles poles;
  Polynomial numerator;
};
// Those that begin with the same poles are adjacent.
using PartialFractions = std::vector<PartialFraction>;

// It remembers the ideals that it has met, so each thread needs its own.
class Decomposer {
 public:
  // The factors hold scaled residues, and stand in their order.
  Decomposer(const Prime& prime, const Monomials& monomials, std::span<const Polynomial> factors,
             std::span<const u32> degrees)
      : ring_(prime, monomials), degrees_(degrees), ideals_(ring_, factors) {}

  PartialFractions decompose(Polynomial numerator, const Denominator& denominator);
  // The way back. `poles` hold those of all the fractions.
  Polynomial numerator_of(std::span<const PartialFraction> fractions, std::span<const Pole> poles);
  // The partial fractions of at least so many powers d^0, d^1, ... over these poles: each has its exponent
  // for a key. They hold scaled residues.
  const PartialFractions& powers_of_d(std::span<const Pole> poles, size_t count);

 private:
  PartialFractions peel(Polynomial numerator, std::span<const Pole> poles, Ideal* ideal, u64 degree);
  PartialFraction cancel(Polynomial numerator, std::span<const Pole> poles, Ideal* ideal);
  PartialFraction add(std::span<const PartialFraction> fractions, size_t shared, Ideal& ideal);
  void extend(PartialFraction& fraction, std::span<const Pole> poles, Ideal& ideal);
  void split_in_d(const PartialFraction& fraction, const PartialFractions& powers, PartialFractions& all);

  Ring ring_;
  std::span<const u32> degrees_;
  Ideals ideals_;
  std::map<std::pair<Poles, size_t>, PartialFractions> powers_of_d_;
};

}  // namespace air
