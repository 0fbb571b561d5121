#include "algebra/univariate.hpp"

namespace air {

void Univariate::trim(Polynomial& polynomial) {
  while (!polynomial.empty() && !polynomial.back()) polynomial.pop_back();
}

void Univariate::multiply(View a, View b, Polynomial& product) const {
  product.resize(a.size() + b.size() - 1);
  for (size_t k = 0; k < product.size(); ++k) {
    u128 sum = 0;
    for (size_t i = k < b.size() ? 0 : k + 1 - b.size(); i < std::min(k + 1, a.size()); ++i)
      prime_.accumulate(sum, a[i], b[k - i]);
    product[k] = prime_.reduce(sum);
  }
}

// Euclid's algorithm, in which a remainder is scaled where a divisor would have to be inverted.
Univariate::View Univariate::gcd(View a, View b) {
  left_.assign(a.begin(), a.end());
  for (right_.assign(b.begin(), b.end()); right_.size() > 1; left_.swap(right_)) {
    while (left_.size() >= right_.size()) {
      const u64 lead = right_.back(), minus = prime_.negate(left_.back());
      const size_t shift = left_.size() - right_.size();
      for (size_t k = 0; k < shift; ++k) left_[k] = prime_.mul_scaled(left_[k], lead);
      for (size_t k = shift; k < left_.size(); ++k)
        left_[k] = prime_.reduce(u128(left_[k]) * lead + u128(right_[k - shift]) * minus);
      trim(left_);
    }
  }
  return right_.empty() ? left_ : right_;
}

void Univariate::cancel(Polynomial& a, Polynomial& b) {
  if (a.size() == 1 || b.size() == 1) return;
  const View common = gcd(a, b);
  if (common.size() == 1) return;
  const u64 inverse = prime_.scaled(prime_.invert(prime_.reduce(common.back())));
  divide(a, common, inverse);
  divide(b, common, inverse);
}

// The division is exact, so the quotient takes the place of the highest coefficients.
void Univariate::divide(Polynomial& a, View divisor, u64 inverse) const {
  const size_t degree = divisor.size() - 1;
  for (size_t k = a.size(); k-- > degree;) {
    u128 sum = 0;
    for (size_t step = 1; step <= degree && k + step < a.size(); ++step)
      prime_.accumulate(sum, a[k + step], divisor[degree - step]);
    a[k] = prime_.mul_scaled(prime_.sub(a[k], prime_.reduce(sum)), inverse);
  }
  a.erase(a.begin(), a.begin() + degree);
}

}  // namespace air
