// One sector's share of the pilot: its cut, the seeds that feed it, and the equations that are needed.
#pragma once

#include <atomic>

#include "pilot/high_rank.hpp"
#include "pilot/seeding.hpp"

namespace air {

class Block {
 public:
  Block(Identities& identities, u32 group, const Prime& prime, bool prefer_dots, std::vector<u64> sectors,
        IntegralFilter vanishes, const Checkpoints& checkpoints, std::atomic<i64>& allowance, Gate& gate);
  Block(const Block&) = delete;  // Its parts refer to each other.

  // Takes up the equations that a killed run had seeded here.
  void resume();
  // Writes a checkpoint now, unless a failure has stopped the block halfway.
  void save();

  // Seeds every layer with at most one dot whose dots and numerators add up to at most `depth`.
  void seed_to(int depth);

  // The masters on the cut. A master of the highest complexity found makes it look one further.
  std::vector<Integral> survey();

  struct Reduced {
    Terms<u64> left;
    // The multiples of equations that were added to the sum.
    std::vector<std::pair<Equation, u64>> multiples;
  };
  // Reduces a sum, after whatever seeding that takes. Of many new equations it keeps only those used. With
  // `select` these are marked as needed.
  Reduced reduce(const Terms<u64>& sum, const Outlook& outlook, bool select);
  // The same for a sector that a symmetry maps, where what is left need not be masters. Only the integrals
  // that pass the filter get seeds, and only those that hand no further dot down.
  Reduced shed(const Terms<u64>& sum, const IntegralFilter& is_worth_seeds, bool select);

  // The equations of `seed_to` that are redundant on the cut. They may still relate masters of subsectors.
  std::vector<Equation> redundant(int depth) const;

  // The needed equations, each with the integral that it eliminates when they are solved on their own.
  std::vector<Selected> selection() { return cut_.selection(selected_); }
  void clear_selection() { selected_.clear(); }

  // Whether no seeds have reduced this integral since it was left over.
  bool is_master(const Integral& integral) const {
    return std::ranges::binary_search(masters_, integral, std::less<>());
  }
  size_t equations() const { return cut_.seeded(); }
  // Frees memory, at the price of some work when the block is used again.
  void release() { cut_.release(); }
  bool is_held() const { return cut_.is_held(); }

 private:
  // `rest` seeds, and ends with the reduction of the whole sum.
  Reduced reduce(const std::function<Terms<u64>()>& rest, bool select);
  Terms<u64> masters_of(const Terms<u64>& sum, const Outlook& outlook);
  std::vector<Integral> unproven(const Terms<u64>& left) const;
  void insert_chosen();
  void after_batch();
  void drop_reducible_masters();
  auto state();
  void save_if(bool condition);

  Cut cut_;
  Seeding seeding_;
  HighRank high_rank_;
  std::vector<Integral> masters_;  // Sorted.
  size_t dropped_ = 0;             // How many of them have turned out to be none.
  std::vector<bool> selected_;     // Of the cut's rows.

  std::atomic<i64>& allowance_;  // How many more equations all blocks together may seed.
  Gate& gate_;                   // The caller holds it for any step that seeds.
  const Checkpoints& checkpoints_;
  Checkpoint checkpoint_;
  bool is_whole_ = true;
  size_t saved_ = 0;  // How many equations had been seeded at the last checkpoint.
};

}  // namespace air
