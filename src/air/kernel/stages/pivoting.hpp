// Elimination of one sector's equations, with the pivots that keep all entries small.
//
// A square system leaves no choice of the determinant, which may have long factors that cancel from every
// result. So there are spare equations, and those that would bring such factors are never taken.
#pragma once

#include <optional>

#include "stages/quotients.hpp"

namespace air {

struct Multiple {
  u32 of, value;
};
// In the rising order of what they are multiples of.
using Multiples = std::vector<Multiple>;

// Adds a multiple of one sum to another, and calls changed(of, old, new) for each term of the first.
void add_multiple(Multiples& sum, u32 factor, const Multiples& terms, Quotients& quotients, Multiples& spare,
                  const auto& changed) {
  spare.clear();
  auto own = sum.begin();
  for (const auto& [of, value] : terms) {
    while (own != sum.end() && own->of < of) spare.push_back(*own++);
    const u32 old = own != sum.end() && own->of == of ? own++->value : Quotients::kZero;
    const u32 total = quotients.add_product(old, factor, value);
    if (total != Quotients::kZero) spare.push_back({of, total});
    changed(of, old, total);
  }
  spare.insert(spare.end(), own, sum.end());
  sum.swap(spare);
}

// Takes a term out, and returns its value or zero.
u32 take(Multiples& sum, u32 of);

// The unknown `column` is `scale` times the rest of its row, plus the `later` unknowns. The rest of a row is
// its terms outside the matrix, plus multiples of the rests of `earlier` rows.
struct Step {
  u32 row, column, scale;
  Multiples later, earlier;
};

struct Pivoting {
  bool is_graded;  // Whether the highest rank goes first, and of that the most dots.
  int power;       // Of the pivot's own weight, in its cost.
  int handicap;    // A spare row hands further integrals down, so it must be better by this factor.
  int heaviest;    // A spare row is given up once its weights add up to more.
};

// Follows Markowitz's rule, with weights in the place of counts. The rows from `spare` on are spare. It gives
// up once its work, which is counted in about nanoseconds, exceeds the budget.
std::optional<std::vector<Step>> small_pivots(std::vector<Multiples> rows, size_t spare,
                                              std::span<const Integral> unknowns, const Pivoting& pivoting,
                                              double budget, Quotients& quotients);

}  // namespace air
