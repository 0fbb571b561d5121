// Sparse forward elimination modulo a prime. The column with the larger key is eliminated first.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/buffer.hpp"
#include "core/checkpoints.hpp"

namespace air {

// Entries are most of the pilot's memory, so they go without padding.
using PackedResidue [[gnu::aligned(4)]] = u64;
struct Entry {
  u32 column;
  PackedResidue value;
};
static_assert(sizeof(Entry) == 12);
using Sparse = std::vector<Entry>;

class Echelon {
 public:
  // So many columns, whose keys are their numbers.
  Echelon(const Prime& prime, size_t columns);
  // No column yet. The function orders those that will have equal keys.
  Echelon(const Prime& prime, std::function<bool(u32, u32)> breaks_tie)
      : prime_(prime), breaks_tie_(std::move(breaks_tie)) {}

  void add_column(u64 key) {
    keys_.push_back(key);
    rule_of_.push_back(kNone);
  }
  // A column beside its key, which saves fetching that for each comparison.
  struct Keyed {
    u64 key;
    u32 column;
  };
  Keyed keyed(u32 column) const { return {keys_[column], column}; }
  bool is_less(Keyed a, Keyed b) const {
    if (a.key == b.key) [[unlikely]]
      return a.column != b.column && breaks_tie_(a.column, b.column);
    return a.key < b.key;
  }

  // Adds a row and returns its pivot column, or kNone if the earlier rows imply it.
  // If that takes more steps than `patience`, it gives up and returns kUndecided.
  u32 insert(std::span<const Entry> row, size_t patience = kEndless);
  static constexpr u32 kUndecided = kNone - 1;
  static constexpr size_t kEndless = ~size_t{0};
  // Adds a row that needs no step: it begins with its largest column, which is no pivot and occurs once.
  void adopt(std::span<const Entry> row);
  // The multiples of rules that the last row or vector has taken.
  const Sparse& steps() const { return taken_; }

  // What is left of a vector when all pivots are eliminated, largest column first.
  const Sparse& reduce(std::span<const Entry> vector) {
    eliminate(vector, false, kEndless);
    return rest_;
  }

  // The multiples of the independent rows, as they were inserted, that add up to such steps. An entry's
  // column counts the independent rows.
  Sparse origins(const Sparse& steps) const;

  // Frees what is allocated and not used.
  void shrink();
  // Frees all rows and columns.
  void clear() { *this = Echelon(prime_, std::move(breaks_tie_)); }

  // Frees the calling thread's scratch space, which serves all echelons, if it is large.
  static void free_workspace();

  // Goes back to the first independent rows, and drops the columns after the last that they have.
  void truncate(size_t rank);

  // The independent row that eliminates a column, or kNone.
  u32 row_of(u32 column) const { return rule_of_[column]; }
  // The terms of that row, as far as it is reduced, but for its pivot.
  std::span<const Entry> rule(u32 row) const {
    return {terms_.data() + rules_[row].terms_end, terms_.data() + rules_[row + 1].terms_end};
  }
  // A sum as `Prime::accumulate` leaves it, over minus the value of that row's pivot.
  u64 divided(u128 sum, u32 row) const {
    return prime_.mul_scaled(prime_.reduce(sum), rules_[row + 1].scale);
  }
  size_t columns() const { return rule_of_.size(); }
  const Prime& prime() const { return prime_; }
  bool is_pivot(u32 column) const { return rule_of_[column] != kNone; }
  // The multiply-adds of all eliminations so far.
  size_t work() const { return work_; }
  size_t rank() const { return rules_.size() - 1; }

 private:
  // It is the inserted row plus the steps' multiples of earlier rules.
  struct Rule {
    size_t terms_end, steps_end;
    u64 scale;
  };

  bool eliminate(std::span<const Entry> vector, bool is_new_row, size_t patience);

  Prime prime_;
  std::function<bool(u32, u32)> breaks_tie_;
  std::vector<u64> keys_;
  std::vector<u32> rule_of_;
  std::vector<Rule> rules_{{0, 0, 0}};
  Buffer<Entry> terms_, steps_;

  Sparse rest_, taken_;
  size_t work_ = 0;

 public:
  // For a checkpoint.
  auto state() { return std::tie(keys_, rule_of_, rules_, terms_, steps_); }
};

}  // namespace air
