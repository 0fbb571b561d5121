// Solves the equations that the pilot selected once more, on a recorder: this makes the tape.
#pragma once

#include "pilot/pilot.hpp"
#include "trace/table.hpp"

namespace air {

// A square system. An integral that is neither an unknown nor a master cancels from every target, so it is
// left out.
struct System {
  List<Selected> rows;
  // Where the rows of the joint top begin, those that relate masters of the cuts or name one, and those that
  // name a sum of targets. An unknown of the joint top is one by itself, beside any other for the same
  // integral. Only its own rows, the sums and the targets mean it.
  size_t joint, extra, sums;
  std::vector<Integral> masters;

  bool is_joint(size_t row) const { return row >= joint && row < extra; }
};

// The equations, with columns that count the unknowns and then the masters.
Lists<Edge> write_rows(const Pilot& pilot, const System& system, Recording& recording);

// Each target as a combination of masters.
// In Laporta's order every intermediate value is a coefficient of a true relation, and so stays small in
// exact arithmetic. The other order takes fewer steps, and its substitutions stay a graph if they have at
// least `long_tape` multiply-adds.
Table eliminate(const Pilot& pilot, System system, std::span<const Integral> targets, bool laporta,
                double long_tape, Recording& recording);

}  // namespace air
