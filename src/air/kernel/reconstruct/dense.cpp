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
  dependent_.clear();
  for (size_t slot = 0; slot < size_; ++slot) {
    for (size_t number = sides; number < (height_ - size_) * kLanes; ++number) side(number, slot) = {};
    for (size_t number = functions; number < size_ * kLanes; ++number) function(number, slot) = {};
  }
  for (size_t number = functions; number < size_ * kLanes; ++number) {
    Slot& unit = function(number, size_ - 1);
    unit.lane[number % kLanes] = 1;
    backend_.encode(prime_.p, &unit, 1);
  }
}

void DenseSystem::run(std::vector<TileProduct>& jobs) const {
  backend_.multiply_tiles(prime_.p, jobs.data(), jobs.size());
  jobs.clear();
}

// The matrix becomes (1 - L) U, and the sides -L' U. So the factors are L' + L' L + L' L L + ...
void DenseSystem::solve(unsigned threads) {
  // A block waits for the one to its left, and for the one above it, or below the diagonal for that on it.
  const u32 rows = u32((height_ + kBlock - 1) / kBlock), columns = u32((size_ + kBlock - 1) / kBlock);
  std::vector<std::vector<u32>> followers(rows * columns);
  for (u32 block = 0; block < followers.size(); ++block) {
    const u32 row = block % rows, column = block / rows;
    if (column) followers[block - rows].push_back(block);
    if (row) followers[column * rows + std::min(row - 1, column)].push_back(block);
  }
  parallel_graph(followers, threads,
                 [&](size_t block, unsigned) { factor_block(block % rows * kBlock, block / rows * kBlock); });
  substitute(tile(size_, 0), height_ - size_);
  // Within its tile, a relation is a row of the inverse.
  relations_.assign(tiles_for(relations()) * size_ * kLanes, {});
  for (size_t k = 0; k < relations(); ++k) {
    const size_t place = dependent_[k] / kLanes;
    relations_[(k / kLanes * size_ + place) * kLanes + k % kLanes] =
        tile(place, place)[dependent_[k] % kLanes];
  }
  substitute(relations_.data(), tiles_for(relations()));
}

// Multiplies so many rows of tiles by 1 + L + L L + ..., and leaves them plain.
void DenseSystem::substitute(Slot* rows, size_t height) const {
  std::vector<TileProduct> jobs;
  for (size_t row = size_; row--; run(jobs)) {
    for (size_t column = 0; column < row; ++column) {
      for (Slot* own = rows; own != rows + height * size_ * kLanes; own += size_ * kLanes)
        jobs.push_back({own + column * kLanes, own + row * kLanes, tile(row, column), 1, true});
    }
  }
  backend_.decode(prime_.p, rows, height * size_ * kLanes);
}

void DenseSystem::factor_block(size_t top, size_t left) {
  std::vector<TileProduct> jobs;
  const size_t bottom = std::min(top + kBlock, height_), right = std::min(left + kBlock, size_);
  const size_t depth = std::min(top, left);
  for (size_t from = 0; from < depth; from += kMostTiles, jobs.clear()) {
    const u32 count = u32(std::min(kMostTiles, depth - from));
    for (size_t column = left; column < right; ++column) {
      for (size_t row = top; row < bottom; ++row)
        jobs.push_back({tile(row, column), tile(row, from), tile(from, column), count, true});
    }
    backend_.multiply_block(prime_.p, jobs.data(), bottom - top, right - left);
  }
  for (size_t column = left; column < right; ++column) {
    for (size_t row = top; row < bottom; ++row) {
      Slot* const own = tile(row, column);
      if (const u32 count = u32(std::min(row, column) - depth))
        jobs.push_back({own, tile(row, depth), tile(depth, column), count, true});
      if (row > column) jobs.push_back({own, own, tile(column, column), 1, false});
      if (row != column) continue;
      run(jobs);
      invert(row);
    }
  }
  run(jobs);
}

// Replaces a tile of the diagonal by minus its inverse. The rows are scaled and not divided, so one inversion
// serves all. The tiles are reached one after the other.
void DenseSystem::invert(size_t place) {
  Slot* const tile = this->tile(place, place);
  const Prime prime = prime_;
  backend_.decode(prime.p, tile, kLanes);
  // Column k of the inverse takes the place of the one that step k clears. `units` has what is left of that.
  u64 units[kLanes], pivots[kLanes] = {};
  std::ranges::fill(units, 1);
  for (size_t k = 0; k < kLanes; ++k) {
    // The row has vanished. With a one here it stands for a function that no side holds.
    if (!tile[k].lane[k]) tile[k].lane[k] = 1, dependent_.push_back(place * kLanes + k);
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
  invert_all(prime, pivots);
  for (size_t row = 0; row < kLanes; ++row) {
    const u64 scale = prime.scaled(prime.negate(pivots[row]));
    for (u64& value : tile[row].lane) value = prime.mul_scaled(value, scale);
  }
  backend_.encode(prime.p, tile, kLanes);
}

}  // namespace air
