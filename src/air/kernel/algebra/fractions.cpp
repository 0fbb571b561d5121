#include "algebra/fractions.hpp"

namespace air {
namespace {

// A term is a monomial or one bracket, and then its divisors. Adjacent monomials without any are one
// fraction.
class FractionSum {
 public:
  void begin(bool negative) { stage_ = negative ? kMonomial : kStart; }
  void times_integer(std::string_view digits, i64 power) {
    if (!divides(power)) return;
    expect(power == -1 && own_.content.empty());
    own_.content = digits;
  }
  void times_symbol(std::string_view name, i64 power) {
    if (divides(power)) own_.poles.emplace_back(name, -power);
  }
  void times_sum(FractionSum sum, std::string_view text, i64 power) {
    if (power < 0) return times_symbol(text, power);
    expect(power == 1 && std::exchange(stage_, kClosed) == kStart);
    inner_ = std::move(sum.fractions);
  }
  void end(std::string_view text) {
    const bool goes_on = std::exchange(is_open_, stage_ == kMonomial);
    if (is_open_ && goes_on) {
      fractions.back().top = {fractions.back().top.begin(), text.end()};
      return;
    }
    if (inner_.empty()) inner_.push_back({text.substr(0, text.find('/')), {}, {}});
    const FractionText shared = std::exchange(own_, {});
    for (FractionText& one : std::exchange(inner_, {})) {
      expect(one.content.empty() || shared.content.empty());
      if (one.content.empty()) one.content = shared.content;
      one.poles.insert(one.poles.begin(), shared.poles.begin(), shared.poles.end());
      fractions.push_back(std::move(one));
    }
  }

  std::vector<FractionText> fractions;

 private:
  bool divides(i64 power) {
    expect(power < 0 || (power > 0 && stage_ != kClosed));
    stage_ = power < 0 ? kClosed : kMonomial;
    return power < 0;
  }

  enum { kStart, kMonomial, kClosed } stage_ = kStart;
  bool is_open_ = false;  // Whether the last term was a monomial without divisors.
  FractionText own_;
  std::vector<FractionText> inner_;
};

}  // namespace

std::vector<FractionText> fractions_in(std::string_view text) {
  return Parser(text, FractionSum()).whole().fractions;
}

}  // namespace air
