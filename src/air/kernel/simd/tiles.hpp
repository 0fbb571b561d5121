// Products of dense matrices, in tiles of eight slots, and of rows of slots.
#pragma once

#include "simd/lanes.hpp"

namespace air {
namespace {

template <class Lanes>
class TileLoops : Arithmetic<Lanes> {
  using Arithmetic<Lanes>::Arithmetic;
  using Sum = typename Lanes::Sum;
  using Vector = typename Lanes::Vector;

 public:
  [[gnu::flatten]] static void multiply_tiles(u64 prime, const TileProduct* jobs, size_t count) {
    const TileLoops lanes(prime);
    for (const TileProduct* job = jobs; job != jobs + count; ++job) {
      for (size_t row = 0; row < kLanes; row += kRows) lanes.multiply_rows(*job, row);
    }
  }

  // Winograd (1968): a0 b0 + a1 b1 = (a0 + b1)(a1 + b0) - a0 a1 - b0 b1, and the last two serve a whole row
  // or column. It halves the products where a sum of two residues still fits the multiplier.
  [[gnu::flatten]] static void multiply_block(u64 prime, const TileProduct* jobs, size_t rows,
                                              size_t columns) {
    if constexpr (kHasLongSums) {
      const TileLoops lanes(prime);
      u64 of_rows[kMostBlockRows][kLanes];
      for (size_t row = 0; row < rows; ++row) lanes.subtract_pairs(jobs[row], 4 * prime, of_rows[row]);
      for (const TileProduct* job = jobs; job != jobs + rows * columns; job += rows) {
        Sum sum = lanes.start();
        for (size_t k = 0; k < job->tiles * kLanes; k += 2)
          lanes.add_slots(sum, job->right[k], job->right[k + 1]);
        const Vector of_column = prime - lanes.finish_long(sum);
        for (size_t row = 0; row < rows; ++row) lanes.multiply_pairs(job[row], of_rows[row], of_column);
      }
      return;
    } else if constexpr (requires { typename Lanes::PairSum; }) {
      if (jobs->tiles % 2 == 0) return TileLoops(prime).multiply_pairs_of_tiles(jobs, rows, columns);
    }
    multiply_tiles(prime, jobs, rows * columns);
  }

  [[gnu::flatten]] static void multiply_slots(u64 prime, Slot* result, const Slot* a, const Slot* b,
                                              size_t count) {
    const TileLoops lanes(prime);
    for (size_t k = 0; k < count; ++k)
      lanes.store(result[k], lanes.times(lanes.load(a[k]), lanes.load(b[k])));
  }

  [[gnu::flatten]] static void sum_runs(u64 prime, const Runs& job) {
    const TileLoops lanes(prime);
    for (size_t run = 0; run < job.runs; ++run) {
      const Slot *const a = job.a + run * job.stride, *const b = job.b + run * job.stride;
      lanes.store(job.result[run],
                  lanes.dot(job.count, [&](Sum& sum, size_t k) { lanes.add_slots(sum, a[k], b[k]); }));
    }
  }

 private:
  static constexpr bool kHasLongSums = requires { Lanes::kLongFold; };
  static constexpr size_t kRows = Lanes::kWidest == 4 ? 8 : Lanes::kWidest;
  static constexpr size_t kPairRows = kRows < 4 ? kRows : 4;

#define AIR_EACH_ROW _Pragma("GCC unroll 8") for (size_t r = 0; r < kRows; ++r)

  void multiply_rows(const TileProduct& job, size_t first) const {
    Sum sums[kRows];
    AIR_EACH_ROW sums[r] = job.is_added ? this->resume(this->load(job.result[first + r])) : this->start();
    for (size_t tile = 0; tile < job.tiles; ++tile) {
      const Slot *const left = job.left + tile * kLanes + first, *const right = job.right + tile * kLanes;
      if (tile && !kHasLongSums) AIR_EACH_ROW sums[r] = this->resume(this->finish(sums[r]));
#pragma GCC unroll 1
      for (size_t k = 0; k < kLanes; ++k) {
        const Vector vector = this->load(right[k]);
        AIR_EACH_ROW this->add(sums[r], this->splat(left[r].lane[k]), vector);
      }
    }
    if constexpr (kHasLongSums) {
      static_assert(kMostTiles * kLanes <= Lanes::kLongFold);
      AIR_EACH_ROW this->store(job.result[first + r], this->finish_long(sums[r]));
    } else {
      AIR_EACH_ROW this->store(job.result[first + r], this->finish(sums[r]));
    }
  }

  // For each row of the left tiles, `from` less the products of its pairs, which are four residues.
  void subtract_pairs(const TileProduct& job, u64 from, u64* rests) const {
    Sum sums[kRows];
    AIR_EACH_ROW sums[r] = this->start();
    for (const Slot* left = job.left; left != job.left + job.tiles * kLanes; left += kLanes) {
      // Each lane meets the next. Of the last row that is the first of the next tile, which is no pair.
      AIR_EACH_ROW {
        Vector next;
        __builtin_memcpy(&next, reinterpret_cast<const char*>(left + r) + sizeof(u64), sizeof next);
        this->add(sums[r], this->load(left[r]), next);
      }
    }
    AIR_EACH_ROW {
      const Vector total = this->finish_long(sums[r]);
      rests[r] = from - total[0] - total[2] - total[4] - total[6];
    }
  }

  void multiply_pairs(const TileProduct& job, const u64* of_rows, const Vector& of_column) const {
    Sum sums[kRows];
    AIR_EACH_ROW sums[r] = this->resume(this->load(job.result[r]) + of_column + of_rows[r]);
    for (size_t k = 0, end = job.tiles * kLanes; k < end; k += 2) {
      const Slot* const left = job.left + k / kLanes * kLanes;
      const Vector even = this->load(job.right[k]), odd = this->load(job.right[k + 1]);
      AIR_EACH_ROW this->add(sums[r], odd + left[r].lane[k % kLanes], even + left[r].lane[k % kLanes + 1]);
    }
    AIR_EACH_ROW this->store(job.result[r], this->finish_long(sums[r]));
  }

  // In doubles, a pair is at one place of two adjacent tiles.
  void multiply_pairs_of_tiles(const TileProduct* jobs, size_t rows, size_t columns) const {
    const size_t pairs = jobs->tiles / 2;
    const Vector minus = this->splat(__builtin_bit_cast(u64, -1.0));
    u64 of_rows[kMostBlockRows][kLanes];
    for (size_t row = 0; row < rows * kLanes; ++row) {
      const Slot* const left = jobs[row / kLanes].left + row % kLanes;
      Slot lanes;
      this->store(lanes, this->dot(pairs, [&](Sum& sum, size_t k) {
        this->add_slots(sum, left[2 * k * kLanes], left[(2 * k + 1) * kLanes]);
      }));
      double total = 0;
      for (const u64 lane : lanes.lane) total += __builtin_bit_cast(double, lane);
      of_rows[row / kLanes][row % kLanes] = __builtin_bit_cast(u64, total);
    }
    for (const TileProduct* column = jobs; column != jobs + rows * columns; column += rows) {
      const Slot* const right = column->right;
      const Vector of_column = this->dot(pairs * kLanes, [&](Sum& sum, size_t k) {
        this->add_slots(sum, right[k + k / kLanes * kLanes], right[k + k / kLanes * kLanes + kLanes]);
      });
      for (size_t row = 0; row < rows * kLanes; row += kPairRows) {
        const TileProduct& job = column[row / kLanes];
        typename Lanes::PairSum sums[kPairRows] = {};
        for (size_t tile = 0; tile < 2 * pairs * kLanes; tile += 2 * kLanes) {
          const Slot* const left = job.left + tile + row % kLanes;
#pragma GCC unroll 1
          for (size_t k = 0; k < kLanes; k += 2) {
#pragma GCC unroll 4
            for (size_t r = 0; r < kPairRows; ++r)
              this->add_pairs(sums[r], left[r].lane + k, left[kLanes + r].lane + k, right + tile + k,
                              right + tile + kLanes + k);
          }
        }
#pragma GCC unroll 4
        for (size_t r = 0; r < kPairRows; ++r) {
          Slot& result = job.result[row % kLanes + r];
          Sum sum = this->resume(this->load(result));
          this->add_total(sum, sums[r], pairs * kLanes / 2);
          this->add(sum, of_column, minus);
          this->add(sum, this->splat(of_rows[row / kLanes][row % kLanes + r]), minus);
          this->store(result, this->finish(sum));
        }
      }
    }
  }

#undef AIR_EACH_ROW
};

}  // namespace
}  // namespace air
