#include "reconstruct/lift.hpp"

#include <algorithm>
#include <cmath>

#include "core/threads.hpp"
#include "reconstruct/content.hpp"

namespace air {
namespace {

// An integer this far below the modulus is taken for the true one, until the check has its say.
constexpr double kSlackBits = 8, kSmall = 1.0 / 256;
// Terms that are no small fraction may still be integers, once others have given the content.
// Each try costs the square of the number of primes, and with many of them one more matters less.
constexpr int kPatience = 4;
constexpr size_t kManyPrimes = 5;
// The tasks do not depend on the threads, so neither do the primes that a numerator takes.
constexpr size_t kNumeratorsPerTask = 64, kLeastTasks = 256;
// A master is sampled as long as any of its numerators is open, and the later ones are the longer. So after
// this many have failed in a row, only one in as many is tried. At three loops that halves the search.
constexpr size_t kFailures = 4;

class Lifter {
 public:
  Lifter(const TermSource& source, const Remainders& remainders, const Numerators& numerators,
         const Spelling& spelling)
      : source_(source),
        numerators_(numerators),
        count_(remainders.size()),
        residues_(count_),
        sums_(count_ + 1),
        content_(remainders),
        printer_(spelling, remainders.digits()) {}

  // `last` is a content to try, or empty. It becomes this numerator's, if that is found and long.
  std::string lift(size_t number, std::vector<u64>& last) {
    if (const u32 shape = numerators_.shapes[number]; std::exchange(shape_, shape) != shape)
      source_.list(shape, terms_);
    for (size_t k = 0; k < count_; ++k) {
      const u64 offset = numerators_.offsets[number * count_ + k];
      require(offset + terms_.rows.size() <= numerators_.residues[k].size());
      residues_[k] = numerators_.residues[k].data() + offset;
    }
    const auto known = numerators_.contents.find(number);
    const bool is_known = known != numerators_.contents.end();
    const int patience = count_ < kManyPrimes ? kPatience : last.empty();
    if (!holds(number, is_known ? std::optional(known->second) : std::nullopt, patience)) {
      const auto guess = last.empty() ? std::nullopt : outer_fraction(last);
      if (!guess || !holds(number, guess, 1)) return {};
    }
    if (words_.size() > 1) last = words_;
    return print(number);
  }

 private:
  double load(size_t term) {
    return content_.load([&](size_t k) { return residues_[k][term]; });
  }

  // The outer terms are the smallest, and mostly have all of the content.
  size_t outer_term(size_t step) const { return step % 2 ? terms_.rows.size() - 1 - step / 2 : step / 2; }

  // The first term that is not zero, if it is a short fraction once it is multiplied by these words.
  std::optional<Remainders::Fraction> outer_fraction(const std::vector<u64>& words) {
    size_t step = 0;
    while (step + 1 < terms_.rows.size() && !residues_[0][outer_term(step)]) ++step;
    content_.reset();
    content_.grow({0, words});
    load(outer_term(step));
    // A prime that divides the words would know nothing of the term.
    return std::ranges::min(content_.shares) ? content_.fraction(words) : std::nullopt;
  }

  // A fraction that is small by chance would leave a common factor above and below, which no check of the
  // value sees. It is the true one if its numerator times the later factors is still below M.
  bool grow(const Remainders::Fraction& fraction) {
    content_.grow(fraction);
    words_ = product(words_, fraction.denominator);
    return content_.bits + content_.largest_bits <= content_.remainders.bits - kSlackBits;
  }

  // Finds the content, from that of a `first` fraction on, and returns whether the numerator passes the
  // check.
  bool holds(size_t number, const std::optional<Remainders::Fraction>& first, int patience) {
    content_.reset();
    words_.assign(1, 1);
    if ((first && !grow(*first)) || !find_content(patience)) return false;
    const Prime& check = content_.remainders.check;
    u64 value = 0;
    for (size_t k = 0; k <= count_; ++k)
      value = check.add(value, check.mul(u64(sums_[k] % check.p), content_.remainders.cofactors_at_check[k]));
    return content_.at_check && value == check.mul(content_.at_check, numerators_.values[number]);
  }

  // Leaves in `sums_` the shares of the numerator's value at the check point.
  bool find_content(int patience) {
    for (bool changed = true; changed;) {
      changed = false;
      int failures = 0;
      std::ranges::fill(sums_, 0);
      for (size_t step = 0; step < terms_.rows.size(); ++step) {
        if (const size_t term = outer_term(step); std::abs(load(term)) < kSmall) {
          const u64 monomial = terms_.monomials[terms_.rows[term]];
          for (size_t k = 0; k < count_; ++k) sums_[k] += u128(content_.shares[k]) * monomial;
          sums_[count_] += u128(content_.wraps) * monomial;
        } else if (const auto fraction = content_.fraction()) {
          if (!grow(*fraction)) return false;
          changed = true;
        } else if (++failures > patience) {
          return false;
        }
      }
      if (failures && !changed) return false;
    }
    return true;
  }

  std::string print(size_t number) {
    const size_t symbols = numerators_.shifts.size() / numerators_.shapes.size();
    const i32* const shifts = &numerators_.shifts[number * symbols];
    printer_.begin();
    for (size_t term = 0; term < terms_.rows.size(); ++term) {
      if (std::ranges::all_of(residues_, [&](const u64* some) { return !some[term]; })) continue;
      load(term);
      if (!printer_.add_term(content_, terms_.exponents + terms_.rows[term] * symbols, shifts)) return {};
    }
    return printer_.finish(content_.text(), &numerators_.below[number * symbols],
                           numerators_.denominators[number]);
  }

  const TermSource& source_;
  const Numerators& numerators_;
  size_t count_;

  u32 shape_ = kNone;
  TermList terms_;
  std::vector<const u64*> residues_;
  std::vector<u128> sums_;
  Content content_;
  std::vector<u64> words_;  // Of the content.
  Printer printer_;
};

}  // namespace

std::vector<std::string> lift(const TermSource& source, const Remainders& remainders,
                              const Numerators& numerators, const Spelling& spelling, LastContents& last,
                              unsigned threads) {
  const size_t count = numerators.shapes.size(), symbols = spelling.symbols.size();
  require(numerators.residues.size() == remainders.size() &&
          numerators.offsets.size() == count * remainders.size());
  require(numerators.shifts.size() == count * symbols && numerators.below.size() == count * symbols);
  require(numerators.values.size() == count && numerators.denominators.size() == count &&
          numerators.masters.size() == count);
  require(spelling.divisors.size() == symbols && source.symbols == symbols);
  std::vector<std::string> texts(count);
  std::vector<std::optional<Lifter>> lifters(threads);
  std::vector<u32> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](u32 k) { return numerators.masters[k]; });
  const size_t step = std::clamp<size_t>(count / kLeastTasks, 1, kNumeratorsPerTask);
  std::vector<LastContents> found((count + step - 1) / step);
  parallel_for(found.size(), threads, [&](size_t task, unsigned thread) {
    if (!lifters[thread]) lifters[thread].emplace(source, remainders, numerators, spelling);
    std::vector<u64> content;
    size_t failures = 0;
    for (u32 master = kNone;
         const u32 k : std::span(order).subspan(task * step, std::min(step, count - task * step))) {
      if (std::exchange(master, numerators.masters[k]) != numerators.masters[k]) {
        const auto before = last.of_master.find(master);
        content = before == last.of_master.end() ? std::vector<u64>() : before->second;
        failures = 0;
      }
      if (++failures > kFailures && (failures + remainders.size()) % kFailures) continue;
      texts[k] = lifters[thread]->lift(k, content);
      if (texts[k].empty()) continue;
      failures = 0;
      if (!content.empty()) found[task].of_master[master] = content;
    }
  });
  for (LastContents& own : found) {
    for (auto& [master, content] : own.of_master) last.of_master[master] = std::move(content);
  }
  return texts;
}

}  // namespace air
