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

#undef AIR_EACH_ROW
};

}  // namespace
}  // namespace air
