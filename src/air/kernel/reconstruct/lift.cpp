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
constexpr size_t kManyPrimes = 8;
constexpr size_t kNumeratorsPerTask = 64;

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

  std::string lift(size_t number) {
    if (const u32 shape = numerators_.shapes[number]; std::exchange(shape_, shape) != shape)
      source_.list(shape, terms_);
    for (size_t k = 0; k < count_; ++k) {
      const u64 offset = numerators_.offsets[number * count_ + k];
      require(offset + terms_.rows.size() <= numerators_.residues[k].size());
      residues_[k] = numerators_.residues[k].data() + offset;
    }
    if (!find_content(number)) return {};
    const Prime& check = content_.remainders.check;
    u64 value = 0;
    for (size_t k = 0; k <= count_; ++k)
      value = check.add(value, check.mul(u64(sums_[k] % check.p), content_.remainders.cofactors_at_check[k]));
    if (!content_.at_check || value != check.mul(content_.at_check, numerators_.values[number])) return {};
    return print(number);
  }

 private:
  double load(size_t term) {
    return content_.load([&](size_t k) { return residues_[k][term]; });
  }

  // Leaves in `sums_` the shares of the numerator's value at the check point.
  bool find_content(size_t number) {
    content_.reset();
    if (const auto known = numerators_.contents.find(number); known != numerators_.contents.end())
      content_.grow(known->second);
    for (bool changed = true; changed;) {
      changed = false;
      int failures = 0;
      std::ranges::fill(sums_, 0);
      for (size_t step = 0; step < terms_.rows.size(); ++step) {
        // The outer terms are the smallest, and mostly have all of the content.
        const size_t term = step % 2 ? terms_.rows.size() - 1 - step / 2 : step / 2;
        if (std::abs(load(term)) < kSmall) {
          const u64 monomial = terms_.monomials[terms_.rows[term]];
          for (size_t k = 0; k < count_; ++k) sums_[k] += u128(content_.shares[k]) * monomial;
          sums_[count_] += u128(content_.wraps) * monomial;
        } else if (const auto fraction = content_.fraction()) {
          content_.grow(*fraction);
          // A fraction that is small by chance would leave a common factor above and below, which no check of
          // the value sees. It is the true one if its numerator times the later factors is still below M.
          if (content_.bits + content_.largest_bits > content_.remainders.bits - kSlackBits) return false;
          changed = true;
        } else if (++failures > (count_ < kManyPrimes ? kPatience : 1)) {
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
  Printer printer_;
};

}  // namespace

std::vector<std::string> lift(const TermSource& source, const Remainders& remainders,
                              const Numerators& numerators, const Spelling& spelling, unsigned threads) {
  const size_t count = numerators.shapes.size(), symbols = spelling.symbols.size();
  require(numerators.residues.size() == remainders.size() &&
          numerators.offsets.size() == count * remainders.size());
  require(numerators.shifts.size() == count * symbols && numerators.below.size() == count * symbols);
  require(numerators.values.size() == count && numerators.denominators.size() == count);
  require(spelling.divisors.size() == symbols && source.symbols == symbols);
  std::vector<std::string> texts(count);
  std::vector<std::optional<Lifter>> lifters(threads);
  const size_t step = std::clamp<size_t>(count / (8 * threads), 1, kNumeratorsPerTask);
  parallel_for((count + step - 1) / step, threads, [&](size_t task, unsigned thread) {
    if (!lifters[thread]) lifters[thread].emplace(source, remainders, numerators, spelling);
    for (size_t k = task * step; k < std::min(count, (task + 1) * step); ++k)
      texts[k] = lifters[thread]->lift(k);
  });
  return texts;
}

}  // namespace air
