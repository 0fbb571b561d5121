// How the dense system of an outline falls into blocks, if its points lie on lines.
//
// A block is the unknown functions that have one pole to its highest order. On a line, all later ones times
// their common denominator are a polynomial, and a finite difference removes that. So a line gives each block
// equations of its own, as many as the degree of its pole, once the earlier blocks are subtracted. The
// functions that grow fastest count as having a pole too. The last block is solved for at single points.
#pragma once

#include <deque>
#include <numeric>

#include "apart/alphabet.hpp"
#include "simd/backend.hpp"

namespace air {

inline size_t groups_of(size_t count, size_t size = kLanes) { return (count + size - 1) / size; }

// A monomial over some poles.
struct Term {
  const Poles* poles;
  Key monomial;
};

enum class BlockOrder {
  kNone,    // All is one block.
  kByPole,  // That of the outline. The equations of each block determine it.
  // The block that needs the fewest lines goes first. Each leaves shorter lines to the larger ones, so this
  // takes under half the points. But a sum of a block's functions may lack its pole, and then has to wait.
  kBySize
};

struct PoleBlock {
  std::vector<u32> unknowns;
  u32 degree = 0;  // Of the pole; zero for the last block.
  Poles later;     // The common denominator of the later blocks.
  u32 order = 0;   // The points that a polynomial over it takes on a line.
  // So many of the first unknowns are in no sum that lacks the pole: the terms, if it always comes first.
  size_t determined = 0;

  // Its equations are the differences of that order, from the places 0, 1, ... on, of the functions times
  // `later`. All lines give their first equation before any gives its second, so that the first are generic.
  size_t lines() const;
  size_t groups() const { return groups_of(lines()); }
  size_t length() const { return order + groups_of(groups_of(unknowns.size()), groups()); }
};

// Hands out the blocks in turn. The first unknowns are the terms.
class Blocks {
 public:
  Blocks(const Alphabet& alphabet, std::span<const Term> terms, BlockOrder order);

  bool empty() const { return left_.empty(); }
  PoleBlock next();
  // Makes a further unknown of a sum of these, of which the equations of the last block saw nothing.
  void add_sum(std::span<const u32> unknowns);

 private:
  // The pole at infinity is the last factor. Its order is the growth, counted from one for the lowest.
  struct Unknown {
    const Poles* poles;
    u32 growth;
  };
  void add(const Unknown& unknown);
  void count(const Unknown& unknown, i32 more);
  u32 highest(size_t factor) const { return u32(counts_[factor].size() - 1); }
  u32 chosen_factor() const;

  std::vector<u32> degrees_;
  BlockOrder order_;
  i64 lowest_ = 0;
  size_t terms_, lines_ = 0;
  std::vector<Unknown> unknowns_;
  std::vector<u32> left_;
  std::vector<std::vector<u32>> counts_;  // Of those that are left, by factor and order.
  std::vector<bool> is_ever_later_;       // Of each factor: whether some term has another pole before it.
  std::deque<Poles> of_sums_;
};

// What an outline needs: for each group of eight lines, so many places.
struct Demand {
  std::vector<u32> lengths;
  size_t terms = 0, largest = 0;  // The second are those of the largest block.

  void add(const PoleBlock& block);
  size_t slots() const { return std::reduce(lengths.begin(), lengths.end(), size_t{0}); }
};
// It is exact unless some sums have to wait.
Demand demand_of(const Alphabet& alphabet, std::span<const Term> terms, BlockOrder order);

// The weights of a difference of this order.
std::vector<u64> binomials(const Prime& prime, size_t order);

}  // namespace air
