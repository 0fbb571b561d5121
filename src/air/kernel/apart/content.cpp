#include "apart/content.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace air {
namespace {

// A fraction that is so many bits shorter than chance would make it is certain, or else worth a check.
constexpr double kCertainBits = 22, kLikelyBits = 5;

// How unlikely a denominator is, in bits. True ones are mostly products of small primes.
double rarity(const std::vector<u64>& denominator) {
  if (denominator.size() > 1) return bits_of(denominator);
  if (denominator[0] == 1) return 0;
  u64 rough = denominator[0];
  for (u64 prime : {2, 3, 5, 7, 11, 13}) {
    while (rough % prime == 0) rough /= prime;
  }
  return 3 + (bits_of(denominator) + std::log2(double(rough))) / 2;
}

}  // namespace

Content::Content(const Remainders& remainders, std::span<const PartialFractions> images)
    : shares(images.size()), remainders_(remainders), images_(images), factors_(images.size()) {
  const auto is_alike = [](const PartialFraction& a, const PartialFraction& b) {
    return a.poles == b.poles && a.numerator.rows == b.numerator.rows;
  };
  for (const PartialFractions& image : images.subspan(1)) {
    if (!std::ranges::equal(image, images[0], is_alike)) throw Unlucky();
  }
}

Remainders::Measure Content::measure(size_t place) {
  for (size_t k = 0; k < shares.size(); ++k)
    shares[k] = remainders_.primes[k].mul_scaled(images_[k][fraction_].numerator.values[place], factors_[k]);
  return remainders_.measure(shares.data());
}

u64 Content::of_content() {
  for (size_t k = 0; k < shares.size(); ++k) shares[k] = remainders_.primes[k].mul_scaled(1, factors_[k]);
  return remainders_.measure(shares.data()).wraps;
}

u64 Content::at_check(u64 wraps) const {
  const Prime& check = remainders_.check;
  u128 sum = u128(wraps) * remainders_.cofactors_at_check.back();
  for (size_t k = 0; k < shares.size(); ++k)
    check.accumulate(sum, shares[k], remainders_.cofactors_at_check[k]);
  return check.total(sum);
}

// The certain numbers go first, and may settle the others.
bool Content::find(size_t fraction, bool certain) {
  fraction_ = fraction;
  for (size_t k = 0; k < factors_.size(); ++k)
    factors_[k] = remainders_.primes[k].scaled(remainders_.inverses[k]);
  const int slack = std::min(4 * int(factors_.size()) - 2, 20);
  double content_bits = 0, largest_bits = 0;
  open_.resize(images_[0][fraction].numerator.values.size());
  std::iota(open_.begin(), open_.end(), 0);
  for (const bool is_last : {false, true}) {
    size_t kept = 0;
    for (const u32 place : open_) {
      const auto [wraps, ratio] = measure(place);
      if (std::abs(ratio) < std::exp2(-kCertainBits)) {
        if (certain && ratio)
          largest_bits = std::max(largest_bits, remainders_.bits + std::log2(std::abs(ratio)) - content_bits);
        continue;
      }
      Remainders::Fraction best;
      double evidence = 0;
      remainders_.convergents(shares.data(), wraps, slack, [&](Remainders::Fraction one) {
        const double its = remainders_.bits - one.numerator_bits - rarity(one.denominator);
        if (its > evidence) evidence = its, best = std::move(one);
        return evidence >= 2 * kCertainBits;
      });
      if (evidence < (is_last && !certain ? kLikelyBits : kCertainBits)) {
        if (is_last) return false;
        open_[kept++] = place;
        continue;
      }
      for (size_t k = 0; k < factors_.size(); ++k) {
        const Prime& prime = remainders_.primes[k];
        factors_[k] = prime.mul(factors_[k], residue_of(best.denominator, prime));
      }
      content_bits += bits_of(best.denominator);
      largest_bits = std::max(largest_bits, best.numerator_bits - content_bits);
    }
    open_.resize(kept);
  }
  // Otherwise a fraction that is short by chance could leave a common factor, which no check would see.
  return std::max(content_bits, content_bits + largest_bits) < remainders_.bits - 2;
}

}  // namespace air
