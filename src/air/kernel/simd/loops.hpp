// The vector loops, written once for all lane types.
#pragma once

#include "simd/replay.hpp"
#include "simd/tiles.hpp"
#include "simd/vertices.hpp"

namespace air {
namespace {

template <class Lanes>
struct Loops : Arithmetic<Lanes> {
  using Arithmetic<Lanes>::Arithmetic;
  using Sum = typename Lanes::Sum;
  using Vector = typename Lanes::Vector;

  static u32 replay(u64 prime, const Batch& batch) {
    if constexpr (Lanes::kWidest >= 4) {
      if (batch.width == 4) return Replay<Lanes, 4>::run(prime, batch);
    }
    if constexpr (Lanes::kWidest >= 2) {
      if (batch.width == 2) return Replay<Lanes, 2>::run(prime, batch);
    }
    return Replay<Lanes, 1>::run(prime, batch);
  }

  // Keeps two pairs (N, D) with N + f D = 0 at the points so far: `best`, of least degree, and `other`. A new
  // point is met by the combination of the two in which their errors cancel, and by `best` times (t - node).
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
        for (size_t j = 0; j < 2 * width; ++j) fit.quotients[2 * lane * width + j] = best[j].lane[lane];
        if (!--open) return;
      }
      const Vector other_error = lanes.times(error(other, other_terms), minus),
                   node = lanes.load(fit.nodes[k]);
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

  using Several = Arithmetic<Wide<Lanes, Lanes::kWidest>>;
  static_assert(kVandermondeBlock % Lanes::kWidest == 0);

  [[gnu::flatten]] static void correlate(u64 prime, const Vandermonde& system) {
    const Several lanes(prime);
    for (size_t k = system.begin; k < system.end; k += Lanes::kWidest) {
      const size_t count = k < system.size ? system.size - k : 0;
      lanes.store(system.numerators[k], lanes.dot(count, [&](auto& sum, size_t t) {
        lanes.add(sum, lanes.repeat(system.slots[t]), lanes.splat_each(system.master + k + t + 1, 1));
      }));
    }
  }

  [[gnu::flatten]] static void evaluate(u64 prime, const Vandermonde& system) {
    static_assert(kHornerStep <= kFold);
    const Several lanes(prime);
    for (size_t i = system.begin; i < system.end; i += Lanes::kWidest) {
      const u64* const powers = system.powers + i * kHornerStep;
      typename Several::Vector value{};
      for (size_t block = (system.size + kHornerStep - 1) / kHornerStep; block--;) {
        const Slot* const coefficients = system.numerators + block * kHornerStep;
        auto sum = lanes.resume(lanes.repeat(*coefficients));
        for (size_t k = 1; k < kHornerStep; ++k)
          lanes.add(sum, lanes.repeat(coefficients[k]), lanes.splat_each(powers + k - 1, kHornerStep));
        lanes.add(sum, value, lanes.splat_each(powers + kHornerStep - 1, kHornerStep));
        value = lanes.finish(sum);
      }
      lanes.store(system.slots[i], value);
    }
  }

  static void transform(u64 prime, const Transform& job) {
    const Loops lanes(prime);
    if (!job.factors) return lanes.split(job.roots, job.slots, job.size, 0);
    for (size_t k = 0; k < job.size; ++k)
      lanes.store(job.slots[k], lanes.times(lanes.load(job.slots[k]), lanes.splat(job.factors[k])));
    lanes.join(job.roots, job.slots, job.size, 0);
  }

  [[gnu::always_inline]] Vector plus(const Vector& a, const Vector& b, const Vector& factor) const {
    Sum sum = this->resume(a);
    this->add(sum, b, factor);
    return this->finish(sum);
  }

  // Depth first, so that a block stays in the cache once it fits.
  void split(const u64* roots, Slot* slots, size_t size, size_t block) const {
    const size_t half = size / 2;
    const Vector root = this->splat(roots[2 * block]), minus_root = this->splat(roots[2 * block + 1]);
    for (size_t k = 0; k < half; ++k) {
      const Vector a = this->load(slots[k]), b = this->load(slots[half + k]);
      this->store(slots[k], plus(a, b, root));
      this->store(slots[half + k], plus(a, b, minus_root));
    }
    if (half < 2) return;
    split(roots, slots, half, 2 * block);
    split(roots, slots + half, half, 2 * block + 1);
  }

  void join(const u64* roots, Slot* slots, size_t size, size_t block) const {
    const size_t half = size / 2;
    if (half >= 2) {
      join(roots, slots, half, 2 * block);
      join(roots, slots + half, half, 2 * block + 1);
    }
    const Vector root = this->splat(roots[2 * block]), minus_root = this->splat(roots[2 * block + 1]);
    const Vector one = this->splat(roots[0]);
    for (size_t k = 0; k < half; ++k) {
      const Vector a = this->load(slots[k]), b = this->load(slots[half + k]);
      Sum difference = this->start();
      this->add(difference, a, root);
      this->add(difference, b, minus_root);
      this->store(slots[k], plus(a, b, one));
      this->store(slots[half + k], this->finish(difference));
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

  static constexpr Backend backend(const char* name) {
    return {name,
            Lanes::kWidest,
            encode_all,
            decode_all,
            replay,
            VertexLoop<Lanes>::substitute,
            fit,
            multiply,
            correlate,
            evaluate,
            transform,
            TileLoops<Lanes>::multiply_tiles,
            TileLoops<Lanes>::multiply_block,
            TileLoops<Lanes>::multiply_slots,
            TileLoops<Lanes>::sum_runs};
  }
};

}  // namespace
}  // namespace air
