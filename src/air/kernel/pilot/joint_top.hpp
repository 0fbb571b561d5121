// The highest sectors under a sum, eliminated together.
//
// Nearly all integrals of a subsector give way to seeds with no dot and a numerator less than those above.
// The few others take seeds with dots, and what these hand down multiplies from level to level. But many of
// the few cancel against equations of a higher sector that vanish on its own cut. One elimination through
// a few levels finds those.
//
// It only rewrites the sum, and what is left goes through all sectors as ever. So it decides no master.
#pragma once

#include "pilot/pilot.hpp"
#include "pilot/seeding.hpp"

namespace air {

class JointTop {
 public:
  // Each sector must be a group of its own, and the sum must have no dots.
  JointTop(const Pilot& pilot, Terms<u64> sum, int levels)
      : pilot_(pilot), sum_(std::move(sum)), levels_(levels) {
    std::erase_if(sum_, [&](const auto& term) { return pilot.vanishes(term.first); });
    for (const auto& [integral, value] : sum_)
      lines_ = std::max(lines_, lines_of(integral.sector()) - levels_);
    for (const auto& [integral, value] : sum_) include(integral.sector(), integral.rank());
  }

  // The sectors that it leaves alone have at most so many lines.
  int lines() const { return lines_; }
  // Those of its whole layers, which are most of all.
  double equations() const {
    double count = 0;
    for (const auto& [sector, rank] : ranks_) {
      const Family& family = pilot_.identities().families[sector >> 32];
      double seeds = 1;
      for (int k = 1; k <= rank; ++k) seeds *= double(family.size - lines_of(sector) + k) / k;
      count += seeds * double(family.templates.size());
    }
    return count;
  }

  // Returns what is left of the sum, unless that takes more than about so many multiply-adds.
  std::optional<Terms<u64>> solve(double steps) {
    most_steps_ = steps;
    std::map<u32, std::vector<u64>> families;
    for (const auto& [sector, rank] : ranks_) families[u32(sector >> 32)].push_back(sector);
    Sum rest(pilot_.prime());
    for (const auto& [integral, value] : sum_) rest.add(rest.place(integral), value, 1);
    for (auto& [family, sectors] : families) {
      if (!solve_family(std::move(sectors), rest)) return {};
    }
    Terms<u64> left = rest.terms();
    std::erase_if(left, [&](const auto& term) { return pilot_.vanishes(term.first); });
    return left;
  }
  // The equations that `solve` has used.
  const std::vector<Selected>& rows() const { return rows_; }
  size_t seeded() const { return seeded_; }
  size_t steps() const { return steps_; }

 private:
  // Integrals with fewer dots and numerators may be masters, which no seeds would remove.
  static constexpr int kLeastDepth = 3;

  static int lines_of(u64 sector) { return std::popcount(u32(sector)); }

  void include(u64 sector, int rank) {
    if (rank < 0 || lines_of(sector) <= lines_ || pilot_.vanishes(corner_of(sector))) return;
    int& known = ranks_.try_emplace(sector, -1).first->second;
    if (known >= rank) return;
    known = rank;
    for (u32 rest = u32(sector); rest; rest &= rest - 1) include(sector ^ (rest & -rest), rank - 1);
  }

  bool solve_family(std::vector<u64> sectors, Sum& rest) {
    Gate gate(pilot_.threads());
    const std::lock_guard turn(gate);
    Cut cut(pilot_.identities(), pilot_.prime(), pilot_.prefers_dots(), sectors, gate);
    Seeding seeding(cut);
    const auto insert_chosen = [&] {
      for (std::vector<Equation> equations; !(equations = seeding.take()).empty();) {
        if (double(steps_ + cut.work()) > most_steps_) return false;
        cut.insert(equations);
        seeded_ += equations.size();
      }
      return true;
    };
    // Subsectors first, so that a higher sector's equations take only the pivots that theirs leave.
    std::ranges::stable_sort(sectors, {}, lines_of);
    for (const u64& sector : sectors) {
      for (int rank = 0; rank <= ranks_[sector]; ++rank) {
        seeding.choose(integrals_in({&sector, 1}, cut.family().size, {0, rank}));
        if (!insert_chosen()) return false;
      }
    }
    Terms<u64> share = sum_;
    std::erase_if(share, [&](const auto& term) { return !cut.holds(term.first); });
    Terms<u64> left = cut.reduce(share);
    for (int lines = lines_ + levels_; lines > lines_; --lines) {
      for (std::vector<Integral> open;; left = cut.reduce(left), open.clear()) {
        for (const auto& [one, value] : left) {
          if (lines_of(one.sector()) == lines && one.dots() + one.rank() >= kLeastDepth) open.push_back(one);
        }
        if (!seeding.approach(open)) break;
        if (!insert_chosen()) return false;
      }
    }

    steps_ += cut.work();
    cut.reduce(share);
    Residues residues{pilot_.prime()};
    EquationWriter writer(pilot_.identities(), residues,
                          [&](const Integral& one) { return rest.place(one); });
    std::vector<bool> is_used(cut.rows().size());
    for (const Entry& origin : cut.origins()) {
      is_used[origin.column] = true;
      writer.write(cut.rows()[origin.column],
                   [&](u32 place, u64 value) { rest.add(place, value, origin.value); });
    }
    std::ranges::copy(cut.selection(is_used), std::back_inserter(rows_));
    return true;
  }

  const Pilot& pilot_;
  Terms<u64> sum_;
  int levels_, lines_ = 0;
  std::map<u64, int> ranks_;  // Up to which each sector is seeded whole.
  std::vector<Selected> rows_;
  size_t seeded_ = 0, steps_ = 0;
  double most_steps_ = 0;
};

}  // namespace air
