// Solves the equations that the pilot selected once more, on a recorder: this makes the tape.
#pragma once

#include "pilot/pilot.hpp"
#include "trace/table.hpp"

namespace air {

// A square system. An integral that is neither an unknown nor a master cancels from every target, so it is
// left out.
struct System {
  List<Selected> rows;
  // Rows from here on relate masters of the cuts, or define a name.
  size_t extra;
  std::vector<Integral> masters;
};

// The equations, with columns that count the unknowns and then the masters.
Lists<Edge> write_rows(const Pilot& pilot, const System& system, Recording& recording);

// Each target as a combination of masters.
// In Laporta's order every intermediate value is a coefficient of a true relation, and so stays small in
// exact arithmetic. The other order takes fewer steps, and its substitutions stay a graph if they have at
// least `long_tape` multiply-adds.
Table eliminate(const Pilot& pilot, const System& system, std::span<const Integral> targets, bool laporta,
                double long_tape, Recording& recording);

}  // namespace air
