// Rules are put into those that hold them, wherever that makes the table no longer.
#pragma once

#include "stages/pivoting.hpp"

namespace air {

// The rules of some vertices, and what they leave of a sum in the others.
struct Flow {
  std::vector<Multiples> rules;
  std::vector<u32> order;  // Each rule stands before those that it holds.
  std::vector<u64> left;
};

// About how many terms all coefficients have.
double terms_of(const Flow& flow, const Quotients& quotients);

// The vertices that `sum` holds keep their rules.
void merge(Flow& flow, std::span<const u64> sum, Quotients& quotients);

}  // namespace air
