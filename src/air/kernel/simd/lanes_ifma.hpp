// Residues in Montgomery's form with R = 2^52, for the 52-bit integer multiply-add of AVX-512 IFMA.
//
// A residue is in [0, p), and p < 2^50 - 2^20. A sum is high * R + low: each product adds under p^2/R < p/4 -
// 2^18 to `high`, and under R to `low`. Eight products on top of one residue, with the carry from `low`,
// leave high < 3p. Subtracting m p, where m = low / p modulo R, clears the low word and takes under p from
// the high one. So high + p - (m p)/R lies in (0, 4p), and two conditional subtractions finish.
#pragma once

#include "simd/backend.hpp"

namespace air {
namespace {

// A Register gives a Vector of eight words, and low(c, a, b) and high(c, a, b): c plus the low or the high 52
// bits of the product of the low 52 bits of a and b.
template <class Register>
class IfmaLanes {
 public:
  static constexpr size_t kWidest = 4;
  using Vector = typename Register::Vector;
  struct Sum {
    Vector high, low;
  };

  explicit IfmaLanes(u64 prime) : p_(splat(prime)), r_squared_(splat(u64((u128{1} << 104) % prime))) {
    u64 inverse = prime;
    for (int step = 0; step < 5; ++step) inverse *= 2 - prime * inverse;
    inverse_ = splat(inverse);
  }

  static Vector load(const Slot& slot) {
    Vector vector;
    __builtin_memcpy(&vector, &slot, sizeof vector);
    return vector;
  }
  static void store(Slot& slot, const Vector& vector) { __builtin_memcpy(&slot, &vector, sizeof vector); }
  static Vector splat(u64 word) { return Vector{} + word; }

  Vector encode(const Slot& slot) const {
    Sum sum = start();
    add(sum, load(slot), r_squared_);
    return finish(sum);
  }
  void decode(const Vector& vector, Slot& slot) const { store(slot, finish({Vector{}, vector})); }

  static Sum start() { return resume(Vector{}); }
  static Sum resume(const Vector& vector) { return {vector, Vector{}}; }
  static void add(Sum& sum, const Vector& a, const Vector& b) {
    sum.low = Register::low(sum.low, a, b);
    sum.high = Register::high(sum.high, a, b);
  }
  static void add_slots(Sum& sum, const Slot& a, const Slot& b) { add(sum, load(a), load(b)); }
  Vector finish(const Sum& sum) const {
    const Vector m = Register::low(Vector{}, sum.low, inverse_);
    const Vector rest = sum.high + (sum.low >> 52) + p_ - Register::high(Vector{}, m, p_);
    return below(below(rest, p_ + p_), p_);
  }
  // For a sum of up to kLongFold products. Its high word is reduced by itself, and comes back as a product.
  static constexpr size_t kLongFold = 256;
  Vector finish_long(const Sum& sum) const {
    Sum folded{Vector{}, sum.low};
    add(folded, finish({Vector{}, sum.high}), r_squared_);
    return finish(folded);
  }

 private:
  static Vector below(const Vector& x, const Vector& bound) {
    const Vector less = x - bound;
    return less < x ? less : x;
  }

  Vector p_, r_squared_, inverse_;
};

}  // namespace
}  // namespace air
