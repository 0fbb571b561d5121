// Arithmetic modulo an odd prime below 2^63, by Montgomery's reduction with R = 2^64.
// Residues are plain, in [0, p). A hot loop scales its fixed factor by R once, and then pays one reduction.
#pragma once

#include "core/errors.hpp"
#include "core/words.hpp"

namespace air {

class Prime {
 public:
  explicit Prime(u64 modulus) : p(modulus), inverse_(modulus) {
    if (p < 3 || p % 2 == 0 || p >> 63) throw std::invalid_argument("the prime must be odd and below 2^63");
    for (int step = 0; step < 5; ++step) inverse_ *= 2 - p * inverse_;
    const u64 r = -p % p;
    r_squared_ = u64(u128(r) * r % p);
  }

  u64 add(u64 a, u64 b) const { return a + b >= p ? a + b - p : a + b; }
  u64 sub(u64 a, u64 b) const { return a >= b ? a - b : a + p - b; }
  u64 negate(u64 a) const { return a ? p - a : 0; }
  u64 of(i64 n) const {
    const u64 size = n < 0 ? -u64(n) : u64(n), residue = size < p ? size : size % p;
    return n < 0 ? negate(residue) : residue;
  }
  i64 centred(u64 a) const { return a > p / 2 ? i64(a - p) : i64(a); }
  u64 of_digits(std::string_view digits) const {
    u64 residue = 0;
    for (size_t at = 0; at < digits.size();) {
      u64 group = 0, scale = 1;
      for (const size_t end = std::min(at + 18, digits.size()); at < end; scale *= 10)
        group = 10 * group + (digits[at++] - '0');
      residue = total(u128(residue) * scale + group);
    }
    return residue;
  }

  // x / R, for x < p R.
  u64 reduce(u128 x) const { return sub(u64(x >> 64), u64(u128(u64(x) * inverse_) * p >> 64)); }
  u64 scaled(u64 a) const { return reduce(u128(a) * r_squared_); }
  u64 mul_scaled(u64 a, u64 b_scaled) const { return reduce(u128(a) * b_scaled); }
  u64 mul(u64 a, u64 b) const { return scaled(reduce(u128(a) * b)); }

  // Adds a product to a sum, which stays below p R. `total` is the residue of the sum.
  void accumulate(u128& sum, u64 a, u64 b) const {
    const u128 next = sum + u128(a) * b;
    const u64 high = u64(next >> 64);
    sum = u128(high >= p ? high - p : high) << 64 | u64(next);
  }
  u64 total(u128 sum) const { return scaled(reduce(sum)); }

  u64 power(u64 base, u64 exponent) const {
    u64 result = 1;
    for (base = scaled(base); exponent; exponent >>= 1, base = mul_scaled(base, base)) {
      if (exponent & 1) result = mul_scaled(result, base);
    }
    return result;
  }
  u64 invert(u64 a) const {
    // Euclid's algorithm takes half as long as a power.
    i64 factor = 1, before = 0;
    for (u64 larger = p; a > 1;) {
      before = std::exchange(factor, before - i64(larger / a) * factor);
      larger = std::exchange(a, larger % a);
    }
    if (!a) throw Unlucky();
    return of(factor);
  }

  u64 p;

 private:
  u64 inverse_, r_squared_;
};

}  // namespace air
