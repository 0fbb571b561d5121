#include "laporta/coefficients.hpp"

namespace air::laporta {
namespace {

constexpr u128 kMersenne = (u128{1} << 89) - 1;

u128 folded(u128 x) {
  x = (x & kMersenne) + (x >> 89);
  return x >= kMersenne ? x - kMersenne : x;
}

// In halves of 45 bits. Since 2^90 is 2, nothing here passes 2^93.
u128 multiply(u128 a, u128 b) {
  constexpr u64 kLow = (u64{1} << 45) - 1;
  const u64 a0 = u64(a) & kLow, a1 = u64(a >> 45), b0 = u64(b) & kLow, b1 = u64(b >> 45);
  const u128 middle = u128(a0) * b1 + u128(a1) * b0;
  return folded(u128(a0) * b0 + ((middle & kLow) << 45) + 2 * ((middle >> 45) + u128(a1) * b1));
}

}  // namespace

template <class Ask>
Coefficient Coefficients::answer(const Question& question, const Ask& ask) {
  if (const auto found = answers_.find(question); found != answers_.end()) return found->second;
  Coefficient made = ask();
  if ((terms_ += made->terms) > most_terms_) {
    answers_.clear();
    terms_ = 0;
  }
  return answers_[question] = std::move(made);
}

Coefficient Coefficients::dot(std::span<const Product> products) {
  if (products.size() == 1 && (*products[0].second)->is_one()) return *products[0].first;
  Question question{{0, 0}, false, false};
  Residue& sum = question.residue;
  for (const auto& [first, second] : products) {
    const Value &a = **first, &b = **second;
    sum.small = prime_.add(sum.small, prime_.mul(a.residue.small, b.residue.small));
    sum.large = folded(sum.large + multiply(a.residue.large, b.residue.large));
    question.has_mask |= a.is_mask || b.is_mask;
  }
  return answer(question, [&] { return algebra_.dot(products); });
}

Coefficient Coefficients::inverse(const Coefficient& coefficient) {
  return answer({coefficient->residue, coefficient->is_mask, true},
                [&] { return algebra_.inverse(coefficient); });
}

}  // namespace air::laporta
