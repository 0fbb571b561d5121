// What univariate slices tell of many functions at once. `values` has a row for each function, a column for
// each node.
#pragma once

#include <span>
#include <tuple>

#include "pilot/integral.hpp"
#include "simd/dispatch.hpp"

namespace air {

// For polynomials: the lowest power, the highest, and the gcd of the steps between powers. The highest is -1
// for zero, and nodes.size() - 1 if the nodes are too few to tell.
std::vector<i32> find_powers(const Prime& prime, std::span<const u64> nodes, std::span<const u64> values,
                             unsigned threads);

// The distinct monic denominators of rational functions, lowest power first, less the factors divided out so
// far.
class Denominators {
 public:
  explicit Denominators(const Prime& prime) : prime_(prime) {}

  // For each function: how many nodes it took, or 0 if they were too few; the number of its denominator; and
  // the powers of its numerator, as `find_powers` gives them. Unless `numerators` is empty, it gets a row
  // of nodes / 2 + 3 coefficients for each.
  using Fitted = std::tuple<std::vector<u32>, std::vector<u32>, std::vector<i32>>;
  Fitted fit(std::span<const u64> nodes, std::span<const u64> values, std::span<u64> numerators,
             unsigned threads);

  // Divides each by the monic `factor` as often as it goes, and tells how often.
  std::vector<i32> divide(std::span<const u64> factor, unsigned threads);

  std::vector<i32> degrees() const;
  const std::vector<u64>& polynomial(size_t number) const { return polynomials_.at(number); }

 private:
  Prime prime_;
  Numbering<u64> hashes_;
  std::vector<std::vector<u64>> polynomials_;
};

}  // namespace air
