// Seeds for undotted integrals of high rank: the sector's syzygies, on whole layers or along tubes.
//
// The numerators of the targets stay high in all subsectors, but the lines that these pinch need come back
// only to low powers. So the seeds have a cap on their *pinched rank*, which rises only where something is
// left.
//
// An integral of very high rank does not need all others of that rank. A tube leads from it to the corner,
// and has the seeds within a few numerators of that path (arXiv:2606.10698). Whatever these seeds leave goes
// on to those of seeding.hpp, so they decide no master.
//
// A sector heeds only the targets above it, and each tube and each sector of targets has caps of its own. So
// one target does not change what another costs.
#pragma once

#include "pilot/syzygies.hpp"

namespace air {

class Cut;

// The numerators of the integrals between a target and the corner, by rank.
using Path = std::vector<Integral>;

// What the sum that flows down tells all sectors.
struct Outlook {
  // The integrals of one sector.
  struct Source {
    u64 sector;
    std::vector<Path> paths;
    // Of those without a path: the highest rank that whole layers of syzygies serve, and that of the others.
    int layers = -1, plain = -1;
  };
  bool has_high_rank = false;
  std::vector<Source> sources;

  static Outlook of(const Terms<u64>& sum, std::span<const Family> families);
};

class HighRank {
 public:
  HighRank(Identities& identities, u32 group, Cut& cut, const Prime& prime, IntegralFilter vanishes);

  // Inserts syzygies into the cut if they suit what is `left`, which it brings up to date. It calls
  // `inserted` after each batch, and returns whether they did suit.
  bool seed(Terms<u64>& left, const Outlook& outlook, const std::function<void()>& inserted);

  // For each layer of the highest region that has had its syzygies, the cap on their pinched rank.
  std::vector<int> layers;

 private:
  // The layers that the targets of one sector above need here.
  struct Region {
    int rank;
    u32 pinched;
  };
  struct Tube {
    const Path& path;
    u32 pinched;
    std::vector<int> widths = {}, caps = {};  // By rank.
    // The size and the highest rank of what was last left to it, and for how many steps these have stayed.
    std::pair<size_t, int> left = {};
    int idle = 0;
  };
  // The seeds of all tubes, each with the number of its syzygy for a family.
  struct Seeds {
    Numbering<Integral> taken, useful;
  };

  void find_up_to(int degree);
  void prepare(std::span<const Equation> equations);
  void add_capped(const Integral& seed, int rank, u32 pinched, int cap, std::vector<Integral>& found) const;
  void seed_layer(int rank, u32 pinched, int cap, const std::function<void()>& inserted);
  void seed_layers(Terms<u64> left, u32 pinched, std::vector<int>& done,
                   const std::function<void()>& inserted);
  void seed_regions(Terms<u64>& left, std::vector<Region> regions, const std::function<void()>& inserted);
  bool widen(Tube& tube, const Terms<u64>& share, int highest, std::vector<bool>& is_wider) const;
  std::vector<Integral> tube_seeds(const Tube& tube, int degree, int rank) const;
  void seed_rank(std::span<const Tube> tubes, int rank, Seeds& seeds);
  bool seed_tubes(Terms<u64>& left, std::vector<Tube>& tubes, std::span<const Region> regions, int plain,
                  const std::function<void()>& inserted);
  std::vector<Syzygy>& syzygies() { return identities_.syzygies[group_]; }

  Identities& identities_;
  u32 group_;
  Cut& cut_;
  Prime prime_;
  IntegralFilter vanishes_;
  Integral corner_;
  int degree_ = -1;  // Up to which the syzygies are known.

 public:
  // For a checkpoint; `restore` must follow a load.
  auto state() { return std::tie(layers, degree_); }
  void restore();
};

}  // namespace air
