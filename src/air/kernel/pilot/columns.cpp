#include "pilot/columns.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace air {

// It orders the integrals of one sector as their weights do, unless it is equal. So it ends with the first
// field that is full.
u64 Columns::brief(const Integral& integral) const {
  u64 word = 0;
  int room = 64;
  const auto append = [&](int value, int bits) {
    const int most = (1 << bits) - 1;
    if ((room -= bits) < 0) return false;
    word |= u64(std::min(value, most)) << room;
    return value < most;
  };
  const int dots = integral.dots(), rank = integral.rank();
  if (!append(prefer_dots_ ? rank : dots, 6) || !append(prefer_dots_ ? dots : rank, 6)) return word;
  // No index has more steps than all together, and those of the first follow from the others.
  const int bits = std::min<int>(std::bit_width(u32(std::max(dots, rank) + 1)),
                                 std::max(2, room / std::max(1, indices_ - 1)));
  for (int k = indices_; k-- > 0;) {
    const int index = integral.index[k];
    if (!append(index > 0 ? index - 1 : -index, bits)) break;
  }
  return word;
}

std::vector<u32> Columns::order() {
  const size_t known = ordered_.size();
  const auto is_less = [&](const Ranked& a, const Ranked& b) {
    if (a.brief != b.brief) return a.brief < b.brief;
    return weight(integrals_[a.number], prefer_dots_) < weight(integrals_[b.number], prefer_dots_);
  };
  std::vector<Ranked> fresh;
  fresh.reserve(size() - known);
  for (u32 number = u32(known); number < size(); ++number)
    fresh.push_back({is_one_sector_ ? brief(integrals_[number]) : 0, number});
  std::ranges::sort(fresh, is_less);

  // From the hardest down, in place. Most new integrals are hard, so the easy columns stay as they are.
  std::vector<u32> moved(known);
  ordered_.resize(size());
  column_of_.resize(size());
  size_t old = known;
  for (size_t column = size(); !fresh.empty();) {
    --column;
    if (old && is_less(fresh.back(), ordered_[old - 1])) {
      ordered_[column] = ordered_[--old];
      moved[old] = u32(column);
    } else {
      ordered_[column] = fresh.back();
      fresh.pop_back();
    }
    column_of_[ordered_[column].number] = u32(column);
  }
  std::iota(moved.begin(), moved.begin() + old, 0);
  return moved;
}

void Columns::shrink() {
  integrals_.state().shrink_to_fit();
  ordered_.shrink_to_fit();
  column_of_.shrink_to_fit();
}

void Columns::restore() {
  integrals_.restore();
  column_of_.assign(size(), 0);
  for (u32 column = 0; column < size(); ++column) column_of_[ordered_[column].number] = column;
}

}  // namespace air
