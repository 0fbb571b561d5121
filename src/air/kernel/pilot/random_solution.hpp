// Tells the rows that an echelon implies from the new ones, by a random solution of its rules.
//
// A row that the rules do not imply is all but sure to fail that solution. It is worked out only for the
// columns that the rows lead to, and each of these once, whereas each row's elimination would pass them all
// again.
#pragma once

#include "core/buffer.hpp"
#include "pilot/echelon.hpp"

namespace air {

class RandomSolution {
 public:
  explicit RandomSolution(Echelon& echelon) : echelon_(echelon) {}

  // Inserts a row into the echelon if it says something new, and returns whether it does.
  bool insert(std::span<const Entry> row);
  // Takes note of a pivot that the echelon has gained.
  void note(u32 pivot) {
    if (pivot < columns_.size() && columns_[pivot].is_known()) stale_.push_back(pivot);
  }
  // Forgets and frees all.
  void clear();

 private:
  // A forgotten column is still among the users of its rule's terms.
  static constexpr u64 kUnknown = ~u64{0}, kForgotten = kUnknown - 1;
  struct Column {
    PackedResidue value = kUnknown;
    u32 last_use = kNone;
    bool is_known() const { return value < kForgotten; }
  };
  // The rule of the pivot `user` has a column among its terms, as has that of the use before.
  struct Use {
    u32 user, before;
  };
  // A sum whose terms from `next` on are still to be added.
  struct Frame {
    u128 sum;
    const Entry *next, *end;
  };

  u64 evaluate(std::span<const Entry> row);
  // Forgets the values that depend on the stale ones. At four loops these are a sixth of all above them.
  void renew();

  Echelon& echelon_;
  std::vector<Column> columns_;
  Buffer<Use> uses_;
  std::vector<Frame> stack_;
  std::vector<u32> stale_;  // The pivots that have been made of columns with a random value.
  int streak_ = 0;          // How many rows in a row have been new.
};

}  // namespace air
