// The kernel's one parser: of integers, symbols, + - * / ^ and brackets, as coefficients are printed.
//
// It hands the pieces of each bracket to a Sum, which makes of them what its reader needs. A Sum has
//
//   begin(negative)                  A term begins.
//   times_integer(digits, power)     The term has this factor. A divisor has a negative power.
//   times_symbol(name, power)
//   times_sum(sum, text, power)      The factor is a bracket, with this text inside.
//   end(text)                        The term ends. Its text has a minus sign, but no plus sign.
//
// A product in a denominator comes factor by factor, so that it need never be expanded.
#pragma once

#include <algorithm>
#include <span>

#include "core/errors.hpp"
#include "core/words.hpp"

namespace air {

// A Sum refuses what it cannot hold by this, and the parser names the place.
struct Unreadable {};

inline void expect(bool condition) {
  if (!condition) throw Unreadable();
}

inline size_t place_of(std::string_view name, std::span<const std::string> symbols) {
  // Names are short and alike, so a call of memcmp for each would be most of the time of reading.
  const auto found = std::ranges::find_if(symbols, [&](const std::string& one) {
    return std::equal(one.rbegin(), one.rend(), name.rbegin(), name.rend());
  });
  expect(found != symbols.end());
  return found - symbols.begin();
}

template <class Sum>
class Parser {
 public:
  Parser(std::string_view text, const Sum& empty) : text_(text), empty_(empty) {}

  // It throws an invalid_argument unless it can read all of the text.
  Sum whole() {
    try {
      Sum value = sum(0);
      expect(at_ == text_.size());
      return value;
    } catch (const Unreadable&) {
      throw std::invalid_argument("cannot be read at character " + std::to_string(at_ + 1));
    }
  }

 private:
  static constexpr int kMostNesting = 200;
  static constexpr auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  static constexpr auto is_in_name = [](char c) {
    return is_digit(c) || c == '_' || ((c | 32) >= 'a' && (c | 32) <= 'z');
  };

  char here() const { return at_ < text_.size() ? text_[at_] : 0; }
  char peek() {
    while (here() == ' ') ++at_;
    return here();
  }
  bool take(char wanted) { return peek() == wanted && ++at_; }
  std::string_view since(size_t begin) const { return {text_.data() + begin, at_ - begin}; }
  std::string_view run_of(auto belongs) {
    const size_t begin = at_;
    while (belongs(here())) ++at_;
    expect(at_ > begin);
    return since(begin);
  }

  Sum sum(int depth) {
    Sum value = empty_;
    do {
      const bool has_plus = take('+');
      const size_t begin = at_;
      value.begin(!has_plus && take('-'));
      for (i64 sign = 1; sign; sign = take('*') ? 1 : take('/') ? -1 : 0) factor(value, sign, depth);
      value.end(since(begin));
    } while (peek() == '+' || peek() == '-');
    return value;
  }

  void factor(Sum& value, i64 sign, int depth) {
    expect(depth <= kMostNesting);
    if (is_digit(peek())) {
      const std::string_view digits = run_of(is_digit);
      value.times_integer(digits, sign * exponent());
    } else if (!take('(')) {
      const std::string_view name = run_of(is_in_name);
      value.times_symbol(name, sign * exponent());
    } else if (sign < 0 && is_product()) {
      do factor(value, sign, depth + 1);
      while (take('*'));
      expect(take(')'));
    } else {
      const size_t begin = at_;
      Sum inner = sum(depth + 1);
      const std::string_view text = since(begin);
      expect(take(')'));
      value.times_sum(std::move(inner), text, sign * exponent());
    }
  }

  i64 exponent() {
    if (!take('^')) return 1;
    peek();
    const std::string_view digits = run_of(is_digit);
    expect(digits.size() <= 9);
    i64 value = 0;
    for (const char digit : digits) value = 10 * value + (digit - '0');
    return value;
  }

  // Whether the bracket that has just been opened holds only factors with * between them, and has no power.
  bool is_product() const {
    for (size_t at = at_, depth = 1; at < text_.size(); ++at) {
      const char c = text_[at];
      if (!(depth += (c == '(') - (c == ')')))
        return text_.find_first_not_of(' ', at + 1) == text_.find_first_not_of(" ^", at + 1);
      if (depth == 1 && (c == '+' || c == '-' || c == '/')) break;
    }
    return false;
  }

  std::string_view text_;
  const Sum& empty_;
  size_t at_ = 0;
};

}  // namespace air
