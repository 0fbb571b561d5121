// From a numerator's residues to the text of its coefficient.
//
// The factors of the denominator are primitive, so by Gauss's lemma the numerator is a polynomial over the
// integers divided by one integer, its content. A few terms give the content, and the rest need no
// reconstruction of fractions.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "algebra/printer.hpp"
#include "reconstruct/remainders.hpp"
#include "reconstruct/terms.hpp"

namespace air {

struct Numerators {
  std::span<const u32> shapes, denominators;
  std::span<const i32> shifts, below;  // A column for each symbol; `below` is its power in the denominator.
  std::vector<std::span<const u64>> residues;  // For each prime.
  std::span<const u64> offsets;  // Into these: a row for each numerator, a column for each prime.
  std::span<const u64> values;   // At the point of the check, modulo its prime.
  // Of some numerators, the common denominator of a few terms, with the longest of these when it is cleared.
  std::map<size_t, Remainders::Fraction> contents;
};

// The text of each coefficient whose numerator lifts to one that passes the check; else an empty one.
std::vector<std::string> lift(const TermSource& source, const Remainders& remainders,
                              const Numerators& numerators, const Spelling& spelling, unsigned threads);

}  // namespace air
