// Transposed Vandermonde systems, in a time that grows as n log^2 n.
#pragma once

#include <span>

#include "core/prime.hpp"

namespace air {

// Measured: up to so many nodes no tree of transforms pays.
constexpr size_t kLeastTree = 1024;

// Entry t of each row is the sum of c_i nodes[i]^(t + 1), and entry i becomes c_i. The time is quadratic
// unless the prime is of the form m 2^k + 1, with 2^k at least twice the number of nodes.
void solve_vandermonde(const Prime& prime, std::span<const u64> nodes, std::span<u64> rows);

}  // namespace air
