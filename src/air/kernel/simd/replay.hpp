// The loop that replays a tape, at kWidth times eight points.
#pragma once

#include "simd/lanes.hpp"

namespace air {
namespace {

template <class Lanes, size_t kWidth>
class Replay : Arithmetic<Wide<Lanes, kWidth>> {
  using Base = Arithmetic<Wide<Lanes, kWidth>>;
  using Base::add_slots, Base::decode, Base::dot, Base::encode, Base::load, Base::store, Base::times;
  using typename Base::Sum;
  using typename Base::Vector;

 public:
  static u32 run(u64 prime, const Batch& batch) {
    return batch.prefetch ? play<true>(prime, batch) : play<false>(prime, batch);
  }

 private:
  template <bool kPrefetch>
  [[gnu::flatten, gnu::noinline]] static u32 play(u64 prime, const Batch& batch) {
    const Replay self(prime, batch.slots);
    u32 failed = 0;
    for (const u32 *code = batch.code, *const end = batch.end; code != end;) {
      const size_t count = *code >> 2;
      if ((*code & 3) == kDot) [[likely]] {
        const u32* const pairs = code + 2;
        if (kPrefetch) self.prefetch(code);
        self.write(code[1], self.dot(count, [&](Sum& sum, size_t k) {
          if (kPrefetch) self.prefetch(pairs + 2 * k);
          self.add_slots(sum, self.at(pairs[2 * k]), self.at(pairs[2 * k + 1]));
        }));
        ++code;
      } else if ((*code & 3) == kOutput) {
        self.output(batch, code[1], self.read(code[2]));
        ++code;
      } else {
        failed |= self.invert(prime, code + 1, count);
      }
      code += 1 + 2 * count;
    }
    return failed;
  }

  Replay(u64 prime, Slot* slots) : Base(prime), slots_(slots) {}

  Slot& at(size_t slot) const { return slots_[slot * kWidth]; }
  // The second operand of a pair is the one that was used longer ago. Not every word names a slot, but a
  // prefetch cannot fault.
  void prefetch(const u32* pair) const {
    for (size_t word = kLookAhead + (kWidth > 1); word < kLookAhead + 2; ++word) {
      const auto address = reinterpret_cast<size_t>(slots_) + pair[word] * kWidth * sizeof(Slot);
      for (size_t k = 0; k < kWidth; ++k)
        __builtin_prefetch(reinterpret_cast<void*>(address + k * sizeof(Slot)));
    }
  }
  Vector read(size_t slot) const { return load(at(slot)); }
  void write(size_t slot, const Vector& value) const { store(at(slot), value); }

  // Montgomery's trick. The results first hold the running products.
  u32 invert(u64 prime, const u32* pairs, size_t count) const {
    Vector product = read(pairs[1]);
    for (size_t k = 1; k < count; ++k) {
      write(pairs[2 * k], product);
      product = times(product, read(pairs[2 * k + 1]));
    }
    Slot plain[kWidth];
    decode(product, plain[0]);
    const u32 zeros = invert_lanes(prime, plain, kWidth);
    product = encode(plain[0]);
    for (size_t k = count - 1; k; --k) {
      write(pairs[2 * k], times(product, read(pairs[2 * k])));
      product = times(product, read(pairs[2 * k + 1]));
    }
    write(pairs[0], product);
    return zeros;
  }

  void output(const Batch& batch, size_t number, Vector value) const {
    if (batch.table) return store(batch.table[number * kWidth], value);
    const Destination& to = batch.destinations[number];
    u32 mask = batch.masks[to.shape];
    if (!mask) return;
    if (batch.factors) {
      for (u32 factor : to.factors) {
        if (factor != kNone) value = times(value, load(batch.factors[factor * kWidth]));
      }
    }
    Slot plain[kWidth];
    decode(value, plain[0]);
    u64* next = batch.values + to.offset + batch.before[to.shape];
    if (mask == ~u32{0} >> (32 - kLanes * kWidth)) {
      __builtin_memcpy(next, plain, sizeof plain);
      return;
    }
    for (; mask; mask &= mask - 1) {
      const int lane = __builtin_ctz(mask);
      *next++ = plain[lane / kLanes].lane[lane % kLanes];
    }
  }

  Slot* slots_;
};

}  // namespace
}  // namespace air
