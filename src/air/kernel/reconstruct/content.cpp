#include "reconstruct/content.hpp"

#include <algorithm>

#include "core/threads.hpp"

namespace air {
namespace {

constexpr size_t kFractionsPerTask = 64;

// The residues are `stride` apart.
std::string lift_fraction(Content& content, const u64* residues, size_t stride) {
  const auto residue = [&](size_t k) { return residues[k * stride]; };
  const u64 expected = residue(content.shares.size());
  content.reset();
  content.load(residue);
  if (!std::ranges::max(content.shares)) return expected ? "" : "0";
  const auto fraction = content.fraction();
  if (!fraction) return {};
  content.grow(*fraction);
  const std::string below = content.text();
  content.load(residue);
  if (!content.at_check ||
      content.integer_at_check() != content.remainders.check.mul(content.at_check, expected))
    return {};
  bool negative;
  const std::string_view above = content.digits(negative);
  return std::string(negative, '-').append(above).append(!below.empty(), '/').append(below);
}

}  // namespace

Content::Content(const Remainders& remainders)
    : remainders(remainders), shares(remainders.size()), factors_(shares), digits_(remainders.digits(), 0) {}

void Content::reset() {
  for (size_t k = 0; k < shares.size(); ++k)
    factors_[k] = remainders.primes[k].scaled(remainders.inverses[k]);
  at_check = 1;
  bits = largest_bits = 0;
}

void Content::grow(const Remainders::Fraction& fraction) {
  const std::vector<u64>& words = fraction.denominator;
  const auto times = [&](u64& value, const Prime& prime) {
    u64 residue = 0;
    for (size_t k = words.size(); k--;) residue = prime.total(u128(residue) << 64 | words[k]);
    value = prime.mul(value, residue);
  };
  for (size_t k = 0; k < shares.size(); ++k) times(factors_[k], remainders.primes[k]);
  times(at_check, remainders.check);
  bits += bits_of(words);
  largest_bits = std::max(largest_bits, fraction.numerator_bits - bits);
}

u64 Content::integer_at_check() const {
  u128 sum = u128(wraps) * remainders.cofactors_at_check.back();
  for (size_t k = 0; k < shares.size(); ++k)
    remainders.check.accumulate(sum, shares[k], remainders.cofactors_at_check[k]);
  return remainders.check.total(sum);
}

std::string_view Content::digits(bool& negative) {
  return {digits_.data(), remainders.print(shares.data(), wraps, negative, digits_.data())};
}

std::string Content::text() {
  bool negative;
  load([](size_t) { return 1; });
  return std::string(bits > 0 ? digits(negative) : "");
}

std::vector<std::string> lift_fractions(std::span<const u64> primes, std::span<const u64> residues,
                                        unsigned threads) {
  require(primes.size() > 1 && residues.size() % primes.size() == 0);
  const Remainders remainders(primes.first(primes.size() - 1), primes.back());
  std::vector<std::string> texts(residues.size() / primes.size());
  parallel_runs(texts.size(), kFractionsPerTask, threads, [&](size_t begin, size_t end) {
    Content content(remainders);
    for (size_t k = begin; k < end; ++k) texts[k] = lift_fraction(content, &residues[k], texts.size());
  });
  return texts;
}

}  // namespace air
