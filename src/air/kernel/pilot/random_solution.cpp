#include "pilot/random_solution.hpp"

#include "pilot/integral.hpp"

namespace air {

u64 RandomSolution::evaluate(std::span<const Entry> row) {
  const Prime prime = echelon_.prime();
  if (values_.size() < echelon_.columns()) values_.resize(echelon_.columns(), kUnknown);
  for (Frame frame{0, row.data(), row.data() + row.size()};;) {
    while (frame.next != frame.end) {
      const u32 column = frame.next->column;
      u64 value = values_[column];
      if (value == kUnknown) {
        known_.push_back(column);
        if (const u32 rule = echelon_.row_of(column); rule != kNone) {
          const auto terms = echelon_.rule(rule);
          for (const Entry& term : terms) __builtin_prefetch(&values_[term.column]);
          stack_.push_back(std::exchange(frame, {0, terms.data(), terms.data() + terms.size()}));
          ++work_;
          continue;
        }
        value = values_[column] = u64(u128(hash(mix(column, prime.p))) * prime.p >> 64);
      }
      prime.accumulate(frame.sum, frame.next++->value, value);
    }
    if (stack_.empty()) return prime.reduce(frame.sum);
    const u32 column = stack_.back().next->column;
    values_[column] = echelon_.divided(frame.sum, echelon_.row_of(column));
    frame = stack_.back();
    stack_.pop_back();
  }
}

bool RandomSolution::insert(std::span<const Entry> row) {
  if (!evaluate(row)) return false;
  if (const u32 pivot = echelon_.insert(row); pivot != kNone) return note(pivot), true;
  // A stale solution still solves the older rules, so it never passes a new row. It is renewed when the rows
  // that it fails to pass have cost about as much as that will.
  if (2 * (waste_ += echelon_.steps().size()) >= work_) renew();
  return false;
}

void RandomSolution::renew() {
  if (stale_ == kNone) return;
  const Echelon::Keyed least = echelon_.keyed(std::exchange(stale_, kNone));
  std::erase_if(known_, [&](u32 column) {
    const bool is_stale = !echelon_.is_less(echelon_.keyed(column), least);
    if (is_stale) values_[column] = kUnknown;
    return is_stale;
  });
  work_ = waste_ = 0;
}

void RandomSolution::clear() {
  values_ = std::vector<u64>();
  known_ = std::vector<u32>();
  stack_.clear();
  stale_ = kNone;
  work_ = waste_ = 0;
}

}  // namespace air
