// The lines on which outlines are sampled, and the order of their points.
//
// The points of a line are at the places 0, 1, 2, ... along it. Lines come in groups of eight, and a slot is
// one place on the lines of a group. Each coefficient is sampled at the first so many slots of one list, in
// which the places of each group rise.
#pragma once

#include "outlines/blocks.hpp"

namespace air {

// Returns the group and the place of each slot of the list, and how many slots each demand takes. The
// smallest demands are met first.
std::pair<std::vector<u32>, std::vector<u32>> list_slots(std::span<const Demand> demands);

class Lines {
 public:
  // From the groups and places of the list.
  explicit Lines(std::span<const u32> slots);

  size_t groups() const { return starts_.size() - 1; }
  // The numbers that a group's slots have in the list, as far as they are below `count`.
  std::span<const u32> numbers(size_t group, size_t count) const;
  // Where a group begins if the slots are sorted by their groups.
  size_t start(size_t group) const { return starts_[group]; }
  // Whether the first so many slots hold a block's equations.
  bool hold(const PoleBlock& block, size_t count) const;

  // Returns the points, which are rows of symbols in the order of the list, sorted by their groups.
  std::vector<u64> sorted(std::span<const u64> points) const;
  // Such sorted points, on lines that depend only on the prime.
  std::vector<u64> random_points(size_t symbols, const Prime& prime) const;

 private:
  std::vector<u32> starts_{0}, numbers_;
};

}  // namespace air
