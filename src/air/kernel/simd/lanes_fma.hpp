// Residues as doubles, multiplied exactly by fused multiply-add: for AVX2, AVX-512 and NEON.
//
// A residue is an integer x with |x| <= p/2 + 1 < 2^49 - 2^18, so eight products sum to less than 2^101 -
// 2^70. `high` starts at 1.5 * 2^102 and therefore stays in one binade, where it rounds to multiples of 2^50.
// What each rounding drops is exact in one more FMA, and at most 2^49; `low` sums eight of these on top of
// one residue, so |low| < 2^52 + 2^49. To finish, h = high - start has |h/p| < 2^51, so its rounded quotient
// is off by under one, and h - q p is an exact integer below 2^50. Adding `low` stays below 2^53; the
// quotient of that by p is below 9 in the worst case of a 50-bit prime, and exact enough that the rest is
// again a residue.
#pragma once

#include "simd/backend.hpp"

namespace air {
namespace {

// A Register gives vector types Real and Bits, and fma(a, b, c) = a * b + c.
template <class Register>
class FmaLanes {
  using Real = typename Register::Real;
  using Bits = typename Register::Bits;
  static constexpr int kWidth = sizeof(Real) / 8, kParts = kLanes / kWidth;

 public:
  static constexpr size_t kWidest = kParts == 1 ? 4 : 2;
  struct Vector {
    Real part[kParts];
  };
  struct Sum {
    Vector high, low;
  };

  explicit FmaLanes(u64 prime) : p_(all(double(prime))), inverse_(all(1 / double(prime))) {}

  static Vector load(const Slot& slot) {
    return each([&](int k) { return load_part(slot, k); });
  }
  static void store(Slot& slot, const Vector& vector) {
#pragma GCC unroll 4
    for (int k = 0; k < kParts; ++k) __builtin_memcpy(slot.lane + k * kWidth, &vector.part[k], sizeof(Real));
  }
  static Vector splat(u64 word) {
    return each([&](int) { return Real(Bits{} + word); });
  }

  // Between 2^52 and 2^53 the bits of a double are those of the integer.
  Vector encode(const Slot& slot) const {
    const Vector bits = load(slot);
    return each([&](int k) { return reduce(Real(Bits(bits.part[k]) | Bits(all(0x1p52))) - 0x1p52); });
  }
  void decode(const Vector& vector, Slot& slot) const {
    store(slot, each([&](int k) {
            const Real x = vector.part[k];
            return Real(Bits((x < 0 ? x + p_ : x) + 0x1p52) ^ Bits(all(0x1p52)));
          }));
  }

  static Sum start() { return resume(Vector{}); }
  static Sum resume(const Vector& vector) {
    return {each([](int) { return all(kStart); }), vector};
  }
  static void add(Sum& sum, const Vector& a, const Vector& b) {
#pragma GCC unroll 4
    for (int k = 0; k < kParts; ++k) add_part(sum, k, a.part[k], b.part[k]);
  }
  // Register by register: with whole operands loaded first, AVX2 would have to keep a sum in memory.
  static void add_slots(Sum& sum, const Slot& a, const Slot& b) {
#pragma GCC unroll 4
    for (int k = 0; k < kParts; ++k) add_part(sum, k, load_part(a, k), load_part(b, k));
  }
  Vector finish(const Sum& sum) const {
    return each([&](int k) { return reduce(reduce(sum.high.part[k] - kStart) + sum.low.part[k]); });
  }

  // Products of sums of two residues are below 2^100, so `high` holds only two of them. Their `low` is at
  // most 2^50, and on top of kRound it stays in one binade too. So the bits of both are added up as integers.
  struct PairSum {
    Bits high[kParts], low[kParts];
  };
  // Adds (a[k] + d[k]) (b[k] + c[k]) for k = 0 and 1, where a and b are the same in all lanes.
  static void add_pairs(PairSum& sum, const u64* a, const u64* b, const Slot* c, const Slot* d) {
#pragma GCC unroll 4
    for (int k = 0; k < kParts; ++k) {
      const Real x0 = Real(Bits{} + a[0]) + load_part(d[0], k), y0 = Real(Bits{} + b[0]) + load_part(c[0], k);
      const Real x1 = Real(Bits{} + a[1]) + load_part(d[1], k), y1 = Real(Bits{} + b[1]) + load_part(c[1], k);
      const Real first = Register::fma(x0, y0, all(kStart)), high = Register::fma(x1, y1, first);
      sum.high[k] += Bits(high);
      sum.low[k] +=
          Bits(Register::fma(x0, y0, (kStart + kRound) - first) + Register::fma(x1, y1, first - high));
    }
  }
  // Adds the total of so many calls, up to 2^10, to a sum, in which it counts as four products.
  void add_total(Sum& sum, const PairSum& pairs, u64 calls) const {
    const Real unit = reduce(all(0x1p50));
#pragma GCC unroll 4
    for (int k = 0; k < kParts; ++k) {
      add_integer(sum, k, pairs.high[k] - calls * Bits(all(kStart)), unit, reduce(unit * 0x1p32));
      add_integer(sum, k, pairs.low[k] - calls * Bits(all(kRound)), all(1), all(0x1p32));
    }
  }

 private:
  static constexpr double kStart = 0x1.8p102, kRound = 0x1.8p52;

  static Real all(double x) { return x - Real{}; }

  template <class Part>
  [[gnu::always_inline]] static Vector each(const Part& part) {
    Vector vector;
#pragma GCC unroll 4
    for (int k = 0; k < kParts; ++k) vector.part[k] = part(k);
    return vector;
  }

  static Real load_part(const Slot& slot, int k) {
    Real real;
    __builtin_memcpy(&real, slot.lane + k * kWidth, sizeof real);
    return real;
  }
  static void add_part(Sum& sum, int k, Real a, Real b) {
    const Real high = Register::fma(a, b, sum.high.part[k]);
    sum.low.part[k] += Register::fma(a, b, sum.high.part[k] - high);
    sum.high.part[k] = high;
  }
  // Adds a signed integer times a residue. `upper` is that residue times 2^32.
  static void add_integer(Sum& sum, int k, Bits integer, Real residue, Real upper) {
    const Bits shifted = integer ^ u64{1} << 63, exponent = Bits(all(0x1p52));
    add_part(sum, k, Real(shifted >> 32 | exponent) - (0x1p52 + 0x1p31), upper);
    add_part(sum, k, Real((shifted & 0xFFFFFFFF) | exponent) - 0x1p52, residue);
  }

  Real reduce(Real x) const { return Register::fma(kRound - Register::fma(x, inverse_, all(kRound)), p_, x); }

  Real p_, inverse_;
};

}  // namespace
}  // namespace air
