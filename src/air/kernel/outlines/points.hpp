// Fractions in the kinematics at many points at once, and whole partial fractions at one.
#pragma once

#include <atomic>
#include <mutex>

#include "apart/splitter.hpp"
#include "outlines/blocks.hpp"
#include "simd/dispatch.hpp"

namespace air {

// The bases are the variables, then the factors, and then the inverses of these. It keeps the powers that it
// has met, and threads may share it. All values are encoded.
class PointValues {
 public:
  // `points` has a row of symbols for each point, and they fill whole slots.
  PointValues(const Splitter& splitter, std::vector<u64> points);

  // The values of some powers, at all slots. There is at least one.
  using Powers = std::vector<const Slot*>;
  // These give the powers whose product it is. Neighbours in an outline begin with the same ones.
  Powers of_term(const Term& term);
  Powers of_factors(const Poles& poles);
  // The exponent is positive.
  const Slot* power(size_t base, u32 exponent);

 private:
  // The powers of one base are a list that only grows, so reading them takes no lock.
  struct Power {
    std::vector<Slot> values;
    std::mutex mutex;
    std::atomic<bool> is_known;
    std::unique_ptr<Power> next;
  };
  struct Pair {
    std::vector<Slot> values;
    std::once_flag once;
  };
  // Neighbours mostly differ in the first two variables alone, so their products are kept, up to this power.
  static constexpr u32 kPairPowers = 16;

  std::vector<Slot> first_power(size_t base);
  const Slot* pair(u32 first, u32 second);

  const Splitter& splitter_;
  const Backend& backend_;
  const std::vector<u64> points_;
  const size_t variables_, inverses_;
  std::vector<Power> powers_;
  std::vector<Pair> pairs_ = std::vector<Pair>(kPairPowers * kPairPowers);
  std::vector<Slot> ones_;
};

// Multiplies powers out on a run of slots. It starts from the product of those that the last one began with.
class Products {
 public:
  Products(const Prime& prime, size_t begin, size_t size)
      : prime_(prime.p), backend_(backend(prime.p)), begin_(begin), size_(size) {}

  // The values last until the next call.
  const Slot* of(const PointValues::Powers& powers);

 private:
  u64 prime_;
  const Backend& backend_;
  size_t begin_, size_;
  PointValues::Powers last_;
  std::vector<Slot> partial_;  // The products of the first two powers, of the first three, and so on.
};

// The plain value at a point, which has a value for each symbol. It throws Unlucky on a pole.
u64 value_at(const Splitter& splitter, const PartialFractions& fractions, std::span<const u64> point);

}  // namespace air
