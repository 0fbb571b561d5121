// The order in which to solve a square sparse system: block-triangular form, and Markowitz's rule in each
// block.
#pragma once

#include "core/checkpoints.hpp"
#include "trace/sums.hpp"

namespace air {

struct Pivot {
  u32 row, column;
};
using Pivots = std::vector<Pivot>;

// Each block comes after those that it depends on.
struct BlockOrder {
  Pivots pivots;
  std::vector<u32> starts{0};
  std::vector<u32> parts = {};  // The first of the blocks that lie within each part.

  size_t size() const { return starts.size() - 1; }
  std::span<Pivot> operator[](size_t k) { return {pivots.data() + starts[k], pivots.data() + starts[k + 1]}; }
  std::span<const Pivot> operator[](size_t k) const { return const_cast<BlockOrder&>(*this)[k]; }

  // Divides the blocks into runs of about so many rows, each from its first block up to the next run's.
  std::vector<std::pair<u32, u32>> runs(size_t rows, bool largest_first) const;
};

// Splits a non-singular matrix into the smallest blocks that can be solved one after another, and orders each
// block's pivots for little fill-in. Columns beyond the square do not count. The rows and columns from
// parts[k] up to parts[k + 1] are non-singular by themselves, but for the last part, and these rows hold
// no column of a later part other than the last. Its checkpoints' names begin with `name`.
BlockOrder order_blocks(const Lists<Edge>& rows, std::span<const u32> parts, const Recording& recording,
                        unsigned threads, const Checkpoints& checkpoints, const std::string& name);

}  // namespace air
