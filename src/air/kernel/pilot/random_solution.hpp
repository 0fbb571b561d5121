// Tells the rows that an echelon implies from the new ones, by a random solution of its rules.
//
// A row that the rules do not imply is all but sure to fail that solution. It is worked out only for the
// columns that the rows lead to, and each of these once, whereas each row's elimination would pass them all
// again.
#pragma once

#include "pilot/echelon.hpp"

namespace air {

class RandomSolution {
 public:
  explicit RandomSolution(Echelon& echelon) : echelon_(echelon) {}

  // Inserts a row into the echelon if it says something new, and returns whether it does.
  bool insert(std::span<const Entry> row);
  // Takes note of a pivot that the echelon has gained.
  void note(u32 pivot) {
    if (pivot >= values_.size() || values_[pivot] == kUnknown) return;
    if (stale_ == kNone || echelon_.is_less(echelon_.keyed(pivot), echelon_.keyed(stale_))) stale_ = pivot;
  }
  // Forgets the values that such pivots may have changed.
  void renew();
  // Forgets and frees all.
  void clear();

 private:
  static constexpr u64 kUnknown = ~u64{0};
  // A sum whose terms from `next` on are still to be added.
  struct Frame {
    u128 sum;
    const Entry *next, *end;
  };

  u64 evaluate(std::span<const Entry> row);

  Echelon& echelon_;
  std::vector<u64> values_;
  std::vector<u32> known_;  // The columns that have a value.
  std::vector<Frame> stack_;
  u32 stale_ = kNone;  // The least pivot that has been made of a column with a random value.
  // Since it was last renewed: the rules evaluated, and the steps of rows that failed it and yet were
  // implied.
  size_t work_ = 0, waste_ = 0;
};

}  // namespace air
