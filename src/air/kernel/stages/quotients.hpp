// An arithmetic that knows the degrees of each value, and writes it down in a program.
//
// A value is known by its residue at one point, so equal values are one. Beside that it is kept as a quotient
// of polynomials on one generic line, which has the degrees of the rational function at a small part of its
// cost.
#pragma once

#include "algebra/univariate.hpp"
#include "pilot/integral.hpp"
#include "trace/program.hpp"

namespace air {

// A program, and the residues of its leaves at the point.
struct Given {
  ProgramView program;
  std::span<const u64> residues;
  // The slope of each symbol on the line, which goes through the point.
  std::span<const u64> slopes;
  // The leaves of the integers from -128 to 127.
  std::span<const u32> integers;
};

// The symbols and what some values need. Each other leaf stands with the given one that it is.
struct Pruned {
  Program program;
  std::vector<u32> leaves, origins;
};

class Quotients {
 public:
  static constexpr u32 kZero = kNone;

  Quotients(const Given& given, const Prime& prime);

  u32 given(u32 value);
  u32 integer(i8 number) { return given(given_.integers[number + 128]); }
  // sum + a * b, where only the sum may be zero.
  u32 add_product(u32 sum, u32 a, u32 b);
  u32 times(u32 a, u32 b) { return add_product(kZero, a, b); }
  u32 invert(u32 value);

  u64 residue(u32 value) const { return residues_[value]; }
  // One more than the sum of the degrees of the numerator and the denominator.
  u32 weight(u32 value) const { return values_[value].top + values_[value].bottom - 1; }
  // It renumbers the outputs.
  Pruned pruned(std::span<u32> outputs) const;

 private:
  using View = Univariate::View;
  struct Value {
    size_t begin;
    u32 top, bottom;  // The lengths of the two polynomials, which follow each other.
  };

  View top(u32 value) const { return {store_.data() + values_[value].begin, values_[value].top}; }
  View bottom(u32 value) const { return {top(value).data() + values_[value].top, values_[value].bottom}; }
  u32 keep(u64 residue, View top, View bottom, std::initializer_list<u32> operands);

  const Given& given_;
  Prime prime_;
  Univariate univariate_;
  Numbering<u64> residues_;
  std::vector<Value> values_;
  std::vector<u64> store_;
  Program program_;
  std::vector<u32> of_given_, origins_;
  u32 one_;
  Univariate::Polynomial top_, bottom_, first_;
};

}  // namespace air
