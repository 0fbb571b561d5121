#include "reconstruct/lift.hpp"

#include <algorithm>
#include <cmath>

#include "core/threads.hpp"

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
        remainders_(remainders),
        numerators_(numerators),
        count_(remainders.size()),
        residues_(count_),
        factors_(count_),
        shares_(count_),
        sums_(count_ + 1),
        printer_(spelling, remainders.digits()) {}

  std::string lift(size_t number) {
    if (const u32 shape = numerators_.shapes[number]; std::exchange(shape_, shape) != shape)
      source_.list(shape, terms_);
    for (size_t k = 0; k < count_; ++k) {
      const u64 offset = numerators_.offsets[number * count_ + k];
      if (offset + terms_.rows.size() > numerators_.residues[k].size())
        throw std::invalid_argument("too few residues");
      residues_[k] = numerators_.residues[k].data() + offset;
    }
    if (!find_content(number)) return {};
    const Prime& check = remainders_.check;
    u64 value = 0;
    for (size_t k = 0; k <= count_; ++k) {
      value = check.add(value, check.mul(u64(sums_[k] % check.p), remainders_.cofactors_at_check[k]));
    }
    if (!content_at_check_ || value != check.mul(content_at_check_, numerators_.values[number])) return {};
    return print(number);
  }

 private:
  Remainders::Measure share(size_t term) {
    for (size_t k = 0; k < count_; ++k)
      shares_[k] = remainders_.primes[k].mul_scaled(residues_[k][term], factors_[k]);
    return remainders_.measure(shares_.data());
  }

  void grow_content(const std::vector<u64>& factor) {
    for (size_t k = 0; k < count_; ++k)
      factors_[k] = remainders_.primes[k].mul(factors_[k], residue_of(factor, remainders_.primes[k]));
    content_at_check_ = remainders_.check.mul(content_at_check_, residue_of(factor, remainders_.check));
    content_bits_ += bits_of(factor);
  }

  // Leaves in `sums_` the shares of the numerator's value at the check point.
  bool find_content(size_t number) {
    for (size_t k = 0; k < count_; ++k) factors_[k] = remainders_.primes[k].scaled(remainders_.inverses[k]);
    content_at_check_ = 1;
    content_bits_ = 0;
    double largest_bits = 0;  // Of the fractions so far, as true values.
    if (const auto known = numerators_.contents.find(number); known != numerators_.contents.end()) {
      grow_content(known->second.denominator);
      largest_bits = std::max(largest_bits, known->second.numerator_bits - content_bits_);
    }
    for (bool changed = true; changed;) {
      changed = false;
      int failures = 0;
      std::ranges::fill(sums_, 0);
      for (size_t step = 0; step < terms_.rows.size(); ++step) {
        // The outer terms are the smallest, and mostly have all of the content.
        const size_t term = step % 2 ? terms_.rows.size() - 1 - step / 2 : step / 2;
        const auto [wraps, ratio] = share(term);
        if (std::abs(ratio) < kSmall) {
          const u64 monomial = terms_.monomials[terms_.rows[term]];
          for (size_t k = 0; k < count_; ++k) sums_[k] += u128(shares_[k]) * monomial;
          sums_[count_] += u128(wraps) * monomial;
        } else if (const auto fraction = remainders_.fraction(shares_.data(), wraps)) {
          grow_content(fraction->denominator);
          // A fraction that is small by chance would leave a common factor above and below, which no check of
          // the value sees. It is the true one if its numerator times the later factors is still below M.
          largest_bits = std::max(largest_bits, fraction->numerator_bits - content_bits_);
          if (content_bits_ + largest_bits > remainders_.bits - kSlackBits) return false;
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
      const u64 wraps = share(term).wraps;
      const auto digits = [&](char* out, bool& negative) {
        return remainders_.print(shares_.data(), wraps, negative, out);
      };
      if (!printer_.add_term(digits, terms_.exponents + terms_.rows[term] * symbols, shifts)) return {};
    }
    std::string content;
    if (content_bits_ > 0) {
      for (size_t k = 0; k < count_; ++k) shares_[k] = remainders_.primes[k].mul_scaled(1, factors_[k]);
      content.resize(remainders_.digits());
      bool negative;
      const u64 wraps = remainders_.measure(shares_.data()).wraps;
      content.resize(remainders_.print(shares_.data(), wraps, negative, content.data()) - content.data());
    }
    return printer_.finish(content, &numerators_.below[number * symbols], numerators_.denominators[number]);
  }

  const TermSource& source_;
  const Remainders& remainders_;
  const Numerators& numerators_;
  size_t count_;

  u32 shape_ = kNone;
  TermList terms_;
  std::vector<const u64*> residues_;
  // The content times the inverse of M/p_i, scaled.
  std::vector<u64> factors_, shares_;
  std::vector<u128> sums_;
  u64 content_at_check_ = 1;
  double content_bits_ = 0;
  Printer printer_;
};

}  // namespace

std::vector<std::string> lift(const TermSource& source, const Remainders& remainders,
                              const Numerators& numerators, const Spelling& spelling, unsigned threads) {
  const size_t count = numerators.shapes.size(), symbols = spelling.symbols.size();
  if (numerators.residues.size() != remainders.size() ||
      numerators.offsets.size() != count * remainders.size() || numerators.shifts.size() != count * symbols ||
      numerators.below.size() != count * symbols || numerators.values.size() != count ||
      numerators.denominators.size() != count || spelling.divisors.size() != symbols ||
      source.symbols != symbols) {
    throw std::invalid_argument("the arrays do not fit each other");
  }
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
