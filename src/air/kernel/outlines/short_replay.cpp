#include "outlines/short_replay.hpp"

#if defined(__x86_64__)

#include <immintrin.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstring>

#include "core/threads.hpp"

#define AIR_AVX2 [[gnu::target("avx2")]]

namespace air {
namespace {

constexpr size_t kParts = 4, kPoints = kParts * kLanes;

// Residues in Montgomery's form with R = 2^32, and of a size up to p. Eight products are then below p R / 2,
// and so their reduction is again of a size up to p.
struct alignas(sizeof(Slot)) Value {
  i32 lane[kPoints];
};
constexpr size_t kFold = 8;

class Player {
 public:
  Player(const Loaded& loaded, const Prime& prime)
      : tape_(*loaded.tape),
        prime_(prime),
        unit_(prime.of(i64{1} << 32)),
        one_(repeated(unit_)),
        slots_(make_slots(tape_.slots() * sizeof(Value) / sizeof(Slot))),
        values_(reinterpret_cast<Value*>(slots_.get())) {
    for (int step = 0; step < 5; ++step) inverse_ *= 2 - u32(prime.p) * inverse_;
    for (const auto& [slot, constant] : tape_.loads())
      values_[slot] = repeated(prime.mul(loaded.constants[constant], unit_));
  }

  // Calls output(number, value) at the points from `first` on, and returns a bit for each that failed.
  AIR_AVX2 u32 play(const Wanted& wanted, size_t first, const auto& output) {
    for (size_t lane = 0; lane < kPoints; ++lane) {
      const u64* const point = &wanted.points[std::min(first + lane, wanted.count - 1) * tape_.symbols()];
      for (size_t k = 0; k < tape_.symbols(); ++k) values_[k].lane[lane] = i32(prime_.mul(point[k], unit_));
    }
    u32 failed = 0;
    for (const u32 *code = tape_.words().data(), *const end = code + tape_.words().size(); code != end;) {
      const size_t count = *code >> 2;
      if ((*code & 3) == kDot) [[likely]] {
        dot(++code, count);
      } else if ((*code & 3) == kOutput) {
        if (const u32 number = tape_.numbers()[*++code]; number != kNone) output(number, values_[code[1]]);
      } else {
        failed |= invert(code + 1, count);
      }
      code += 1 + 2 * count;
    }
    return failed;
  }

  AIR_AVX2 void multiply(const Value& a, const Value& b, Value& product) const {
    Sum sum{};
    add(sum, a, b);
    finish(sum, product);
  }
  // To plain residues.
  AIR_AVX2 void decode(const Value& value, u64* plain) const {
    Value small;
    multiply(value, repeated(1), small);
    const i32 p = i32(prime_.p);
    for (size_t k = 0; k < kPoints; ++k) plain[k] = u32(small.lane[k] + (small.lane[k] >> 31 & p));
  }

 private:
  struct Sum {
    __m256i even[kParts], odd[kParts];
  };

  static Value repeated(u64 residue) {
    Value value;
    std::ranges::fill(value.lane, i32(residue));
    return value;
  }
  AIR_AVX2 static __m256i odd_lanes(__m256i all) { return __m256i(_mm256_movehdup_ps(__m256(all))); }

  AIR_AVX2 static void add(Sum& sum, const Value& a, const Value& b) {
#pragma GCC unroll 4
    for (size_t k = 0; k < kParts; ++k) {
      const __m256i x = reinterpret_cast<const __m256i*>(&a)[k], y = reinterpret_cast<const __m256i*>(&b)[k];
      sum.even[k] += _mm256_mul_epi32(x, y);
      sum.odd[k] += _mm256_mul_epi32(odd_lanes(x), odd_lanes(y));
    }
  }
  AIR_AVX2 void finish(const Sum& sum, Value& result) const {
    const __m256i p = _mm256_set1_epi32(i32(prime_.p)), inverse = _mm256_set1_epi32(i32(inverse_));
#pragma GCC unroll 4
    for (size_t k = 0; k < kParts; ++k) {
      const __m256i even = sum.even[k] - _mm256_mul_epi32(_mm256_mul_epi32(sum.even[k], inverse), p);
      const __m256i odd = sum.odd[k] - _mm256_mul_epi32(_mm256_mul_epi32(sum.odd[k], inverse), p);
      reinterpret_cast<__m256i*>(&result)[k] = _mm256_blend_epi32(odd_lanes(even), odd, 0xAA);
    }
  }

  // Not every word names a slot, but a prefetch cannot fault.
  void prefetch(const u32* word) const {
    const auto address = reinterpret_cast<size_t>(values_) + word[kLookAhead + 1] * sizeof(Value);
    for (size_t byte = 0; byte < sizeof(Value); byte += sizeof(Slot))
      __builtin_prefetch(reinterpret_cast<void*>(address + byte));
  }

  // The result, and then the pairs.
  [[gnu::always_inline]] AIR_AVX2 void dot(const u32* words, size_t count) const {
    Sum sum{};
    prefetch(words - 1);
    for (size_t k = 0, end = std::min(count, kFold);; end = std::min(count, end + kFold - 1)) {
      for (; k < end; ++k) {
        prefetch(words + 1 + 2 * k);
        add(sum, values_[words[1 + 2 * k]], values_[words[2 + 2 * k]]);
      }
      if (k == count) return finish(sum, values_[*words]);
      Value so_far;
      finish(sum, so_far);
      add(sum = {}, so_far, one_);
    }
  }

  // Montgomery's trick, as in simd/replay.hpp.
  [[gnu::noinline]] AIR_AVX2 u32 invert(const u32* pairs, size_t count) const {
    Value product = values_[pairs[1]];
    for (size_t k = 1; k < count; ++k)
      multiply(values_[pairs[2 * k]] = product, values_[pairs[2 * k + 1]], product);
    Slot plain[kParts];
    decode(product, reinterpret_cast<u64*>(plain));
    const u32 zeros = invert_lanes(prime_.p, plain, kParts);
    for (size_t k = 0; k < kPoints; ++k) product.lane[k] = i32(plain[k / kLanes].lane[k % kLanes]);
    multiply(product, repeated(prime_.mul(unit_, unit_)), product);
    for (size_t k = count - 1; k; --k) {
      multiply(product, values_[pairs[2 * k]], values_[pairs[2 * k]]);
      multiply(product, values_[pairs[2 * k + 1]], product);
    }
    values_[pairs[0]] = product;
    return zeros;
  }

  const Tape& tape_;
  const Prime prime_;
  const u64 unit_;
  u32 inverse_ = u32(prime_.p);
  const Value one_;
  const Slots slots_;
  Value* const values_;
};

// Which of a batch's points a shape has.
u32 mask_of(const Wanted& wanted, size_t shape, size_t batch) {
  const size_t bytes = (wanted.count + 7) / 8;
  u32 mask = 0;
  std::memcpy(&mask, &wanted.masks[shape * bytes + batch * kParts], std::min(kParts, bytes - batch * kParts));
  return mask;
}

}  // namespace

std::vector<u64> sample_short(const Loaded& main, const Loaded& clearing, std::span<const u32> factors,
                              const Prime& prime, const Wanted& wanted, std::span<u64> values,
                              unsigned threads, size_t memory) {
  require(__builtin_cpu_supports("avx2") && prime.p < kMaxShortPrime && main.tape && clearing.tape &&
          wanted.count);
  const size_t outputs = main.tape->outputs(), shapes = wanted.masks.size() / ((wanted.count + 7) / 8);
  const size_t batches = (wanted.count + kPoints - 1) / kPoints;
  require(wanted.shapes.size() == outputs && factors.size() == 3 * outputs &&
          wanted.points.size() == wanted.count * main.tape->symbols());
  // For each batch and shape, how many points it had before. The last row has the totals.
  std::vector<u32> before((batches + 1) * shapes);
  for (size_t k = 0; k < batches * shapes; ++k)
    before[k + shapes] = before[k] + std::popcount(mask_of(wanted, k % shapes, k / shapes));
  std::vector<size_t> offsets{0};
  for (const u32 shape : wanted.shapes)
    offsets.push_back(offsets.back() + before.at(batches * shapes + shape));
  require(offsets.back() == values.size());

  std::vector<u32> failed(batches);
  std::atomic<size_t> taken = 0;
  const size_t players = std::max<size_t>(memory / sizeof(Value) / (main.tape->slots() + 1), 1);
  parallel_for(std::min({players, batches, size_t{threads}}), threads, [&](size_t, unsigned) {
    Player player(main, prime), clearer(clearing, prime);
    std::vector<Value> table(clearing.tape->outputs());
    for (size_t batch; (batch = taken++) < batches; poll()) {
      const size_t first = batch * kPoints;
      failed[batch] =
          clearer.play(wanted, first, [&](u32 number, const Value& value) { table[number] = value; });
      failed[batch] |= player.play(wanted, first, [&](u32 number, Value value) {
        u32 mask = mask_of(wanted, wanted.shapes[number], batch);
        if (!mask) return;
        for (const u32 factor : factors.subspan(3 * number, 3)) {
          if (factor != kNone) player.multiply(value, table.at(factor), value);
        }
        u64 plain[kPoints];
        player.decode(value, plain);
        u64* next = &values[offsets[number] + before[batch * shapes + wanted.shapes[number]]];
        for (; mask; mask &= mask - 1) *next++ = plain[std::countr_zero(mask)];
      });
    }
  });
  std::vector<u64> points;
  for (size_t point = 0; point < wanted.count; ++point) {
    if (failed[point / kPoints] >> point % kPoints & 1) points.push_back(point);
  }
  return points;
}

}  // namespace air

#else

std::vector<air::u64> air::sample_short(const Loaded&, const Loaded&, std::span<const u32>, const Prime&,
                                        const Wanted&, std::span<u64>, unsigned, size_t) {
  throw std::invalid_argument("this processor has no AVX2");
}

#endif
