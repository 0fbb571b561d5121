// The vector loops, written once. A lane type provides
//
//   Lanes(prime)              Vector, Sum
//   load(slot), store(slot)   splat(word): one encoded residue in all lanes
//   encode(slot), decode(vector, slot)
//   start(), resume(vector), add(sum, a, b), finish(sum)
//
// and proves that a sum of kFold products on top of one residue does not overflow.
#pragma once

#include "backend.hpp"

namespace air {
namespace {

constexpr size_t kFold = 8;

template <class Lanes>
struct Loops : Lanes {
  using Lanes::add, Lanes::finish, Lanes::load, Lanes::resume, Lanes::splat, Lanes::start, Lanes::store;
  using Lanes::Lanes;
  using Sum = typename Lanes::Sum;
  using Vector = typename Lanes::Vector;

  [[gnu::always_inline]] Vector times(const Vector& a, const Vector& b) const {
    Sum sum = start();
    add(sum, a, b);
    return finish(sum);
  }

  // term(sum, k) adds product k.
  template <class Term>
  [[gnu::always_inline]] Vector dot(size_t count, const Term& term) const {
    Sum sum = start();
    size_t k = 0;
    while (count - k > kFold) {
#pragma GCC unroll 8
      for (size_t j = 0; j < kFold; ++j) term(sum, k + j);
      k += kFold;
      sum = resume(finish(sum));
    }
    for (; k < count; ++k) term(sum, k);
    return finish(sum);
  }

  // Montgomery's trick. The results first hold the running products.
  bool invert(u64 prime, Slot* slots, const u32* pairs, size_t count) const {
    Vector product = load(slots[pairs[1]]);
    for (size_t k = 1; k < count; ++k) {
      store(slots[pairs[2 * k]], product);
      product = times(product, load(slots[pairs[2 * k + 1]]));
    }
    Slot plain;
    this->decode(product, plain);
    if (!invert_lanes(prime, plain)) return false;
    product = this->encode(plain);
    for (size_t k = count - 1; k; --k) {
      store(slots[pairs[2 * k]], times(product, load(slots[pairs[2 * k]])));
      product = times(product, load(slots[pairs[2 * k + 1]]));
    }
    store(slots[pairs[0]], product);
    return true;
  }

  [[gnu::always_inline]] void output(const Batch& batch, u32 number, Vector value) const {
    if (batch.table) return store(batch.table[number], value);
    const Destination& to = batch.destinations[number];
    u32 mask = batch.masks[to.shape];
    if (!mask) return;
    if (batch.factors) {
      for (u32 factor : to.factors) {
        if (factor != kNone) value = times(value, load(batch.factors[factor]));
      }
    }
    Slot plain;
    this->decode(value, plain);
    u64* next = batch.values + to.offset + batch.before[to.shape];
    if (mask == 0xff) {
      __builtin_memcpy(next, &plain, sizeof plain);
      return;
    }
    for (; mask; mask &= mask - 1) *next++ = plain.lane[__builtin_ctz(mask)];
  }

  static bool replay(u64 prime, const Batch& batch) {
    const Loops lanes(prime);
    Slot* const slots = batch.slots;
    for (const u32 *code = batch.code, *const end = batch.end; code != end;) {
      const size_t count = *code >> 2;
      if ((*code & 3) == kDot) [[likely]] {
        const u32* const pairs = code + 2;
        lanes.store(slots[code[1]], lanes.dot(count, [&](Sum& sum, size_t k) {
          lanes.add(sum, lanes.load(slots[pairs[2 * k]]), lanes.load(slots[pairs[2 * k + 1]]));
        }));
        ++code;
      } else if ((*code & 3) == kOutput) {
        lanes.output(batch, code[1], lanes.load(slots[code[2]]));
      } else if (!lanes.invert(prime, slots, code + 1, count)) {
        return false;
      }
      code += 1 + 2 * count;
    }
    return true;
  }

  // Keeps two pairs (N, D) with N + f D = 0 at the points so far: `best`, of least degree, and `other`. A new point is
  // met by the combination of the two in which their errors cancel, and by `best` times (t - node).
  static void fit(u64 prime, const Fit& fit) {
    const Loops lanes(prime);
    const size_t width = fit.width;
    Slot *best = fit.work, *other = fit.work + 2 * width, plain;
    __builtin_memset(fit.work, 0, 4 * width * sizeof(Slot));
    for (u64& word : plain.lane) word = prime - 1;
    const Vector minus = lanes.encode(plain);
    // A pair is N and then D. The error is N + f D, so N is minus the numerator.
    lanes.store(best[width], minus);
    lanes.store(other[0], minus);
    for (int lane = 0; lane < kLanes; ++lane) fit.used[lane] = 0;

    for (size_t k = 0, open = kLanes; k < fit.points; ++k) {
      const u64* const powers = fit.powers + k * width;
      const auto error = [&](const Slot* pair, size_t terms) {
        const auto at_node = [&](const Slot* polynomial) {
          return lanes.dot(terms, [&](Sum& sum, size_t j) {
            lanes.add(sum, lanes.load(polynomial[j]), lanes.splat(powers[j]));
          });
        };
        Sum sum = lanes.resume(at_node(pair));
        lanes.add(sum, lanes.load(fit.values[k]), at_node(pair + width));
        return lanes.finish(sum);
      };
      const size_t best_terms = k / 2 + 1, other_terms = (k + 1) / 2 + 1;
      const Vector best_error = error(best, best_terms);
      lanes.store(plain, best_error);
      for (int lane = 0; lane < kLanes; ++lane) {
        if (plain.lane[lane] || fit.used[lane]) continue;
        fit.used[lane] = u32(k + 1);
        for (size_t j = 0; j < width; ++j) fit.denominators[lane * width + j] = best[width + j].lane[lane];
        if (!--open) return;
      }
      const Vector other_error = lanes.times(error(other, other_terms), minus), node = lanes.load(fit.nodes[k]);
      for (size_t half = 0; half <= width; half += width) {
        Slot *const a = best + half, *const b = other + half;
        Vector below = lanes.load(a[width - 1]);
        for (size_t j = 0; j <= best_terms; ++j) {
          const Vector here = lanes.load(a[j]);
          Sum mixed = lanes.start(), shifted = lanes.resume(below);
          lanes.add(mixed, here, other_error);
          lanes.add(mixed, lanes.load(b[j]), best_error);
          lanes.add(shifted, here, node);
          lanes.store(b[j], lanes.finish(mixed));
          lanes.store(a[j], lanes.finish(shifted));
          below = here;
        }
      }
      Slot* const previous = best;
      best = other;
      other = previous;
    }
  }

  static void multiply(u64 prime, const Triangle& triangle) {
    const Loops lanes(prime);
    Slot *const slots = triangle.slots, *const work = triangle.work;
    for (const u32* line = triangle.lines; line != triangle.end; line += *line + 1) {
      const size_t length = *line;
      for (size_t k = 0; k < length; ++k) work[k] = slots[line[1 + k]];
      for (size_t k = 0; k < length; ++k) {
        const size_t first = triangle.lower ? 0 : k, count = triangle.lower ? k + 1 : length - k;
        const u64* const row = triangle.matrix + k * triangle.stride + first;
        lanes.store(slots[line[1 + k]], lanes.dot(count, [&](Sum& sum, size_t j) {
          lanes.add(sum, lanes.load(work[first + j]), lanes.splat(row[j]));
        }));
      }
    }
  }

  static void encode_all(u64 prime, Slot* slots, size_t count) {
    const Loops lanes(prime);
    for (size_t k = 0; k < count; ++k) lanes.store(slots[k], lanes.encode(slots[k]));
  }

  static void decode_all(u64 prime, Slot* slots, size_t count) {
    const Loops lanes(prime);
    for (size_t k = 0; k < count; ++k) lanes.decode(lanes.load(slots[k]), slots[k]);
  }

  static constexpr Backend backend(const char* name) { return {name, encode_all, decode_all, replay, fit, multiply}; }
};

}  // namespace
}  // namespace air
