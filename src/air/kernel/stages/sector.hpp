// The substitutions that take a sum in one sector to the masters of its cut, and to its subsectors.
#pragma once

#include "stages/pivoting.hpp"

namespace air {

// The value of the given program, times the indices at these places, times the integral at this shift.
struct Shifted {
  Integral shift;
  std::vector<u8> places;
  u32 value;
};

// The equations that the pilot has selected on one level. Row k has the positions from starts[k] on.
struct Level {
  Given given;
  std::span<const u32> starts, columns, values;
  std::span<const Integral> integrals;  // Of the columns.
  std::span<const Integral> masters;    // Those of the cuts.
  std::span<const u64> sectors;         // All that do not vanish, in rising order.
};

// The part of one group of sectors in it, and the sum that has flowed there.
struct Share {
  std::span<const u64> sectors;
  std::span<const u32> rows;
  std::span<const Integral> integrals;
  std::span<const u64> factors;
  std::vector<std::vector<Shifted>> templates;  // They give the spare rows.
};

// Rule k replaces the vertex k, and has the positions from starts[k] on. Each of these has a later vertex,
// and its coefficient. The vertices without a rule come last, and hold the sum that is left.
struct Rules {
  Pruned pruned;
  std::vector<u32> starts{0}, sources, values;
  double terms;  // About how many all coefficients have.
  std::vector<u64> flow;
  // The vertices that other sectors know, and which integrals they are.
  std::vector<u32> named;
  std::vector<Integral> integrals;
};

Rules sector_rules(const Level& level, const Share& share, const Prime& prime);

}  // namespace air
