// Carries a solution of linear differential equations along a path, by a Taylor series at each point.
#pragma once

#include <span>
#include <vector>

#include "core/words.hpp"

namespace air::values {

// An unknown, and the number of coefficients of its polynomial in an equation.
using Entry = std::pair<u32, u32>;

// Row i says that its first polynomial times the derivative of unknown i is the sum of the others times their
// unknowns. `numbers`, as in floats.hpp, has the coefficients of all polynomials, lowest first; then the
// values at the start; and then a centre and a step for each series. It returns the values at the end.
std::vector<i64> transport(size_t digits, const std::vector<std::vector<Entry>>& rows,
                           std::span<const i64> numbers, size_t terms);

}  // namespace air::values
