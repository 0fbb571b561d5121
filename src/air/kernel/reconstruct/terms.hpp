// The terms that a numerator may have, in the order of printing.
#pragma once

#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include "core/prime.hpp"

namespace air {

// Term k is row rows[k] of two tables: its printed exponents, and its monomial at the point of the check.
struct TermList {
  std::vector<u32> rows;
  const i32* exponents;
  const u64* monomials;
  // For a source that has no lasting tables.
  std::vector<i32> own_exponents;
  std::vector<u64> own_monomials;

  // Makes a term of each row of the tables.
  void list_all(std::span<const i32> all_exponents, std::span<const u64> all_monomials) {
    rows.resize(all_monomials.size());
    std::iota(rows.begin(), rows.end(), 0);
    exponents = all_exponents.data();
    monomials = all_monomials.data();
  }
};

struct TermSource {
  size_t symbols;
  // Threads may call it at once.
  std::function<void(u32 shape, TermList&)> list;
};

}  // namespace air
