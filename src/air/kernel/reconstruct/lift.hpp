// From a numerator's residues to the text of its coefficient.
//
// The factors of the denominator are primitive, so by Gauss's lemma the numerator is a polynomial over the
// integers divided by one integer, its content. A few terms give the content, and the rest need no
// reconstruction of fractions.
//
// At fixed kinematics the content is nearly as long as the terms, and a fraction needs primes for the digits
// of both. But the coefficients of one master have much the same content. So a term is also tried times the
// content that was found last for its master, which leaves a short denominator.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "algebra/printer.hpp"
#include "reconstruct/remainders.hpp"
#include "reconstruct/terms.hpp"

namespace air {

struct Numerators {
  std::span<const u32> shapes, denominators, masters;
  std::span<const i32> shifts, below;  // A column for each symbol; `below` is its power in the denominator.
  std::vector<std::span<const u64>> residues;  // For each prime.
  std::span<const u64> offsets;  // Into these: a row for each numerator, a column for each prime.
  std::span<const u64> values;   // At the point of the check, modulo its prime.
  // Of some numerators, the common denominator of a few terms, with the longest of these when it is cleared.
  std::map<size_t, Remainders::Fraction> contents;
};

// For each master, the content that was found last, lowest word first.
struct LastContents {
  std::map<u32, std::vector<u64>> of_master;
};

// The text of each coefficient whose numerator lifts to one that passes the check; else an empty one.
std::vector<std::string> lift(const TermSource& source, const Remainders& remainders,
                              const Numerators& numerators, const Spelling& spelling, LastContents& last,
                              unsigned threads);

}  // namespace air
