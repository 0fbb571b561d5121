// Seeds for undotted integrals of high rank: the sector's syzygies, on whole layers or along tubes.
//
// The numerators of the targets stay high in all subsectors, but the lines that these pinch need come back
// only to low powers. So the seeds have a cap on their *pinched rank*, which rises only where something is
// left.
//
// A few integrals of very high rank do not need all others of that rank. A tube leads from each of them to
// the corner, and has the seeds within a few numerators of that path (arXiv:2606.10698). Whatever these seeds
// leave goes on to those of seeding.hpp, so they decide no master.
#pragma once

#include "pilot/cut.hpp"
#include "pilot/syzygies.hpp"

namespace air {

// What the sum that flows down tells all sectors.
struct Outlook {
  bool has_high_rank = false;
  // For each family, a bit for each line that all its integrals of high rank have.
  std::vector<u32> lines;
  // If only a few integrals are of very high rank: the numerators along their paths, by rank.
  std::vector<std::vector<Integral>> paths;

  static Outlook of(const Terms<u64>& sum, std::span<const Family> families);
};

class HighRank {
 public:
  HighRank(Identities& identities, u32 group, Cut& cut, const Prime& prime, IntegralFilter vanishes);

  // Inserts syzygies into the cut if they suit what is `left`, which it brings up to date. It calls
  // `inserted` after each batch, and returns whether they did suit.
  bool seed(Terms<u64>& left, const Outlook& outlook, const std::function<void()>& inserted);

  // For each layer that has had its syzygies, the cap on their pinched rank.
  std::vector<int> layers;

 private:
  // Its seeds, each with the number of its syzygy for a family.
  struct Tube {
    Numbering<Integral> taken, useful;
    std::vector<int> widths, caps;  // By rank.
  };

  void find_up_to(int degree);
  void prepare(std::span<const Equation> equations);
  int pinched_rank(const Integral& integral) const;
  std::vector<int> least_caps(const Terms<u64>& left) const;
  void add_capped(const Integral& seed, int rank, int cap, std::vector<Integral>& found) const;
  void seed_layer(int rank, int cap, const std::function<void()>& inserted);
  void seed_layers(Terms<u64>& left, const std::function<void()>& inserted);
  std::vector<Integral> tube_seeds(const Outlook& outlook, int degree, int rank, const Tube& tube) const;
  void seed_tube(const Outlook& outlook, int rank, Tube& tube);
  bool seed_tubes(Terms<u64>& left, const Outlook& outlook, const std::function<void()>& inserted);
  std::vector<Syzygy>& syzygies() { return identities_.syzygies[group_]; }

  Identities& identities_;
  u32 group_;
  Cut& cut_;
  Prime prime_;
  IntegralFilter vanishes_;
  Integral corner_;
  u32 pinched_ = 0;  // The lines of the outlook that the sector lacks.
  int degree_ = -1;  // Up to which the syzygies are known.

 public:
  // For a checkpoint; `restore` must follow a load.
  auto state() { return std::tie(layers, degree_); }
  void restore() {
    find_up_to(std::exchange(degree_, -1));
    prepare(cut_.rows());
  }
};

}  // namespace air
