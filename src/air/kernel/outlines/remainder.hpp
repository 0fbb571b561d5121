// What is left of some functions on the lines, as the terms of an outline are solved for and subtracted.
//
// A group of lines is brought up to date only when a block needs it, and only as far along as it does.
#pragma once

#include "outlines/lines.hpp"
#include "outlines/points.hpp"
#include "reconstruct/dense.hpp"

namespace air {

// The functions that are fitted. Each is a sum of the rows of the samples, times one term.
struct Sides {
  std::span<const u64> samples;  // Each row has a value for each point of the first slots.
  size_t rows, slots, count;
  std::vector<u64> weights;  // For each side and row.
  Term term;
};

// Numbers have a row for each term, and a column for each side. They are plain.
class Remainder {
 public:
  // The values are those at the sorted points. A large system takes those of the `threads` that are idle.
  Remainder(const Splitter& splitter, const Lines& lines, PointValues& values, const Sides& sides,
            unsigned threads);

  void subtract(std::span<const Term> terms, std::span<const u64> numbers);
  // Returns the numbers of these terms, unless the points do not determine them.
  std::optional<std::vector<u64>> solve(std::span<const Term> terms, BlockOrder order);
  // What that has needed. To learn it takes no sides.
  const Demand& demand() const { return demand_; }

 private:
  // Terms with their plain weights. The first unknowns are single terms.
  using Sum = std::vector<std::pair<u32, u64>>;
  struct Group {
    std::vector<Slot> tiles;  // Minus the sides: eight of them at one place are a tile.
    size_t subtracted = 0;
  };

  void load(size_t group, size_t length);
  void update(size_t group, size_t length);
  void write_equations(const PoleBlock& block, std::span<const Slot> binomials, size_t group);
  void take_solution(const PoleBlock& block, std::vector<u64>& numbers);
  void take_relations(const PoleBlock& block, Blocks& blocks);
  void add_found(u32 term, std::span<const u64> numbers);
  void for_each_term(u32 unknown, const auto& visit) const;
  unsigned threads_for(size_t products) const;

  const Splitter& splitter_;
  const Prime prime_;
  const Backend& backend_;
  const Lines& lines_;
  PointValues& values_;
  const Sides& sides_;
  const size_t height_;  // The tiles of the sides at one place.
  const unsigned threads_;
  std::vector<Slot> weights_;  // Those of the sides, in tiles.
  std::vector<Group> groups_;
  std::vector<PointValues::Powers> terms_;
  size_t first_unknown_ = 0;  // Among the terms.
  std::vector<Sum> sums_;
  // The terms that are to be subtracted, in turn, and a slot of their numbers for each eight sides.
  std::vector<u32> found_;
  std::vector<Slot> numbers_;
  DenseSystem system_;
  Demand demand_;
};

}  // namespace air
