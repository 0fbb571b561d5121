// The factor in d that a numerator has at all points of the kinematics. Its samples need no powers of d for
// it.
#pragma once

#include <span>
#include <vector>

#include "core/prime.hpp"

namespace air {

// `values` has for each numerator a row at the nodes for each of two points of the kinematics. The result has
// one row for each: the plain coefficients of its monic factor, the lowest first, and then zeros.
std::vector<u64> common_factors(const Prime& prime, std::span<const u64> nodes, std::span<const u64> values,
                                unsigned threads);

}  // namespace air
