#include "reconstruct/support.hpp"

#include <algorithm>
#include <numeric>

#include "core/threads.hpp"
#include "reconstruct/vandermonde.hpp"
#include "simd/backend.hpp"

namespace air {

// The monomials of the support at one point.
class Support::Powers {
 public:
  Powers(const Support& support, const Prime& prime, std::span<const u64> point)
      : support_(support), prime_(prime), scaled_(support.variables_) {
    require(point.size() == scaled_.size());
    for (size_t variable = 0; variable < point.size(); ++variable) {
      for (u64 power = prime.scaled(1); i32(scaled_[variable].size()) <= support.highest_[variable];
           power = prime.mul(power, point[variable])) {
        scaled_[variable].push_back(power);
      }
    }
  }

  // Without the dense variable.
  std::vector<u64> monomials(size_t number) const {
    std::vector<u64> values(support_.size(number), 1);
    const i32* exponent = &support_.exponents_[support_.starts_[number] * scaled_.size()];
    for (u64& value : values) {
      for (const std::vector<u64>& powers : scaled_) value = prime_.mul_scaled(value, powers[*exponent++]);
    }
    return values;
  }
  u64 times_dense(u64 value, i32 power) const {
    return prime_.mul_scaled(value, scaled_[support_.dense_][power]);
  }

 private:
  const Support& support_;
  Prime prime_;
  std::vector<std::vector<u64>> scaled_;
};

Support::Support(size_t variables, std::span<const i32> exponents, std::span<const u64> starts,
                 std::span<const i32> degrees, size_t dense, std::span<const i32> printed)
    : variables_(variables),
      dense_(dense),
      exponents_(exponents.begin(), exponents.end()),
      degrees_(degrees.begin(), degrees.end()),
      printed_(printed.begin(), printed.end()),
      highest_(variables),
      starts_(starts.begin(), starts.end()) {
  const auto is_negative = [](i32 exponent) { return exponent < 0; };
  require(dense < variables && starts.size() == degrees.size() + 1 && printed.size() % variables == 0);
  require(starts.back() * variables == exponents.size() &&
          std::ranges::adjacent_find(starts, std::greater_equal<>()) == starts.end());
  require(std::ranges::none_of(exponents, is_negative) && std::ranges::none_of(degrees, is_negative));
  for (size_t row = 0; row < exponents.size(); row += variables) {
    for (size_t k = 0; k < variables; ++k) highest_[k] = std::max(highest_[k], exponents[row + k]);
  }
  for (i32 degree : degrees) highest_[dense] = std::max(highest_[dense], degree);
}

void Support::solve(const Prime& prime, std::span<const u64> roots, size_t first, std::span<const u64> point,
                    std::span<u64> coefficients, std::span<u64> values, unsigned threads) const {
  std::vector<size_t> offsets{0};
  for (size_t number = first; number < first + values.size(); ++number)
    offsets.push_back(offsets.back() + size(number) * (degrees_.at(number) + 1));
  require(offsets.back() == coefficients.size() && prime.p <= kMaxLanePrime);
  std::vector<size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater<>(), [&](size_t k) { return size(first + k); });

  const Powers at_roots(*this, prime, roots), at_point(*this, prime, point);
  parallel_for(order.size(), threads, [&](size_t task, unsigned) {
    const size_t k = order[task];
    const auto rows = coefficients.subspan(offsets[k], offsets[k + 1] - offsets[k]);
    solve_vandermonde(prime, at_roots.monomials(first + k), rows);
    const std::vector<u64> monomials = at_point.monomials(first + k);
    const u64* coefficient = rows.data();
    values[k] = 0;
    for (i32 power = degrees_[first + k]; power >= 0; --power) {
      u128 sum = 0;
      for (u64 monomial : monomials) sum += u128(monomial) * *coefficient++;
      values[k] = prime.add(values[k], at_point.times_dense(prime.total(sum), power));
    }
  });
}

TermSource Support::term_source(const Prime& prime, std::span<const u64> point) const {
  const size_t symbols = printed_.size() / variables_;
  return {symbols, [this, symbols, powers = Powers(*this, prime, point)](u32 number, TermList& terms) {
            const std::vector<u64> monomials = powers.monomials(number);
            const size_t size = monomials.size(), rows = degrees_[number] + 1;
            terms.own_exponents.resize(size * rows * symbols);
            terms.own_monomials.resize(size * rows);
            for (size_t i = 0; i < size; ++i) {
              const i32* const exponents = &exponents_[(starts_[number] + i) * variables_];
              for (size_t symbol = 0; symbol < symbols; ++symbol) {
                const i32* const weights = &printed_[symbol * variables_];
                const i32 exponent = std::inner_product(exponents, exponents + variables_, weights, 0);
                for (size_t row = 0; row < rows; ++row) {
                  terms.own_exponents[(row * size + i) * symbols + symbol] =
                      exponent + i32(rows - 1 - row) * weights[dense_];
                }
              }
              for (size_t row = 0; row < rows; ++row)
                terms.own_monomials[row * size + i] = powers.times_dense(monomials[i], i32(rows - 1 - row));
            }
            terms.list_all(terms.own_exponents, terms.own_monomials);
          }};
}

}  // namespace air
