#include "algebra/evaluator.hpp"

#include "algebra/parser.hpp"

namespace air {
namespace {

struct ResidueSum {
  const TextEvaluator& at;
  u64 total = 0, above = 1, below = 1;

  void begin(bool negative) { above = negative ? at.prime.p - 1 : 1; }
  void times_integer(std::string_view digits, i64 power) { times_power(at.prime.of_digits(digits), power); }
  void times_symbol(std::string_view name, i64 power) {
    side(power) = at.times_power(side(power), place_of(name, at.symbols), std::abs(power));
  }
  void times_sum(const ResidueSum& sum, std::string_view, i64 power) { times_power(sum.total, power); }
  void end(std::string_view) {
    if (below != 1) above = at.prime.mul(above, at.prime.invert(std::exchange(below, 1)));
    total = at.prime.add(total, above);
  }

  u64& side(i64 power) { return power < 0 ? below : above; }
  void times_power(u64 base, i64 power) {
    side(power) =
        at.prime.mul(side(power), std::abs(power) == 1 ? base : at.prime.power(base, std::abs(power)));
  }
};

}  // namespace

TextEvaluator::TextEvaluator(std::vector<std::string> names, std::span<const u64> point, const Prime& prime)
    : symbols(std::move(names)), prime(prime) {
  require(point.size() == symbols.size());
  for (u64 value : point) {
    std::vector<u64>& powers = powers_.emplace_back(1, prime.scaled(1));
    while (powers.size() < kTabulated) powers.push_back(prime.mul(powers.back(), value % prime.p));
  }
}

u64 TextEvaluator::evaluate(std::string_view text) const {
  return Parser(text, ResidueSum{*this}).whole().total;
}

}  // namespace air
