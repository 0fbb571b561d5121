// Elimination at one point, sector by sector from the top.
//
// A sum of integrals flows down: each block reduces its share on the cut, and hands on what the equations
// that it used leave in its subsectors. No equation ever carries a tail of subsectors through an elimination,
// and for a random sum of the targets the equations used are exactly those that some target needs.
#pragma once

#include <atomic>
#include <limits>
#include <memory>

#include "pilot/block.hpp"

namespace air {

// Sectors that are solved together: by their own seeds, or by the symmetry `map` into another sector.
struct Group {
  std::vector<u64> sectors;
  std::optional<u32> map;
};

class Pilot {
 public:
  // Sectors in no group vanish.
  Pilot(std::vector<Family> families, std::vector<SectorMap> maps, const std::vector<Group>& groups,
        const Prime& prime, bool prefer_dots, unsigned threads);
  Pilot(const Pilot&) = delete;  // The blocks refer to its identities.

  // For the checkpoints of the blocks and of the tape. `resume` has the blocks go on from theirs.
  void use(Checkpoints checkpoints) { checkpoints_ = std::move(checkpoints); }
  void resume();
  void save();
  const Checkpoints& checkpoints() const { return checkpoints_; }

  // Any thread calls it from time to time, with the sectors that a long step has done.
  std::function<void(size_t)> report;

  // Seeds every block to `depth`, and returns all masters on the cuts.
  std::vector<Integral> survey(int depth);

  // Candidates are equations outside the blocks' echelons, which may relate masters. Each call returns the
  // number of its first new candidate.
  size_t add_given(Terms<u64> terms);
  size_t add_symmetry(u32 map, const Integral& integral);
  size_t add_redundant(u32 group, int depth);
  size_t candidates() const { return candidates_.size(); }

  // Reduces a sum to the masters on the cuts. With `select`, the equations used are marked as needed.
  Terms<u64> reduce(const Terms<u64>& sum, bool select);
  // The same in steps, between which it can be compared with another pilot. `descend` goes on until so many
  // of the levels of sectors are done.
  void begin(const Terms<u64>& sum, bool select);
  size_t levels() const { return levels_.size(); }
  void descend(size_t levels);
  Terms<u64> end();
  // The same for the sum of candidates first, first + 1, ... times `factors`.
  Terms<u64> reduce_candidates(size_t first, std::span<const u64> factors, bool select);

  // kNone for an integral that vanishes, or a name.
  u32 group_of(const Integral& integral) const;
  // Of two integrals, the higher is solved for first.
  u32 height(const Integral& integral) const;
  // Whether an integral that was left over on a cut still is.
  bool is_master(const Integral& integral) const;
  bool vanishes(const Integral& integral) const { return group_of(integral) == kNone; }
  void clear_selection();

  // The needed equations, easiest sector first, each with the integral that it is to eliminate. The blocks
  // give up their memory for the tape. The list has room for `spare` more.
  std::vector<std::pair<Equation, Integral>> selection(size_t spare);

  const Equation& candidate(size_t number) const { return candidates_.at(number); }
  const Identities& identities() const { return identities_; }
  const Prime& prime() const { return prime_; }
  bool prefers_dots() const { return prefer_dots_; }
  size_t equations() const;
  // How many terms the equations that were used have had in their subsectors. The tape grows with it.
  size_t handed_on() const { return handed_on_; }
  // Makes it throw a length_error if it needs more than so many further equations of the templates.
  void allow(i64 equations) { allowance_ = equations; }

 private:
  struct SectorState {
    std::unique_ptr<Block> block;
    u64 sector;  // The first of its group.
    u32 map, height;
    Numbering<Integral> mapped;  // The needed equations of a group without a block.
    Terms<u64> inbox;
  };

  void deliver(const Terms<u64>& terms);
  Terms<u64> merged(const Terms<u64>& terms) const;
  using Multiples = std::span<const std::pair<Equation, u64>>;
  Terms<u64> tail(Multiples multiples, u32 group) const;
  void reduce_level(const std::vector<u32>& level);
  void finish(SectorState& state);

  Checkpoints checkpoints_;
  Identities identities_;
  Prime prime_;
  bool prefer_dots_;
  unsigned threads_;
  Numbering<u64> sectors_;
  std::vector<u32> group_of_sector_;
  std::vector<SectorState> states_;
  std::vector<std::vector<u32>> levels_;  // Hardest first. A group hands on only to later levels.
  // The sum that is on its way down.
  struct Flow {
    Outlook outlook;
    bool select;
    size_t levels;  // That are done.
    Terms<u64> masters;
  } flow_{};
  std::vector<Equation> candidates_;
  std::atomic<i64> allowance_{std::numeric_limits<i64>::max()};
  mutable std::atomic<size_t> handed_on_{0};
  std::atomic<size_t> done_{0};  // The sectors that the running step has done.
  std::atomic<double> reported_{0};
};

}  // namespace air
