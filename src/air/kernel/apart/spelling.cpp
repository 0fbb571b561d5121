#include "apart/spelling.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/threads.hpp"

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

struct Speller {
  const Alphabet& alphabet;
  Images images;
  std::string text = {};

  // The fractions from `begin` up to `end`, without their first poles.
  bool sum(size_t begin, size_t end, size_t shared) {
    const PartialFractions& fractions = images.fractions();
    const size_t start = text.size();
    for (size_t next; begin < end; begin = next) {
      const Poles& poles = fractions[begin].poles;
      const auto common = [&](size_t other) {
        return size_t(std::ranges::mismatch(poles, fractions[other].poles).in1 - poles.begin());
      };
      for (next = begin + 1; next < end && common(next) > shared;) ++next;
      if (next == begin + 1) {
        if (!fraction(begin, shared)) return false;
        continue;
      }
      const size_t more = common(next - 1);
      text += "+(";
      if (!sum(begin, next, more)) return false;
      text += ')';
      denominator("", std::span(poles).subspan(shared, more - shared));
    }
    if (text[start] == '+') text.erase(start, 1);
    return true;
  }

  bool fraction(size_t number, size_t shared) {
    const Poles& poles = images.fractions()[number].poles;
    const Polynomial& numerator = images.fractions()[number].numerator;
    if (!images.find_content(number, false)) return false;
    const std::string content = images.content.text();
    const bool is_bracketed = std::ranges::count_if(numerator.values, std::identity()) > 1 &&
                              (!content.empty() || shared < poles.size());
    const size_t start = text.append(is_bracketed ? "+(" : "").size();
    alphabet.for_each_term(numerator, [&](u32 place, std::span<const i32> exponents) {
      bool negative;
      images.load(number, place);
      const std::string_view digits = images.content.digits(negative);
      const size_t first = text.append(1, negative ? '-' : '+').size();
      text += digits;
      for (size_t k = 0; k < exponents.size(); ++k) power("*", alphabet.symbols[k], exponents[k]);
      if (digits == "1" && text.size() > first + 1) text.erase(first, 2);
    });
    if (is_bracketed && text[start] == '+') text.erase(start, 1);
    if (is_bracketed) text += ')';
    denominator(content, std::span(poles).subspan(shared));
    return true;
  }

  void power(std::string_view before, const std::string& base, u32 exponent) {
    if (!exponent) return;
    const bool is_sum = base.find_first_of("+-") != std::string::npos;
    text.append(before).append(is_sum, '(').append(base).append(is_sum, ')');
    if (exponent > 1) text.append("^").append(std::to_string(exponent));
  }

  void denominator(const std::string& content, std::span<const Pole> poles) {
    const size_t items = poles.size() + (!content.empty());
    const char* before = items > 1 ? "/(" : "/";
    if (!content.empty()) power(std::exchange(before, "*"), content, 1);
    for (Pole pole : poles) power(std::exchange(before, "*"), alphabet.factors[pole.factor], pole.order);
    if (items > 1) text += ')';
  }
};

}  // namespace

Images::Images(const Alphabet& alphabet, const Remainders& remainders,
               std::span<const std::string_view> images)
    : content(remainders) {
  require(images.size() == remainders.size());
  const auto is_alike = [](const PartialFraction& a, const PartialFraction& b) {
    return a.poles == b.poles && a.numerator.rows == b.numerator.rows;
  };
  for (const std::string_view image : images) {
    images_.push_back(alphabet.unpacked(image));
    if (!std::ranges::equal(images_.back(), images_[0], is_alike)) throw Unlucky();
  }
}

// The certain numbers go first, and may settle the others.
bool Images::find_content(size_t fraction, bool certain) {
  const Remainders& remainders = content.remainders;
  const int slack = std::min(4 * int(remainders.size()) - 2, 20);
  content.reset();
  std::vector<u32> open(images_[0][fraction].numerator.values.size());
  std::iota(open.begin(), open.end(), 0);
  for (const bool is_last : {false, true}) {
    for (const u32 place : std::exchange(open, {})) {
      if (const double size = std::abs(load(fraction, place)); size < std::exp2(-kCertainBits)) {
        if (certain && size)
          content.largest_bits =
              std::max(content.largest_bits, remainders.bits + std::log2(size) - content.bits);
        continue;
      }
      Remainders::Fraction best;
      double evidence = 0;
      remainders.convergents(content.shares.data(), content.wraps, slack, [&](Remainders::Fraction one) {
        const double its = remainders.bits - one.numerator_bits - rarity(one.denominator);
        if (its > evidence) evidence = its, best = std::move(one);
        return evidence >= 2 * kCertainBits;
      });
      if (evidence >= (is_last && !certain ? kLikelyBits : kCertainBits)) {
        content.grow(best);
      } else if (is_last) {
        return false;
      } else {
        open.push_back(place);
      }
    }
  }
  // Otherwise a fraction that is short by chance could leave a common factor, which no check would see.
  return content.bits + content.largest_bits < remainders.bits - 2;
}

std::vector<std::string> spell(const Alphabet& alphabet, const Remainders& remainders,
                               const std::vector<std::vector<std::string_view>>& images,
                               const TextEvaluator& check, std::span<const u64> values, unsigned threads) {
  require(images.size() == values.size());
  std::vector<std::string> texts(values.size());
  parallel_for(texts.size(), threads, [&](size_t k, unsigned) {
    Speller speller{alphabet, {alphabet, remainders, images[k]}};
    if (!speller.sum(0, speller.images.fractions().size(), 0)) return;
    if (speller.text.empty()) speller.text += '0';
    if (check.evaluate(speller.text) == values[k]) texts[k] = std::move(speller.text);
  });
  return texts;
}

}  // namespace air
