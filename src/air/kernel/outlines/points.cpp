#include "outlines/points.hpp"

#include <algorithm>

namespace air {
namespace {

u64 value_at(const Splitter& splitter, const Polynomial& polynomial, std::span<const u64> point) {
  const Prime& prime = splitter.prime;
  const Alphabet& alphabet = splitter.alphabet;
  const u64 dimension = alphabet.dimension < point.size() ? prime.scaled(point[alphabet.dimension]) : 0;
  u64 total = 0;
  for (size_t row = 0; row < polynomial.rows.size(); ++row) {
    u64 value = 0;
    for (size_t k = polynomial[row].size(); k--;)
      value = prime.add(prime.mul_scaled(value, dimension), polynomial[row][k]);
    for (size_t k = 0; k < alphabet.monomials.variables(); ++k) {
      if (const u32 exponent = alphabet.monomials.exponent(polynomial.rows[row].key, k))
        value = prime.mul(value, prime.power(point[k + (k >= alphabet.dimension)], exponent));
    }
    total = prime.add(total, value);
  }
  return total;
}

u64 factor_at(const Splitter& splitter, size_t factor, std::span<const u64> point) {
  return splitter.prime.reduce(value_at(splitter, splitter.factors[factor], point));
}

}  // namespace

u64 value_at(const Splitter& splitter, const PartialFractions& fractions, std::span<const u64> point) {
  const Prime& prime = splitter.prime;
  std::vector<u64> inverses(splitter.factors.size());
  u64 total = 0;
  for (const auto& [poles, numerator] : fractions) {
    u64 value = value_at(splitter, numerator, point);
    for (const auto& [factor, order] : poles) {
      if (!inverses[factor])
        inverses[factor] = prime.scaled(prime.invert(factor_at(splitter, factor, point)));
      for (u32 k = 0; k < order; ++k) value = prime.mul_scaled(value, inverses[factor]);
    }
    total = prime.add(total, value);
  }
  return total;
}

PointValues::PointValues(const Splitter& splitter, std::vector<u64> points)
    : splitter_(splitter),
      backend_(backend(splitter.prime.p)),
      points_(std::move(points)),
      variables_(splitter.alphabet.monomials.variables()),
      inverses_(variables_ + splitter.factors.size()),
      powers_(inverses_ + splitter.factors.size()),
      ones_(points_.size() / splitter.alphabet.symbols.size() / kLanes) {
  for (Slot& slot : ones_) std::ranges::fill(slot.lane, 1);
  backend_.encode(splitter.prime.p, ones_.data(), ones_.size());
}

std::vector<Slot> PointValues::first_power(size_t base) {
  const Prime& prime = splitter_.prime;
  const Alphabet& alphabet = splitter_.alphabet;
  std::vector<Slot> slots(ones_.size());
  const std::span values(reinterpret_cast<u64*>(slots.data()), slots.size() * kLanes);
  if (base < variables_) {
    for (size_t k = 0; k < values.size(); ++k)
      values[k] = points_[k * alphabet.symbols.size() + base + (base >= alphabet.dimension)];
  } else if (base < inverses_) {
    const Polynomial& factor = splitter_.factors[base - variables_];
    Products products(prime, 0, slots.size());
    std::vector<Slot> monomial;
    for (const Polynomial::Row& row : factor.rows) {
      const Poles none;
      const Slot* const product = products.of(of_term({&none, row.key}));
      monomial.assign(product, product + slots.size());
      backend_.decode(prime.p, monomial.data(), slots.size());
      for (size_t k = 0; k < values.size(); ++k) {
        const u64 term = prime.mul_scaled(monomial[k / kLanes].lane[k % kLanes], factor.values[row.start]);
        values[k] = prime.add(values[k], term);
      }
    }
  } else {
    std::copy_n(power(base - splitter_.factors.size(), 1), slots.size(), slots.data());
    backend_.decode(prime.p, slots.data(), slots.size());
    if (!invert_all(prime, values)) throw Unlucky();
  }
  backend_.encode(prime.p, slots.data(), slots.size());
  return slots;
}

const Slot* PointValues::power(size_t base, u32 exponent) {
  Power *const first = &powers_[base], *last = nullptr;
  for (Power* own = first; exponent--; last = own, own = own->next.get()) {
    if (own->is_known.load(std::memory_order_acquire)) continue;
    const std::lock_guard lock(own->mutex);
    if (own->is_known) continue;
    own->values = last ? last->values : first_power(base);
    if (Slot* const values = own->values.data(); last)
      backend_.multiply_slots(splitter_.prime.p, values, values, first->values.data(), own->values.size());
    own->next = std::make_unique<Power>();
    own->is_known = true;
  }
  return last->values.data();
}

const Slot* PointValues::pair(u32 first, u32 second) {
  auto& [values, once] = pairs_[(first - 1) * kPairPowers + second - 1];
  std::call_once(once, [&] {
    values.resize(ones_.size());
    backend_.multiply_slots(splitter_.prime.p, values.data(), power(0, first), power(1, second),
                            values.size());
  });
  return values.data();
}

PointValues::Powers PointValues::of_term(const Term& term) {
  Powers powers;
  powers.reserve(term.poles->size() + variables_);
  for (const auto& [factor, order] : *term.poles) powers.push_back(power(inverses_ + factor, order));
  const auto exponent = [&](size_t k) { return splitter_.alphabet.monomials.exponent(term.monomial, k); };
  const auto is_paired = [&](size_t k) {
    return k < variables_ && exponent(k) && exponent(k) <= kPairPowers;
  };
  const bool has_pair = is_paired(0) && is_paired(1);
  for (size_t k = variables_; k-- > 2 * has_pair;) {
    if (exponent(k)) powers.push_back(power(k, exponent(k)));
  }
  if (has_pair) powers.push_back(pair(exponent(0), exponent(1)));
  return powers.empty() ? Powers{ones_.data()} : powers;
}

PointValues::Powers PointValues::of_factors(const Poles& poles) {
  Powers powers;
  for (const auto& [factor, order] : poles) powers.push_back(power(variables_ + factor, order));
  return powers.empty() ? Powers{ones_.data()} : powers;
}

const Slot* Products::of(const PointValues::Powers& powers) {
  const size_t known = std::ranges::mismatch(powers, last_).in1 - powers.begin();
  partial_.resize(std::max(partial_.size(), (powers.size() - 1) * size_));
  const auto up_to = [&](size_t k) { return k ? &partial_[(k - 1) * size_] : powers[0] + begin_; };
  for (size_t k = std::max<size_t>(known, 1); k < powers.size(); ++k)
    backend_.multiply_slots(prime_, &partial_[(k - 1) * size_], up_to(k - 1), powers[k] + begin_, size_);
  last_ = powers;
  return up_to(powers.size() - 1);
}

}  // namespace air
