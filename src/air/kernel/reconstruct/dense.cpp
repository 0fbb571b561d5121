#include "reconstruct/dense.hpp"

#include <algorithm>

#include "core/threads.hpp"

namespace air {
namespace {

// So many rows and columns of tiles share their operands, which then stay in a second-level cache.
constexpr size_t kBlock = kMostBlockRows;

size_t tiles_for(size_t count) { return (count + kLanes - 1) / kLanes; }

}  // namespace

// Below the diagonal the tiles of a row are adjacent, and elsewhere those of a column: the operands of one
// tile are then two runs.
Slot* DenseSystem::tile(size_t row, size_t column) const {
  const size_t place = row >= size_   ? row * size_ + column
                       : row > column ? row * row + column
                                      : column * column + column + row;
  return &tiles_[place * kLanes];
}

void DenseSystem::reset(size_t functions, size_t sides) {
  size_ = tiles_for(functions);
  height_ = size_ + tiles_for(sides);
  if (size_ * height_ > capacity_) {
    capacity_ = 0;
    tiles_.reset();
    tiles_ = make_slots(size_ * height_ * kLanes);
    capacity_ = size_ * height_;
  }
  std::vector<Slot> row(size_);
  for (size_t side = sides; side < (height_ - size_) * kLanes; ++side) set_side(side, row.data());
  for (size_t function = functions; function < size_ * kLanes; ++function) {
    row.back() = {};
    row.back().lane[function % kLanes] = 1;
    backend_.encode(prime_.p, &row.back(), 1);
    set_row(function, row.data());
  }
}

void DenseSystem::set_row(size_t row, const Slot* values) {
  for (size_t column = 0; column < size_; ++column) tile(row / kLanes, column)[row % kLanes] = values[column];
}

void DenseSystem::run() {
  backend_.multiply_tiles(prime_.p, jobs_.data(), jobs_.size());
  jobs_.clear();
}

// The matrix becomes (1 - L) U, and the sides -L' U. So the factors are L' + L' L + L' L L + ...
bool DenseSystem::solve() {
  for (size_t left = 0; left < size_; left += kBlock) {
    for (size_t top = 0; top < height_; top += kBlock) {
      if (!factor_block(top, left)) return false;
      if (size_ > kBlock) poll();
    }
  }
  for (size_t row = size_; row--; run()) {
    for (size_t column = 0; column < row; ++column) {
      for (size_t side = size_; side < height_; ++side)
        jobs_.push_back({tile(side, column), tile(side, row), tile(row, column), 1, true});
    }
  }
  if (size_) backend_.decode(prime_.p, tile(size_, 0), (height_ - size_) * size_ * kLanes);
  return true;
}

bool DenseSystem::factor_block(size_t top, size_t left) {
  const size_t bottom = std::min(top + kBlock, height_), right = std::min(left + kBlock, size_);
  const size_t depth = std::min(top, left);
  for (size_t from = 0; from < depth; from += kMostTiles, jobs_.clear()) {
    const u32 count = u32(std::min(kMostTiles, depth - from));
    for (size_t column = left; column < right; ++column) {
      for (size_t row = top; row < bottom; ++row)
        jobs_.push_back({tile(row, column), tile(row, from), tile(from, column), count, true});
    }
    backend_.multiply_block(prime_.p, jobs_.data(), bottom - top, right - left);
  }
  for (size_t column = left; column < right; ++column) {
    for (size_t row = top; row < bottom; ++row) {
      Slot* const own = tile(row, column);
      if (const u32 count = u32(std::min(row, column) - depth))
        jobs_.push_back({own, tile(row, depth), tile(depth, column), count, true});
      if (row > column) jobs_.push_back({own, own, tile(column, column), 1, false});
      if (row != column) continue;
      run();
      if (!invert(own)) return false;
    }
  }
  run();
  return true;
}

// Replaces a tile by minus its inverse. The rows are scaled and not divided, so one inversion serves all.
bool DenseSystem::invert(Slot* tile) const {
  const Prime prime = prime_;
  backend_.decode(prime.p, tile, kLanes);
  // Column k of the inverse takes the place of the one that step k clears. `units` has what is left of that.
  u64 units[kLanes], pivots[kLanes] = {};
  std::ranges::fill(units, 1);
  for (size_t k = 0; k < kLanes; ++k) {
    const u64 pivot = pivots[k] = std::exchange(tile[k].lane[k], units[k]);
    for (size_t row = 0; row < kLanes; ++row) {
      if (row == k) continue;
      const u64 factor = prime.negate(std::exchange(tile[row].lane[k], 0));
      for (size_t j = 0; j < kLanes; ++j)
        tile[row].lane[j] = prime.reduce(u128(tile[row].lane[j]) * pivot + u128(tile[k].lane[j]) * factor);
      u64& diagonal = row < k ? pivots[row] : units[row];
      diagonal = prime.mul_scaled(diagonal, pivot);
    }
  }
  if (!invert_all(prime, pivots)) return false;
  for (size_t row = 0; row < kLanes; ++row) {
    const u64 scale = prime.scaled(prime.negate(pivots[row]));
    for (u64& value : tile[row].lane) value = prime.mul_scaled(value, scale);
  }
  backend_.encode(prime.p, tile, kLanes);
  return true;
}

}  // namespace air
