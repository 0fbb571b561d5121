// Which seeds a sector gets, by what is left of the sum that it has to reduce.
//
// The seeds next to the integrals that are left come first, and most of these give way to them. Whole layers
// follow, until each integral that is left has been given every seed with one more dot, or one more
// numerator, than it has itself; or with two more, if it is of an unusual kind. Only then does it count as a
// master. So the near seeds decide what a reduction costs, and the layers alone what its masters are.
#pragma once

#include <optional>

#include "pilot/cut.hpp"
#include "pilot/layers.hpp"

namespace air {

class Seeding {
 public:
  explicit Seeding(const Cut& cut);

  // Chooses more seeds for these integrals. It returns false if they have withstood enough to be masters.
  bool widen(const std::vector<Integral>& left);
  // Chooses only near seeds, and returns whether there are any.
  bool approach(const std::vector<Integral>& left);
  // Chooses only seeds that have a dot less than these integrals, and returns whether there are any.
  bool shed(const std::vector<Integral>& left) { return choose_near(left, 1); }
  // Chooses what is lacking of the layer and of those with fewer numerators, and returns whether anything is.
  bool complete(Layer layer);
  void choose(std::vector<Integral> seeds);
  // The equations of some of the chosen seeds, which count as taken from then on; none after the last.
  std::vector<Equation> take();

  // To go back to fewer seeds.
  struct Mark {
    size_t taken;
    std::vector<int> ranks;
  };
  Mark mark() const { return {taken_.size(), ranks_}; }
  void return_to(const Mark& mark);

 private:
  int next_rank(int dots) const { return size_t(dots) < ranks_.size() ? ranks_[dots] : 0; }
  std::optional<Layer> next_layer(std::vector<Layer> left) const;
  bool choose_near(const std::vector<Integral>& left, size_t neighbourhoods);

  const Cut& cut_;
  Layer widest_{0, 0};      // How far a seed can lie beyond an integral in its equation: one each for IBPs.
  std::vector<int> ranks_;  // For each number of dots, how many of its layers are whole.
  Numbering<Integral> taken_;     // In whole layers or not.
  std::vector<Integral> chosen_;  // The simplest last.

 public:
  // For a checkpoint; `restore` must follow a load.
  auto state() { return std::tie(ranks_, taken_.state()); }
  void restore() { taken_.restore(); }
};

}  // namespace air
