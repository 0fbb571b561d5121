// The order in which the integrals of one cut are eliminated: the hardest first.
#pragma once

#include "pilot/integral.hpp"

namespace air {

class WeightOrder {
 public:
  // `indices` is the size of the family.
  WeightOrder(std::vector<u64> sectors, int indices, bool prefer_dots)
      : sectors_(std::move(sectors)), indices_(indices), prefer_dots_(prefer_dots) {
    std::ranges::sort(sectors_, {}, hardness);
  }

  bool is_less(const Integral& a, const Integral& b) const {
    return weight(a, prefer_dots_) < weight(b, prefer_dots_);
  }

  // The leading bits of the weight: it orders integrals as `is_less` does, unless it is equal. Each index
  // takes a one for each of its steps and then a zero, so that nearly all integrals fit whole.
  u64 brief(const Integral& integral) const {
    constexpr int kBits = 6, kMost = (1 << kBits) - 1;
    u64 word = 0;
    int room = 64 - std::bit_width(sectors_.size() - 1);
    if (room < 64) {
      const auto place = std::ranges::lower_bound(sectors_, hardness(integral.sector()), {}, hardness);
      word = u64(place - sectors_.begin()) << room;
    }
    const int dots = integral.dots(), rank = integral.rank();
    for (const int total : {prefer_dots_ ? rank : dots, prefer_dots_ ? dots : rank}) {
      word |= u64(std::min(total, kMost)) << (room -= kBits);
      if (total >= kMost) return word;
    }
    std::array<u8, kMaxIndices + 1> steps;
    for (size_t k = 0; k < steps.size(); ++k)
      steps[k] = u8(integral.index[k] > 0 ? integral.index[k] - 1 : -integral.index[k]);
    u64 ones = (u64{1} << room) - 1;
    // The steps of the first index follow from the others.
    for (int k = indices_; --k > 0 && (room -= steps[k] + 1) >= 0;) ones ^= u64{1} << room;
    return word | ones;
  }

 private:
  static u64 hardness(u64 sector) { return u64(std::popcount(u32(sector))) << 32 | u32(sector); }

  std::vector<u64> sectors_;
  int indices_;
  bool prefer_dots_;
};

}  // namespace air
