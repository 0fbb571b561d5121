#include "apart/spelling.hpp"

#include <algorithm>
#include <numeric>

#include "apart/content.hpp"

namespace air {
namespace {

class Speller {
 public:
  Speller(const Alphabet& alphabet, const Remainders& remainders, std::span<const PartialFractions> images)
      : alphabet_(alphabet),
        remainders_(remainders),
        images_(images),
        content_(remainders, images),
        digits_(remainders.digits(), 0) {}

  // The fractions from `begin` up to `end`, without their first poles.
  bool sum(size_t begin, size_t end, size_t shared) {
    const PartialFractions& fractions = images_[0];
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
      denominator("1", std::span(poles).subspan(shared, more - shared));
    }
    if (text[start] == '+') text.erase(start, 1);
    return true;
  }

  std::string text;

 private:
  bool fraction(size_t number, size_t shared) {
    const auto& [poles, numerator] = images_[0][number];
    if (!content_.find(number, false)) return false;
    bool negative;
    const std::string content(integer(content_.of_content(), negative));
    list_terms(numerator);
    const bool is_bracketed = order_.size() > 1 && (content != "1" || shared < poles.size());
    const size_t start = text.append(is_bracketed ? "+(" : "").size(), symbols = alphabet_.symbols.size();
    for (u32 term : order_) {
      const std::string_view digits = integer(content_.of_number(places_[term]), negative);
      text += negative ? '-' : '+';
      const size_t first = text.size();
      text += digits;
      for (size_t k = 0; k < symbols; ++k) power("*", alphabet_.symbols[k], exponents_[term * symbols + k]);
      if (digits == "1" && text.size() > first + 1) text.erase(first, 2);
    }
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
    const size_t items = poles.size() + (content != "1");
    const char* before = items > 1 ? "/(" : "/";
    if (content != "1") power(std::exchange(before, "*"), content, 1);
    for (Pole pole : poles) power(std::exchange(before, "*"), alphabet_.factors[pole.factor], pole.order);
    if (items > 1) text += ')';
  }

  // In lexicographic order.
  void list_terms(const Polynomial& numerator) {
    const size_t symbols = alphabet_.symbols.size(), dimension = alphabet_.dimension;
    places_.clear();
    exponents_.clear();
    for (const auto& [key, start, size] : numerator.rows) {
      for (u32 power = 0; power < size; ++power) {
        if (!numerator.values[start + power]) continue;
        places_.push_back(start + power);
        for (size_t k = 0; k < symbols; ++k)
          exponents_.push_back(k == dimension ? power
                                              : alphabet_.monomials.exponent(key, k - (k > dimension)));
      }
    }
    order_.resize(places_.size());
    std::iota(order_.begin(), order_.end(), 0);
    const auto of = [&](u32 term) { return std::span(exponents_).subspan(term * symbols, symbols); };
    std::ranges::sort(order_,
                      [&](u32 a, u32 b) { return std::ranges::lexicographical_compare(of(b), of(a)); });
  }

  std::string_view integer(u64 wraps, bool& negative) {
    return {digits_.data(), remainders_.print(content_.shares.data(), wraps, negative, digits_.data())};
  }

  const Alphabet& alphabet_;
  const Remainders& remainders_;
  std::span<const PartialFractions> images_;
  Content content_;
  std::vector<u32> places_, exponents_, order_;
  std::string digits_;
};

}  // namespace

Alphabet::Alphabet(std::vector<std::string> names, std::optional<size_t> place,
                   std::vector<std::string> texts, std::vector<u32> degrees, std::array<u32, 2> borders)
    : symbols(std::move(names)),
      dimension(place.value_or(symbols.size())),
      factors(std::move(texts)),
      degrees(std::move(degrees)),
      borders(borders),
      monomials(symbols.size() - (dimension < symbols.size())) {}

Denominator Alphabet::by_kind(std::span<const Pole> poles) const {
  const auto from = [&](u32 factor) { return std::ranges::lower_bound(poles, factor, {}, &Pole::factor); };
  const auto kinematic = from(borders[0]), in_d = from(borders[1]);
  return {{poles.begin(), kinematic}, {kinematic, in_d}, {in_d, poles.end()}};
}

Polynomial::Term Alphabet::term(std::span<const u32> exponents, u64 value) const {
  Key key = 0;
  for (size_t k = 0; k < symbols.size(); ++k) {
    if (k != dimension) key += monomials.power(k - (k > dimension), exponents[k]);
  }
  return {monomials.checked(key), dimension < symbols.size() ? exponents[dimension] : 0, value};
}

Polynomial Alphabet::read(std::string_view text, const Prime& prime, u64 scale) const {
  const auto is_digit = [&](size_t at) { return at < text.size() && text[at] >= '0' && text[at] <= '9'; };
  std::vector<Polynomial::Term> terms;
  std::vector<u32> exponents(symbols.size());
  for (size_t at = 0; at < text.size();) {
    const auto take = [&](char wanted) { return at < text.size() && text[at] == wanted && ++at; };
    const auto number = [&] {
      u64 value = 0;
      while (is_digit(at)) {
        u64 group = 0, shift = 1;
        for (int digits = 0; digits < 18 && is_digit(at); ++digits, shift *= 10)
          group = 10 * group + (text[at++] - '0');
        value = prime.total(u128(value) * shift + group);
      }
      return value;
    };
    u64 value = !take('+') && take('-') ? prime.negate(scale) : scale;
    std::ranges::fill(exponents, 0);
    do {
      if (is_digit(at)) {
        value = prime.mul(value, number());
        continue;
      }
      const size_t begin = at;
      while (at < text.size() && text[at] != '*' && text[at] != '^' && text[at] != '+' && text[at] != '-')
        ++at;
      const auto symbol = std::ranges::find(symbols, text.substr(begin, at - begin));
      if (symbol == symbols.end()) throw std::invalid_argument("this is no expanded polynomial");
      exponents[symbol - symbols.begin()] += take('^') ? u32(number()) : 1;
    } while (take('*'));
    terms.push_back(term(exponents, value));
  }
  return Polynomial::of(std::move(terms));
}

std::string spell(const Alphabet& alphabet, const Remainders& remainders,
                  std::span<const PartialFractions> images) {
  Speller speller(alphabet, remainders, images);
  if (images[0].empty()) return "0";
  return speller.sum(0, images[0].size(), 0) ? std::move(speller.text) : "";
}

}  // namespace air
