// What outlines/offloading.cpp tells fit.cuh. All these records stand in one array of words, where a place is
// the number of a word.

namespace plan {

// A function at the first `points`: the product of some powers. It is computed once, into the scratch space.
struct Row {
  u64 offset, points, powers, count;
};
struct Power {
  u64 base, exponent;  // The first is an offset in the values.
};

// The product of the rows of these numbers.
struct Term {
  u32 poles, monomial;
};

// As in outlines/blocks.hpp. A step with no groups has its numbers already, and only subtracts.
struct Step {
  u64 terms, count, numbers;
  u64 later, order, binomials, groups;
  u64 points_left;
};

// The sides stand in the values, plain, and are yet to be multiplied by the row `factor`.
struct Fit {
  u64 sides, count, points, factor;
  u64 steps, step_count, matrix;
};

// The first words.
struct Head {
  u64 rows, row_count, fits, fit_count, scratch, length;
};

}  // namespace plan
