#include "pilot/random_solution.hpp"

#include "pilot/integral.hpp"

namespace air {

// After so many new rows the next is likely to be new too, and no renewal is needed for it. With 2 to 5 the
// double pentagon's renewals cost a third, and those at four loops no more.
constexpr int kStreak = 2;

u64 RandomSolution::evaluate(std::span<const Entry> row) {
  const Prime prime = echelon_.prime();
  if (columns_.size() < echelon_.columns()) columns_.resize(echelon_.columns());
  for (Frame frame{0, row.data(), row.data() + row.size()};;) {
    while (frame.next != frame.end) {
      const u32 column = frame.next->column;
      Column& state = columns_[column];
      if (!state.is_known()) {
        if (const u32 rule = echelon_.row_of(column); rule != kNone) {
          const auto terms = echelon_.rule(rule);
          if (state.value == kUnknown) {
            for (const Entry& term : terms)
              uses_.push_back({column, std::exchange(columns_[term.column].last_use, u32(uses_.size()))});
          }
          stack_.push_back(std::exchange(frame, {0, terms.data(), terms.data() + terms.size()}));
          continue;
        }
        state.value = u64(u128(hash(mix(column, prime.p))) * prime.p >> 64);
      }
      prime.accumulate(frame.sum, frame.next++->value, state.value);
    }
    if (stack_.empty()) return prime.reduce(frame.sum);
    const u32 column = stack_.back().next->column;
    columns_[column].value = echelon_.divided(frame.sum, echelon_.row_of(column));
    frame = stack_.back();
    stack_.pop_back();
  }
}

bool RandomSolution::insert(std::span<const Entry> row) {
  // A stale solution still solves the older rules, so it never passes a new row. But it may fail an implied
  // one, which then takes hundreds of steps to vanish.
  if (streak_ < kStreak) renew();
  const u32 pivot = evaluate(row) ? echelon_.insert(row) : kNone;
  streak_ = pivot == kNone ? 0 : streak_ + 1;
  note(pivot);
  return pivot != kNone;
}

void RandomSolution::renew() {
  for (u32 pivot : stale_) columns_[pivot].value = kUnknown;
  while (!stale_.empty()) {
    u32 use = columns_[stale_.back()].last_use;
    for (stale_.pop_back(); use != kNone; use = uses_[use].before) {
      if (Column& user = columns_[uses_[use].user]; user.is_known()) {
        user.value = kForgotten;
        stale_.push_back(uses_[use].user);
      }
    }
  }
}

void RandomSolution::clear() {
  columns_ = std::vector<Column>();
  uses_ = {};
  stack_.clear();
  stale_.clear();
  streak_ = 0;
}

}  // namespace air
