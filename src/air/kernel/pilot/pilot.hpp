// Elimination at one point, sector by sector from the top.
//
// A sum of integrals flows down: each block reduces its share on the cut, and hands on what the equations
// that it used leave in its subsectors. No equation ever carries a tail of subsectors through an elimination,
// and for a random sum of the targets the equations used are exactly those that some target needs.
// A sector begins as soon as those above it have ended.
#pragma once

#include <atomic>
#include <limits>
#include <memory>

#include "core/buffer.hpp"
#include "core/lists.hpp"
#include "pilot/echelon.hpp"
#include "pilot/gate.hpp"
#include "pilot/high_rank.hpp"

namespace air {

class Block;

// Sectors that are solved together: by their own seeds, or by the symmetry `map` into another sector.
struct Group {
  std::vector<u64> sectors;
  std::optional<u32> map;
};

class Pilot {
 public:
  // Sectors in no group vanish. An integral whose image may have more terms than `long_image` first sheds
  // numerators in its own sector.
  Pilot(std::vector<Family> families, std::vector<SectorMap> maps, const std::vector<Group>& groups,
        const Prime& prime, bool prefer_dots, double long_image, unsigned threads);
  Pilot(const Pilot&) = delete;  // The blocks refer to its identities.
  ~Pilot();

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
  // It takes groups, each with the depth to which it is seeded, and returns the first candidate of each.
  std::vector<size_t> add_redundant(const std::vector<std::pair<u32, int>>& depths);
  size_t candidates() const { return candidates_.size(); }

  // Reduces a sum to the masters on the cuts. With `select`, the equations used are marked as needed.
  Terms<u64> reduce(const Terms<u64>& sum, bool select);
  // The same in steps, between which it can be compared with another pilot. `descend` goes on until so many
  // of the levels of sectors are done.
  void begin(const Terms<u64>& sum, bool select);
  size_t levels() const { return levels_.size() - 1; }
  void descend(size_t levels);
  // Goes on through the sectors that have more lines, and returns what waits in the others.
  Terms<u64> waiting(int lines);
  Terms<u64> end();
  // The same for the sum of candidates first, first + 1, ... times `factors`.
  Terms<u64> reduce_candidates(size_t first, std::span<const u64> factors, bool select);
  // What a candidate comes to in the seeded sectors that have as many lines as its seed. Nothing flows down.
  Terms<u64> reduce_on_cuts(size_t number);

  // kNone for an integral that vanishes, or a name.
  u32 group_of(const Integral& integral) const;
  // Of two integrals, the higher is solved for first.
  u32 height(const Integral& integral) const;
  // Whether an integral that was left over on a cut still is.
  bool is_master(const Integral& integral) const;
  bool vanishes(const Integral& integral) const { return group_of(integral) == kNone; }
  // It also drops a sum that has not ended.
  void clear_selection();

  // The needed equations, easiest sector first, and `spare` blank ones. The blocks give up their memory for
  // the tape.
  List<Selected> selection(size_t spare);
  // After it, only recording is left to do. If that may lack memory, the blocks are saved and dropped.
  void retire();

  const Equation& candidate(size_t number) const {
    return require(number < candidates_.size()), candidates_[number];
  }
  const Identities& identities() const { return identities_; }
  const Prime& prime() const { return prime_; }
  unsigned threads() const { return threads_; }
  bool prefers_dots() const { return prefer_dots_; }
  size_t equations() const;
  // How many terms the equations that were used have had in their subsectors. The tape grows with it.
  size_t handed_on() const { return handed_on_; }
  // Makes it throw a length_error if it needs more than so many further equations of the templates.
  void allow(i64 equations) { allowance_ = equations; }

 private:
  struct SectorState {
    std::unique_ptr<Block> block;  // A mapped sector has one only once it has shed numerators.
    u64 sector;                    // The first of its group.
    bool is_lone;
    u32 map, height;
    Numbering<Integral> mapped;  // The needed equations of its map.
    // What other sectors have handed on, in no fixed order; and the masters that are left of it.
    std::vector<Terms<u64>> inbox;
    Terms<u64> masters;
  };

  std::unique_ptr<Block> make_block(u32 group, std::vector<u64> sectors);
  void find_followers();
  void deliver(const Terms<u64>& terms, u32 sender);
  Terms<u64> merged(std::vector<Terms<u64>> inbox, unsigned threads) const;
  using Multiple = std::pair<Equation, u64>;
  void hand_on(size_t count, const std::function<Multiple(size_t)>& multiple, u32 group, unsigned threads);
  std::vector<Multiple> shed(u32 group, Terms<u64>& share);
  void reduce_group(u32 group, unsigned threads);
  void release_if_short(const std::function<bool(u32)>& is_in_use);
  void work_on(u32 group, const std::function<void(SectorState&)>& work);

  Checkpoints checkpoints_;
  Identities identities_;
  Prime prime_;
  bool prefer_dots_;
  double long_image_;
  unsigned threads_;
  Gate gate_;
  Numbering<u64> sectors_;
  std::vector<u32> group_of_sector_;
  std::vector<SectorState> states_;
  // The groups, hardest first, and where each level begins among them. A group hands on only to later levels.
  std::vector<u32> order_, levels_;
  std::vector<std::vector<u32>> followers_;  // By place in that order: those that must wait for it.
  std::array<std::mutex, 64> inbox_locks_;   // Groups share them.
  // The sum that is on its way down.
  struct Flow {
    Outlook outlook;
    bool select;
    size_t levels;  // That are done.
  } flow_{};
  Buffer<Equation> candidates_;
  std::atomic<i64> allowance_{std::numeric_limits<i64>::max()};
  mutable std::atomic<size_t> handed_on_{0};
  std::atomic<size_t> done_{0};  // The sectors that the running step has done.
  std::atomic<double> reported_{0};
};

}  // namespace air
