// An integral in 36 bytes, and a table that numbers integrals.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <vector>

#include "core/words.hpp"

namespace air {

constexpr int kMaxIndices = 31;
// Seeds stay this far inside a byte, so that a shift cannot wrap an index.
constexpr int kMaxPower = 120;

struct Integral {
  std::array<i8, kMaxIndices + 1> index{};  // The last is zero.
  u32 family = 0;

  std::array<u64, 4> words() const {
    std::array<u64, 4> result;
    std::memcpy(result.data(), index.data(), sizeof result);
    return result;
  }
  bool operator==(const Integral& other) const {
    const auto a = words(), b = other.words();
    return !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]) | (family ^ other.family));
  }
  bool operator<(const Integral& other) const {
    return std::pair(family, words()) < std::pair(other.family, other.words());
  }

  Integral shifted(const Integral& shift) const {
    Integral result{{}, family};
    for (size_t k = 0; k < index.size(); ++k) result.index[k] = i8(index[k] + shift.index[k]);
    return result;
  }
  // The integral of its sector that has neither dots nor numerators.
  Integral corner() const {
    Integral result{{}, family};
    for (size_t k = 0; k < index.size(); ++k) result.index[k] = index[k] > 0;
    return result;
  }

  // The family, above a bit for each positive index.
  u64 sector() const {
    constexpr u64 kLow = 0x7f7f7f7f7f7f7f7f, kGather = 0x0002040810204081;
    const auto word = words();
    u32 lines = 0;
    for (int k = 0; k < 4; ++k) {
      const u64 positive = ((word[k] & kLow) + kLow) & ~word[k] & ~kLow;
      lines |= u32(positive * kGather >> 56) << 8 * k;
    }
    return u64(family) << 32 | lines;
  }
  // A bit for each index that has this value.
  u32 equal_to(i8 value) const {
    constexpr u64 kLow = 0x7f7f7f7f7f7f7f7f, kGather = 0x0002040810204081;
    u32 bits = 0;
    for (int k = 0; const u64 word : words()) {
      const u64 rest = word ^ u8(value) * u64{0x0101010101010101};
      bits |= u32((~(((rest & kLow) + kLow) | rest) & ~kLow) * kGather >> 56) << 8 * k++;
    }
    return bits;
  }
  int dots() const {
    int sum = 0;
    for (i8 power : index) sum += u8(power > 1 ? power - 1 : 0);
    return sum;
  }
  int rank() const {
    int sum = 0;
    for (i8 power : index) sum += u8(power < 0 ? -power : 0);
    return sum;
  }
};
static_assert(sizeof(Integral) == 36 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

// The order of air.family.integral.weight, within one family.
using Weight = std::array<u64, 6>;

inline Weight weight(const Integral& integral, bool prefer_dots) {
  const u32 lines = u32(integral.sector());
  Integral sizes;
  for (size_t k = 0; k < sizes.index.size(); ++k) {
    sizes.index[k] = i8(integral.index[k] < 0 ? -integral.index[k] : integral.index[k]);
  }
  const u64 dots = integral.dots(), rank = integral.rank();
  const auto word = sizes.words();
  return {u64(__builtin_popcount(lines)) << 32 | lines,
          prefer_dots ? rank << 32 | dots : dots << 32 | rank,
          word[3],
          word[2],
          word[1],
          word[0]};
}

inline u64 mix(u64 a, u64 b) {
  const u128 product = u128(a ^ 0x9e3779b97f4a7c15) * (b ^ 0xd1b54a32d192ed03);
  return u64(product) ^ u64(product >> 64);
}
inline u64 hash(u64 word) { return mix(word, 0); }
inline u64 hash(const Integral& integral) {
  const auto word = integral.words();
  return mix(mix(word[0], word[1]), mix(word[2], word[3]) + integral.family);
}

// Numbers keys in the order in which they come.
template <class Key>
class Numbering {
 public:
  size_t size() const { return keys_.size(); }
  const Key& operator[](u32 number) const { return keys_[number]; }

  const std::vector<Key>& keys() const { return keys_; }

  // To save, load or shorten the keys; `restore` must follow a change.
  std::vector<Key>& state() { return keys_; }
  void restore() {
    slots_ = std::vector<u32>();
    index(std::max(kLeastSlots, std::bit_ceil(2 * keys_.size())));
  }

  // It keeps room for about as many keys as it had.
  void clear() {
    slots_.assign(std::max(kLeastSlots, std::bit_ceil(8 * keys_.size())), kNone);
    keys_.clear();
  }

  bool contains(const Key& key) const { return find(key) != kNone; }
  u32 find(const Key& key) const {
    const u32 found = slots_[slot(key, hash(key))];
    return found == kNone ? kNone : found & mask();
  }
  u32 insert(const Key& key) {
    return insert_if(key, [] { return true; });
  }
  // A new key that is not wanted gets kNone.
  u32 insert_if(const Key& key, const auto& is_wanted) {
    const u64 hashed = hash(key);
    u32& found = slots_[slot(key, hashed)];
    return found != kNone ? found & mask() : is_wanted() ? append(key, hashed, found) : kNone;
  }

 private:
  static constexpr size_t kLeastSlots = 16;

  // A slot has a number in its low bits, and a part of the hash above: a miss seldom looks at a key.
  u32 mask() const { return u32(slots_.size() - 1); }
  u32 tag(u64 hashed) const { return u32(hashed >> 32) & ~mask(); }

  [[gnu::noinline]] u32 append(const Key& key, u64 hashed, u32& free) {
    const u32 number = u32(keys_.size());
    keys_.push_back(key);
    free = tag(hashed) | number;
    if (2 * keys_.size() > slots_.size()) index((slots_.size() < 4096 ? 4 : 2) * slots_.size());
    return number;
  }

  void index(size_t slots) {
    slots_.assign(slots, kNone);
    for (u32 number = 0; number < keys_.size(); ++number) {
      const u64 hashed = hash(keys_[number]);
      size_t at = hashed & mask();
      while (slots_[at] != kNone) at = (at + 1) & mask();
      slots_[at] = tag(hashed) | number;
    }
  }

  [[gnu::always_inline]] size_t slot(const Key& key, u64 hashed) const {
    const u32 mask = this->mask(), tag = this->tag(hashed);
    for (size_t at = hashed & mask;; at = (at + 1) & mask) {
      const u32 found = slots_[at];
      if (found == kNone || ((found & ~mask) == tag && keys_[found & mask] == key)) return at;
    }
  }

  std::vector<Key> keys_;
  std::vector<u32> slots_ = std::vector<u32>(kLeastSlots, kNone);
};

}  // namespace air
