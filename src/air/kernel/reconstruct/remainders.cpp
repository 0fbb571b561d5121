#include "reconstruct/remainders.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace air {
namespace {

constexpr i64 kDecimalBase = 10'000'000'000'000'000;
constexpr u128 kBinaryBase = u128{1} << 64;
// The leading words tell too little of a longer one.
constexpr int kMostQuotientBits = 48;

// A signed integer of fixed length in two's complement, lowest word first.
using Long = std::vector<u64>;

void multiply(std::vector<u64>& words, u64 factor, u128 base) {
  u128 carry = 0;
  for (u64& word : words) {
    carry += u128(word) * factor;
    word = u64(carry % base);
    carry /= base;
  }
  if (carry) words.push_back(u64(carry));
}

// M, and the table of the M/p_i.
void tabulate(std::span<const u64> primes, u128 base, std::vector<u64>& modulus,
              std::vector<u64>& cofactors) {
  modulus = {1};
  for (u64 prime : primes) multiply(modulus, prime, base);
  cofactors.resize(modulus.size() * primes.size());
  for (size_t k = 0; k < primes.size(); ++k) {
    u128 rest = 0;
    for (size_t word = modulus.size(); word--; rest %= primes[k]) {
      rest = rest * base + modulus[word];
      cofactors[word * primes.size() + k] = u64(rest / primes[k]);
    }
  }
}

// (x, y) = (a x + b y, c x + d y), for factors below 2^62.
void transform(Long& x, Long& y, i64 a, i64 b, i64 c, i64 d) {
  i128 first = 0, second = 0;
  for (size_t k = 0; k < x.size(); ++k, first >>= 64, second >>= 64) {
    first += i128(x[k]) * a + i128(y[k]) * b;
    second += i128(x[k]) * c + i128(y[k]) * d;
    x[k] = u64(first);
    y[k] = u64(second);
  }
}

Long widened(std::span<const u64> words, size_t length) {
  Long wide(length);
  std::ranges::copy(words, wide.begin());
  return wide;
}

void make_positive(Long& x, Long& companion) {
  if (i64(x.back()) < 0) transform(x, companion, -1, 0, 0, -1);
}

int bit_length(const Long& x) {
  for (size_t k = x.size(); k--;) {
    if (x[k]) return int(64 * k + 64) - __builtin_clzll(x[k]);
  }
  return 0;
}

i64 shifted(const Long& x, int shift) {
  return i64((u128(x[shift / 64 + 1]) << 64 | x[shift / 64]) >> shift % 64);
}

// Euclid's algorithm on two remainders, each of which is its cofactor times the second modulo the first. It
// meets a fraction just before a large quotient (Monagan, ISSAC 2004). Lehmer's method runs it on the leading
// words; a step that these get slightly wrong still keeps the lattice, and is righted by the next.
struct Euclid {
  Long r0, r1, t0 = Long(r0.size()), t1 = widened(std::array<u64, 1>{1}, r0.size());

  // It asks `stop` before each quotient of `slack` bits or more, and returns whether that has ended it.
  bool run(int slack, const auto& stop) {
    for (order(); const int small = bit_length(r1); order()) {
      const int large = bit_length(r0), shift = std::max(large - 62, 0);
      if (large - small >= slack && stop()) return true;
      if (large - small >= kMostQuotientBits) {
        shorten(large - small - 31, shift);
        continue;
      }
      i64 x = shifted(r0, shift), y = shifted(r1, shift), a = 1, b = 0, c = 0, d = 1;
      do {
        const i64 quotient = x / y;
        x = std::exchange(y, x - quotient * y);
        a = std::exchange(c, a - quotient * c);
        b = std::exchange(d, b - quotient * d);
      } while (y > (shift ? i64{1} << 33 : 0) && x >> slack < y);
      transform(r0, r1, a, b, c, d);
      transform(t0, t1, a, b, c, d);
    }
    return false;
  }

  std::vector<u64> denominator() const {
    Long size = t1, spare = t0;
    make_positive(size, spare);
    size.resize((bit_length(size) + 63) / 64);
    return size;
  }

 private:
  void order() {
    make_positive(r0, t0);
    make_positive(r1, t1);
    if (std::lexicographical_compare(r0.rbegin(), r0.rend(), r1.rbegin(), r1.rend())) {
      std::swap(r0, r1);
      std::swap(t0, t1);
    }
  }

  // Takes the part of a long quotient that lies above its last `bits`.
  void shorten(int bits, int shift) {
    Long r = r1, t = t1;
    for (; bits > 0; bits -= 60)
      transform(r, t, i64{1} << std::min(bits, 60), 0, 0, i64{1} << std::min(bits, 60));
    const i64 quotient = shifted(r0, shift) / shifted(r, shift);
    transform(r0, r, 1, -quotient, 0, 1);
    transform(t0, t, 1, -quotient, 0, 1);
  }
};

void print_eight(u32 number, char* out) {
  static constexpr auto kPairs = [] {
    std::array<std::array<char, 2>, 100> pairs;
    for (int k = 0; k < 100; ++k) pairs[k] = {char('0' + k / 10), char('0' + k % 10)};
    return pairs;
  }();
  const u32 high = number / 10000, low = number % 10000;
  for (const u32 pair : {high / 100, high % 100, low / 100, low % 100})
    out = std::copy_n(kPairs[pair].data(), 2, out);
}

}  // namespace

Remainders::Remainders(std::span<const u64> moduli, u64 check_modulus)
    : primes(moduli.begin(), moduli.end()), check(check_modulus) {
  if (moduli.empty() || moduli.size() > 4000)
    throw std::length_error("a coefficient has integers of over 60,000 digits");
  const auto others = [&](const Prime& prime, u64 without) {
    u64 result = 1;
    for (u64 other : moduli) result = other == without ? result : prime.mul(result, other % prime.p);
    return result;
  };
  for (const Prime& prime : primes) {
    bits += std::log2(double(prime.p));
    reciprocals_.push_back(1 / double(prime.p));
    inverses.push_back(prime.invert(others(prime, prime.p)));
    cofactors_at_check.push_back(others(check, prime.p));
  }
  cofactors_at_check.push_back(check.negate(others(check, 0)));
  tabulate(moduli, kBinaryBase, binary_modulus_, binary_cofactors_);
  tabulate(moduli, kDecimalBase, decimal_modulus_, decimal_cofactors_);
}

char* Remainders::print(const u64* shares, u64 wraps, bool& negative, char* out) const {
  const size_t count = size();
  if (count == 1) {
    negative = wraps;
    return std::to_chars(out, out + 16, wraps ? primes[0].p - shares[0] : shares[0]).ptr;
  }
  thread_local std::vector<i64> storage;
  storage.resize(decimal_modulus_.size());
  const std::span<i64> words = storage;
  i128 carry = 0;
  for (size_t word = 0; word < words.size(); ++word) {
    u128 products = 0;
    for (size_t k = 0; k < count; ++k) products += u128(shares[k]) * decimal_cofactors_[word * count + k];
    i128 sum = carry + i128(products) - i128(u128(wraps) * decimal_modulus_[word]);
    // The quotient is below 2^62, so its estimate in doubles leaves a rest that 64-bit division can take.
    const i64 estimate = i64(double(i64(sum >> 54)) * (0x1p54 / double(kDecimalBase)));
    sum -= i128(estimate) * kDecimalBase;
    carry = estimate;
    for (; sum != i64(sum); sum -= (sum < 0 ? -512 : 512) * kDecimalBase) carry += sum < 0 ? -512 : 512;
    const i64 rest = i64(sum) % kDecimalBase;
    carry += i64(sum) / kDecimalBase - (rest < 0);
    words[word] = rest < 0 ? rest + kDecimalBase : rest;
  }
  negative = carry < 0;
  for (i64 borrow = 0; i64& word : words.first(negative ? words.size() : 0)) {
    word = -word - borrow;
    borrow = word < 0;
    word += borrow * kDecimalBase;
  }
  size_t top = words.size() - 1;
  while (top && !words[top]) --top;
  for (out = std::to_chars(out, out + 16, words[top]).ptr; top--; out += 16) {
    print_eight(u32(words[top] / 100'000'000), out);
    print_eight(u32(words[top] % 100'000'000), out + 8);
  }
  return out;
}

std::vector<u64> Remainders::integer(const u64* shares, u64 wraps) const {
  Long words(binary_modulus_.size() + 1);
  i128 sum = 0;
  for (size_t word = 0; word + 1 < words.size(); ++word, sum >>= 64) {
    for (size_t k = 0; k < size(); ++k) sum += u128(shares[k]) * binary_cofactors_[word * size() + k];
    sum -= u128(wraps) * binary_modulus_[word];
    words[word] = u64(sum);
  }
  words.back() = u64(sum);
  return words;
}

std::optional<Remainders::Fraction> Remainders::fraction(const u64* shares, u64 wraps,
                                                         std::span<const u64> divisor) const {
  Euclid found{widened(binary_modulus_, binary_modulus_.size() + 1), integer(shares, wraps)};
  if (!found.run(std::min(30, 12 + 2 * (64 - __builtin_clzll(size()))), [] { return true; })) return {};
  if (divisor.empty()) return Fraction{bit_length(found.r1), found.denominator()};
  const std::vector<u64> below = product(found.denominator(), divisor);
  const size_t length = std::max(below.size() + 1, found.r1.size());
  Euclid common{widened(below, length), widened(found.r1, length)};
  common.run(kMostQuotientBits, [] { return false; });
  return Fraction{bit_length(found.r1) - bit_length(common.r0) + 1, common.denominator()};
}

void Remainders::convergents(const u64* shares, u64 wraps, int slack,
                             const std::function<bool(Fraction)>& stop) const {
  Euclid found{widened(binary_modulus_, binary_modulus_.size() + 1), integer(shares, wraps)};
  found.run(slack, [&] { return stop({bit_length(found.r1), found.denominator()}); });
}

std::vector<u64> product(std::span<const u64> a, std::span<const u64> b) {
  std::vector<u64> words(a.size() + b.size());
  for (size_t i = 0; i < a.size(); ++i) {
    u128 carry = 0;
    for (size_t j = 0; j < b.size(); ++j, carry >>= 64)
      words[i + j] = u64(carry += u128(a[i]) * b[j] + words[i + j]);
    words[i + b.size()] = u64(carry);
  }
  if (!words.back()) words.pop_back();
  return words;
}

double bits_of(std::span<const u64> words) {
  const size_t top = words.size() - 1;
  return std::log2(double(words[top]) + (top ? std::ldexp(double(words[top - 1]), -64) : 0)) +
         64 * double(top);
}

}  // namespace air
