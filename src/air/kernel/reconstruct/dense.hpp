// A dense linear system: which sums of some functions have the given values at as many points?
//
// It is factored in Crout's order, in tiles of eight by eight. The points are random, so no pivot is sought:
// where one vanishes, its function is a sum of earlier ones. That is noted, and it takes no part in the sums.
#pragma once

#include "simd/dispatch.hpp"

namespace air {

class DenseSystem {
 public:
  explicit DenseSystem(const Prime& prime) : prime_(prime), backend_(backend(prime.p)) {}

  // Begins a new system, in the memory of the last one.
  void reset(size_t functions, size_t sides);

  // The encoded values at eight points.
  Slot& function(size_t number, size_t slot) { return tile(number / kLanes, slot)[number % kLanes]; }
  Slot& side(size_t number, size_t slot) { return function(size_ * kLanes + number, slot); }

  void solve(unsigned threads);
  // The plain factor of a function in the sum that cancels a side.
  u64 factor(size_t side, size_t function) const { return entry(tile(size_, 0), side, function); }
  // The independent sums of the functions that vanish at all these points, and the plain factors in them.
  size_t relations() const { return dependent_.size(); }
  u64 weight(size_t relation, size_t function) const { return entry(relations_.data(), relation, function); }

 private:
  Slot* tile(size_t row, size_t column) const;
  u64 entry(const Slot* rows, size_t row, size_t column) const {
    return rows[(row / kLanes * size_ + column / kLanes) * kLanes + row % kLanes].lane[column % kLanes];
  }
  void factor_block(size_t top, size_t left);
  void invert(size_t place);
  void substitute(Slot* rows, size_t height) const;
  void run(std::vector<TileProduct>& jobs) const;

  Prime prime_;
  const Backend& backend_;
  size_t size_ = 0, height_ = 0, capacity_ = 0;  // In tiles. The sides are further rows.
  Slots tiles_ = make_slots(0);
  std::vector<size_t> dependent_;
  std::vector<Slot> relations_;
};

}  // namespace air
