// Laporta's algorithm, in the steps of section 2 of the paper, with its masks K(i) for what is reduced.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "laporta/coefficients.hpp"

namespace air::laporta {

// The integrals count up from zero, easiest first, and -i is the mask K(i).
struct Term {
  i32 unknown;
  Coefficient coefficient;
};
using Sum = std::vector<Term>;

class Eliminator {
 public:
  // What is reduced to the `masters` is masked, after `masks` earlier K's. Without masters nothing is.
  Eliminator(Coefficients coefficients, Coefficient one, Coefficient minus_one, size_t integrals,
             std::span<const i32> masters, i32 masks, std::map<i32, Sum> rules);

  // Takes in an equation that is independent of all before it.
  void add(const Sum& equation);

  // The integrals whose rules hold one that was isolated after them. To substitute back after each equation,
  // as the paper does, would rewrite a rule many times over.
  const std::set<i32>& stale() const { return stale_; }
  void bring_up_to_date(std::vector<i32> integrals);

  // The right-hand side of an integral that has been isolated.
  const Sum& rule(i32 integral) const { return rules_.at(integral); }
  size_t size() const { return size_; }
  // For each integral, the rules that hold it.
  std::vector<std::vector<i32>> holders() const;

  // Since the caller last cleared them: the integrals whose rules were stored, and the masks that were made.
  std::set<i32> changed;
  std::vector<std::pair<i32, Sum>> new_masks;

 private:
  bool is_isolated(i32 unknown) const { return unknown >= 0 && is_isolated_.at(unknown); }
  bool is_reduced(i32 unknown) const { return unknown < 0 || is_master_.at(unknown); }
  std::vector<i32> isolated_in(const Sum& sum) const;
  Sum substitute(const Sum& sum);
  Sum rearrange(const Sum& equation, const Term& hardest);
  Sum mask(Sum sum);
  void store(i32 integral, Sum rule);

  Coefficients coefficients_;
  Coefficient one_, minus_one_;
  std::vector<bool> is_master_, is_isolated_;
  i32 masks_;
  size_t size_ = 0;
  std::vector<Sum> rules_;
  std::vector<std::vector<i32>> users_;  // Of an integral not yet isolated, the rules that have ever held it.
  std::set<i32> stale_;
};

}  // namespace air::laporta
