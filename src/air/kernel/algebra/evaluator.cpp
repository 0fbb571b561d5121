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
    times(at.power(place_of(name, at.symbols), std::abs(power)), power < 0);
  }
  void times_sum(const ResidueSum& sum, std::string_view, i64 power) { times_power(sum.total, power); }
  void end(std::string_view) {
    if (below != 1) times(at.prime.invert(std::exchange(below, 1)), false);
    total = at.prime.add(total, above);
  }

  void times_power(u64 base, i64 power) {
    times(std::abs(power) == 1 ? base : at.prime.power(base, std::abs(power)), power < 0);
  }
  void times(u64 factor, bool divides) {
    u64& product = divides ? below : above;
    product = at.prime.mul(product, factor);
  }
};

}  // namespace

TextEvaluator::TextEvaluator(std::vector<std::string> names, std::span<const u64> point, const Prime& prime)
    : symbols(std::move(names)), prime(prime) {
  require(point.size() == symbols.size());
  for (u64 value : point) {
    std::vector<u64>& powers = powers_.emplace_back(1, 1);
    while (powers.size() < kTabulated) powers.push_back(prime.mul(powers.back(), value % prime.p));
  }
}

u64 TextEvaluator::evaluate(std::string_view text) const {
  return Parser(text, ResidueSum{*this}).whole().total;
}

}  // namespace air
