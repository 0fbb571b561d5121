// The text of a coefficient, by the rules of air/algebra/printing.py.
#pragma once

#include <algorithm>
#include <cstring>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "reconstruct/content.hpp"

namespace air {

struct Spelling {
  std::vector<std::string> symbols;
  // A symbol's exponent in a term is (the grid's printed exponent + the coefficient's shift) / its divisor.
  std::vector<i32> divisors;
  // Products of the factors that are not single symbols, each with the number of its factors.
  std::vector<std::pair<std::string, u32>> denominators;
};

class Printer {
 public:
  // An integer has at most `digits`.
  Printer(const Spelling& spelling, size_t digits)
      : spelling_(spelling), symbols_(spelling.symbols.size()), by_name_(symbols_) {
    for (const std::string& symbol : spelling.symbols)
      stride_ = std::max(stride_, (symbol.size() + 27) / 16 * 16);
    longest_ = digits + 2 + (symbols_ + 1) * stride_;
    std::iota(by_name_.begin(), by_name_.end(), 0);
    std::ranges::sort(by_name_, {}, [&](size_t symbol) { return spelling.symbols[symbol]; });
  }

  void begin() { size_ = terms_ = 0; }

  // Prints the integer that is loaded. It returns false if an exponent is impossible.
  bool add_term(const Content& integer, const i32* exponents, const i32* shifts) {
    if (size_ + longest_ > text_.size()) text_.resize(2 * (size_ + longest_));
    char* const sign = text_.data() + size_;
    bool negative;
    char* const monomial = integer.remainders.print(integer.shares.data(), integer.wraps, negative, sign + 1);
    char* at = monomial;
    *sign = negative ? '-' : '+';
    for (size_t symbol = 0, symbols = symbols_, stride = stride_; symbol < symbols; ++symbol) {
      const i32 exponent = exponents[symbol] + shifts[symbol];
      if (exponent < 0) return false;
      const size_t piece = size_t(exponent) * symbols + symbol;
      if (piece >= lengths_.size()) tabulate(piece);
      if (lengths_[piece] == kNone) return false;
      // Copies of a fixed length are far quicker than exact ones.
      const char* const source = &pieces_[piece * stride];
      const u32 length = lengths_[piece];
      std::memcpy(at, source, 16);
      if (length > 16) std::memcpy(at, source, length);
      at += length;
    }
    if (monomial == sign + 2 && sign[1] == '1' && at != monomial) at = std::copy(monomial + 1, at, sign + 1);
    size_ = at - text_.data();
    ++terms_;
    return true;
  }

  // `content` is empty for one, and `below` has the power of each symbol in the denominator.
  std::string finish(const std::string& content, const i32* below, u32 denominator) {
    if (!terms_) return "0";
    std::string divisor;
    u32 items = 0;
    const auto append = [&](const std::string& text, u32 count) {
      if (count) divisor.append(items ? "*" : "").append(text);
      items += count;
    };
    append(content, !content.empty());
    for (size_t symbol : by_name_) append(power(symbol, below[symbol]), below[symbol] > 0);
    append(spelling_.denominators.at(denominator).first, spelling_.denominators[denominator].second);

    const size_t first = text_[0] == '+';
    const bool above = items && terms_ > 1;
    std::string text;
    text.reserve(size_ + divisor.size() + 5);
    text.append(above, '(').append(text_.data() + first, size_ - first).append(above, ')');
    return std::move(
        text.append(items > 0, '/').append(items > 1, '(').append(divisor).append(items > 1, ')'));
  }

 private:
  std::string power(size_t symbol, i32 exponent) const {
    std::string text = spelling_.symbols[symbol];
    if (exponent > 1) text.append("^").append(std::to_string(exponent));
    return text;
  }

  // Pieces such as "*s^2", for each exponent before its division and each symbol.
  [[gnu::noinline]] void tabulate(size_t last) {
    pieces_.resize((last + 1) * stride_, '*');
    for (size_t piece = lengths_.size(); piece <= last; ++piece) {
      const i32 exponent = i32(piece / symbols_), divisor = spelling_.divisors[piece % symbols_];
      const std::string text = power(piece % symbols_, exponent / divisor);
      std::ranges::copy(text, &pieces_[piece * stride_ + 1]);
      lengths_.push_back(exponent % divisor ? kNone : exponent ? u32(text.size() + 1) : 0);
    }
  }

  const Spelling& spelling_;
  size_t symbols_, stride_ = 16, longest_, size_ = 0, terms_ = 0;
  std::vector<size_t> by_name_;
  std::vector<char> pieces_, text_;
  std::vector<u32> lengths_;
};

}  // namespace air
