// Complex floating-point numbers of any precision, made for long sums of products.
//
// A number is an exponent e and then pairs of digits, real and imaginary; pair k has the weight B^(e-k).
// Digits have signs, and are at most B/2 in size. So a column of products adds up in 128 bits with no carry,
// and a sum of up to 2^20 / digits products is rounded only once.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

#include "core/words.hpp"

namespace air::values {

constexpr int kDigitBits = 54;
constexpr i64 kExponentOfZero = -(i64{1} << 40);

class Floats {
 public:
  explicit Floats(size_t digits) : digits_(digits), columns_(2 * (digits + 1 + kCarries)) {}

  // The words of one number.
  size_t size() const { return 1 + 2 * digits_; }

  void set(i64* out, i64 exponent, i64 real, i64 imaginary = 0) const {
    std::fill_n(out, size(), 0);
    out[0] = real || imaginary ? exponent : kExponentOfZero, out[1] = real, out[2] = imaginary;
  }

  // Adds a * b to the sum that the next `finish` gives. The numbers must last until then.
  void add(const i64* a, const i64* b) {
    if (a[0] != kExponentOfZero && b[0] != kExponentOfZero) pairs_.emplace_back(a, b);
  }

  // `out` may be one of the factors. Its last `spared` digits may be wrong, which saves time.
  void finish(i64* out, size_t spared = 0) {
    i64 top = kExponentOfZero;
    for (const auto& [a, b] : pairs_) top = std::max(top, a[0] + b[0]);
    std::ranges::fill(columns_, 0);
    add_pairs(top, digits_ - spared);
    pairs_.clear();
    round(top + kCarries, out);
  }

  void multiply(const i64* a, const i64* b, i64* out) { add(a, b), finish(out); }

  // By Newton's iteration, from the inverse of the leading digits. `a` must not be zero, and not be `out`.
  void invert(const i64* a, i64* out) {
    const double base = std::ldexp(1, kDigitBits);
    const std::complex<double> lead(a[1] + a[3] / base, a[2] + a[4] / base), guess = base / 4 / lead;
    std::vector<i64> store(5 * size());
    i64 *first = store.data(), *second = first + size(), *rest = second + size(), *one = rest + size(),
        *negated = one + size();
    const std::complex<double> whole(std::round(guess.real()), std::round(guess.imag())),
        part = (guess - whole) * base;
    set(first, -a[0] - 1, i64(whole.real()), i64(whole.imag()));
    set(second, -a[0] - 2, i64(part.real()), i64(part.imag()));
    set(rest, 0, 4), add(first, rest), add(second, rest), finish(out);
    set(one, 0, -1), multiply(a, one, negated), set(one, 0, 1);
    for (size_t bits = 40; bits < 2 * digits_ * kDigitBits; bits *= 2) {
      add(one, one), add(negated, out), finish(rest);
      add(out, one), add(out, rest), finish(out);
    }
  }

 private:
  static constexpr size_t kCarries = 2, kMostUnrolled = 7;

  // Each small number of digits gets code of its own, with its loops unrolled.
  template <size_t kDigits = 2>
  void add_pairs(i64 top, size_t wanted) {
    if constexpr (kDigits <= kMostUnrolled) {
      if (wanted != kDigits) return add_pairs<kDigits + 1>(top, wanted);
    }
    const size_t digits = kDigits <= kMostUnrolled ? kDigits : wanted;
    for (const auto& [a, b] : pairs_) {
      const size_t shift = top - a[0] - b[0];
#pragma GCC unroll 9
      for (size_t k = 0; k <= digits; ++k) {
        if (k + shift > digits) break;
        i128 real = 0, imaginary = 0;
#pragma GCC unroll 8
        for (size_t i = k == digits; i <= k - (k == digits); ++i) {
          const i64 *x = a + 1 + 2 * i, *y = b + 1 + 2 * (k - i);
          real += i128(x[0]) * y[0] - i128(x[1]) * y[1];
          imaginary += i128(x[0]) * y[1] + i128(x[1]) * y[0];
        }
        columns_[2 * (k + shift + kCarries)] += real, columns_[2 * (k + shift + kCarries) + 1] += imaginary;
      }
    }
  }

  void round(i64 exponent, i64* out) {
    for (size_t k = columns_.size(); k-- > 2;) {
      const i128 carry = (columns_[k] + (i128{1} << (kDigitBits - 1))) >> kDigitBits;
      columns_[k] -= carry * (i128{1} << kDigitBits), columns_[k - 2] += carry;
    }
    size_t first = 0;
    while (first < columns_.size() && !columns_[first] && !columns_[first + 1]) first += 2;
    out[0] = first < columns_.size() ? exponent - i64(first / 2) : kExponentOfZero;
    for (size_t k = 0; k < 2 * digits_; ++k)
      out[1 + k] = first + k < columns_.size() ? i64(columns_[first + k]) : 0;
  }

  size_t digits_;
  std::vector<std::pair<const i64*, const i64*>> pairs_;
  std::vector<i128> columns_;
};

}  // namespace air::values
