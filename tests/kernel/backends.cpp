// Each back end's loops against plain integers, where there is no Python to drive them: see .ci/neon.
#include <cstdio>
#include <cstring>
#include <random>

#include "reconstruct/slices.hpp"
#include "reconstruct/support.hpp"
#include "tape/sampling.hpp"

using namespace air;

namespace {

// The largest prime that the lanes take.
constexpr u64 kPrime = 1125899905794031;
const Prime prime(kPrime);
std::mt19937_64 chance;

u64 times(u64 a, u64 b) { return u64(u128(a) * b % kPrime); }

std::vector<u64> residues(size_t count) {
  std::vector<u64> drawn(count);
  for (u64& residue : drawn) residue = 1 + chance() % (kPrime - 1);
  return drawn;
}

u64 horner(const std::vector<u64>& coefficients, u64 x) {
  u64 value = 0;
  for (size_t k = coefficients.size(); k--;) value = (times(value, x) + coefficients[k]) % kPrime;
  return value;
}

// Sums of up to 40 times x y, and their inverses, at extreme and at random residues.
bool replays(size_t count) {
  constexpr u32 kSums = 40;
  Program program;
  program.starts = Buffer<u32>(3, 0);
  std::vector<u32> outputs;
  for (u32 length = 1; length <= kSums; ++length) {
    for (u32 k = 0; k < 2 * length; ++k) program.operands.push_back(k % 2);
    outputs.push_back(program.close());
    program.operands.push_back(outputs.back());
    outputs.push_back(program.close());
  }
  const u64 edges[] = {kPrime / 2, kPrime / 2 + 1, kPrime - 1, 1};
  std::vector<u64> points = residues(2 * count), values(outputs.size() * count);
  for (size_t k = 0; k < std::min<size_t>(count, 16); ++k) {
    points[2 * k] = edges[k / 4];
    points[2 * k + 1] = edges[k % 4];
  }
  const Tape tape(program.view(), 2, outputs);
  const std::vector<u32> shapes(outputs.size());
  const std::vector<u8> masks(count / 8, 255);
  sample({&tape, {}}, {}, {}, prime, {points, count, shapes, masks}, values, 2, size_t{1} << 30);
  for (size_t k = 0; k < count; ++k) {
    for (size_t n = 0; n < kSums; ++n) {
      const u64 sum = times(n + 1, times(points[2 * k], points[2 * k + 1]));
      if (values[2 * n * count + k] != sum || times(values[(2 * n + 1) * count + k], sum) != 1) return false;
    }
  }
  return true;
}

bool fits(size_t degree) {
  const std::vector<u64> nodes = residues(64), top = residues(degree + 3);
  std::vector<u64> bottom = residues(degree), values;
  bottom.push_back(1);
  for (u64 x : nodes) values.push_back(times(horner(top, x), prime.invert(horner(bottom, x))));
  Denominators denominators(prime);
  const auto [used, number, powers] = denominators.fit(nodes, values, {}, 1);
  return used[0] && denominators.polynomial(number[0]) == bottom;
}

// A polynomial with the powers 2, 5, 8 and so on.
bool interpolates(i32 terms) {
  const std::vector<u64> nodes = residues(64), coefficients = residues(terms);
  std::vector<u64> values;
  for (u64 x : nodes) values.push_back(times(times(x, x), horner(coefficients, times(x, times(x, x)))));
  return find_powers(prime, nodes, values, 1) == std::vector<i32>{2, 3 * terms - 1, 3};
}

// Products of so many tiles, in which each side has one residue throughout, or random ones for zero.
bool multiplies(u32 tiles, u64 left, u64 right) {
  std::vector<Slot> a(tiles * kLanes), b = a, sum(kLanes), expected = sum;
  for (size_t k = 0; k < a.size() * kLanes; ++k) {
    a[k / kLanes].lane[k % kLanes] = left ? left : chance() % kPrime;
    b[k / kLanes].lane[k % kLanes] = right ? right : chance() % kPrime;
  }
  for (size_t k = 0; k < b.size() * kLanes * kLanes; ++k) {
    const size_t row = k % kLanes, column = k / kLanes % kLanes, depth = k / kLanes / kLanes;
    u64& entry = expected[row].lane[column];
    entry += times(a[depth - depth % kLanes + row].lane[depth % kLanes], b[depth].lane[column]);
    entry %= kPrime;
  }
  for (auto* slots : {&a, &b}) backend().encode(kPrime, slots->data(), slots->size());
  const TileProduct job{sum.data(), a.data(), b.data(), tiles, true};
  backend().multiply_block(kPrime, &job, 1, 1);
  backend().decode(kPrime, sum.data(), kLanes);
  return !std::memcmp(sum.data(), expected.data(), kLanes * sizeof(Slot));
}

// Nine polynomials in the powers x^0, x^3, x^6 and so on, from their values at root^1, root^2 and so on.
bool solves(size_t terms) {
  const u64 root = residues(1)[0], starts[] = {0, terms}, point[] = {1, root};
  const i32 degrees[] = {8}, printed[] = {1, 0, 0, 1};
  std::vector<i32> exponents;
  for (size_t k = 0; k < terms; ++k) exponents.insert(exponents.end(), {0, i32(3 * k)});
  std::vector<u64> expected, samples, value(1);
  for (int row = 0; row <= degrees[0]; ++row) {
    const std::vector<u64> coefficients = residues(terms);
    expected.insert(expected.end(), coefficients.begin(), coefficients.end());
    for (size_t t = 1; t <= terms; ++t) samples.push_back(horner(coefficients, prime.power(root, 3 * t)));
  }
  Support(2, exponents, starts, degrees, 0, printed).solve(prime, point, 0, point, samples, value, 1);
  return samples == expected;
}

}  // namespace

int main() {
  int failures = 0;
  for (const Backend* some : available_backends()) {
    use_backend(some->name);
    bool right = replays(8) && replays(4000);
    for (int size = 2; size <= 20; ++size) right = right && fits(size) && interpolates(size) && solves(size);
    for (const u32 tiles : {1, 2, 5, 32}) {
      for (const u64 left : {u64{0}, kPrime / 2, kPrime / 2 + 1, kPrime - 1})
        right = right && multiplies(tiles, left, left) && multiplies(tiles, left, kPrime / 2);
    }
    std::printf("%s: %s\n", some->name, right ? "ok" : "WRONG");
    failures += !right;
  }
  return failures;
}
