// Fractions in the kinematics at many points at once, and whole partial fractions at one.
#pragma once

#include "apart/images.hpp"
#include "simd/dispatch.hpp"

namespace air {

// It keeps the powers that it has met, so each thread needs its own. All values are encoded.
class PointValues {
 public:
  // `points` has a row of symbols for each point, and they fill whole slots.
  PointValues(const Splitter& splitter, std::span<const u64> points);

  // These two write to `product`, for as many points as it has. `factor` may be the same.
  void of_poles(std::span<const Pole> poles, std::span<Slot> product);
  void times_monomial(Key monomial, const Slot* factor, std::span<Slot> product);

 private:
  // Of a variable, or of the inverse of a factor: these follow the variables.
  const Slot* power(size_t base, u32 exponent);
  std::vector<Slot> first_power(size_t base) const;

  const Splitter& splitter_;
  const Backend& backend_;
  std::span<const u64> points_;
  std::vector<std::vector<std::vector<Slot>>> powers_;
  Slot one_;
};

// The plain value at a point, which has a value for each symbol. It throws Unlucky on a pole.
u64 value_at(const Splitter& splitter, const PartialFractions& fractions, std::span<const u64> point);

}  // namespace air
