// One grid of sample points for many polynomials, of which each uses only the points that its own degrees
// need.
//
// A point is a vector of exponents e: the monomial x^e, and the sample at the nodes numbered e. A shape is
// the points with weights[k] . e <= bounds[k] for each k. It is closed downwards, so Newton's interpolation
// works on it one variable at a time. The points of the smallest shape come first, then those that the next
// one adds, and so on. So a run of later points serves few polynomials, and takes a short tape.
#pragma once

#include <span>
#include <vector>

#include "core/buffer.hpp"
#include "reconstruct/terms.hpp"

namespace air {

class Grid {
 public:
  // `weights` and `printed` have a column for each variable, and `weights` must bound them all. `bounds` has
  // a row for each shape. The rows of `printed`, applied to a point,
  // give the exponents by which terms are printed in falling order. More than `limit` points are a
  // length_error.
  Grid(size_t variables, std::span<const i32> weights, std::span<const i32> bounds,
       std::span<const i32> printed, size_t limit, unsigned threads);

  size_t words() const { return points_ / 64 + 1; }
  std::span<const i32> exponents() const { return exponents_; }
  // For each shape, a bit for each point.
  std::span<const u64> masks() const { return {masks_.data(), masks_.size()}; }
  const std::vector<u32>& sizes() const { return sizes_; }

  // The points of a shape in the order of printing.
  std::vector<u32> terms(u32 shape) const;
  TermSource term_source(const Prime& prime, std::span<const u64> point) const;

  // Samples at the points from `begin` up to the next chunk; see sample().
  struct Chunk {
    size_t begin;
    std::span<const u64> values;
  };
  // Writes each polynomial's coefficients in the order of its terms, and returns its value at `point`.
  // `nodes` has `rows` equally long rows, for the first variables; along any others the samples stay as they
  // are. Neighbours are interpolated together, so they should have like shapes.
  std::vector<u64> interpolate(const Prime& prime, std::span<const u64> nodes, size_t rows,
                               std::span<const u32> shapes, const std::vector<Chunk>& chunks,
                               std::span<const u64> point, std::span<u64> coefficients,
                               unsigned threads) const;

 private:
  class Interpolator;

  // Each point's monomial at `point`.
  std::vector<u64> monomials(const Prime& prime, std::span<const u64> point) const;

  size_t variables_, points_ = 0;
  std::vector<i32> exponents_, printed_;
  Buffer<u64> masks_;
  std::vector<u32> sizes_;
  std::vector<u32> next_;  // For each point and variable, the point with that exponent one higher.
  std::vector<u32> place_, at_place_;  // In the order of printing.
};

template <class Visit>
void for_each_bit(std::span<const u64> words, const Visit& visit) {
  for (size_t k = 0; k < words.size(); ++k) {
    for (u64 word = words[k]; word; word &= word - 1) visit(u32(64 * k + __builtin_ctzll(word)));
  }
}

}  // namespace air
