#include "apart/decomposition.hpp"

#include <algorithm>

namespace air {
namespace {

// On an intersection of a higher degree, normal forms are longer than the fraction that they would split.
constexpr u64 kMostDegree = 8;

}  // namespace

Poles merged(const Poles& a, const Poles& b) {
  Poles both;
  std::ranges::merge(a, b, std::back_inserter(both));
  const auto highest = std::ranges::unique(both.rbegin(), both.rend(), {}, &Pole::factor);
  both.erase(both.begin(), highest.begin().base());
  return both;
}

PartialFractions Decomposer::decompose(Polynomial numerator, const Denominator& denominator) {
  const auto [mixed, kinematic, in_d] = denominator;
  PartialFractions fractions = peel(std::move(numerator), kinematic, &ideals_.zero(), 1);
  u32 longest = 0;
  for (PartialFraction& fraction : fractions) {
    fraction.poles.insert(fraction.poles.begin(), mixed.begin(), mixed.end());
    for (const Polynomial::Row& row : fraction.numerator.rows) longest = std::max(longest, row.size);
  }
  const PartialFractions& powers = powers_of_d(in_d, longest);
  PartialFractions all;
  for (const PartialFraction& fraction : fractions) split_in_d(fraction, powers, all);
  return all;
}

Polynomial Decomposer::numerator_of(std::span<const PartialFraction> fractions, std::span<const Pole> poles) {
  PartialFraction sum = add(fractions, 0, ideals_.zero());
  if (!std::ranges::equal(merged(sum.poles, {poles.begin(), poles.end()}), poles)) throw Unlucky();
  extend(sum, poles, ideals_.zero());
  return std::move(sum.numerator);
}

// The numerator is reduced modulo the ideal, and `degree` is the product of the degrees of its generators.
PartialFractions Decomposer::peel(Polynomial numerator, std::span<const Pole> poles, Ideal* ideal,
                                  u64 degree) {
  PartialFractions found;
  for (; !poles.empty(); poles = poles.subspan(1)) {
    const u32 factor = poles[0].factor;
    const std::span<const Pole> later = poles.subspan(1);
    for (u32 order = poles[0].order; order && !numerator.is_zero(); --order) {
      const Division& division = ideals_.division(*ideal, factor);
      Polynomial residue = ring_.remainder({{&ring_.one, &numerator}}, division.sum->basis);
      if (!residue.is_zero()) {
        PartialFractions parts;
        const u64 next = degree * std::max<u64>(degrees_[factor], 1);
        if (next <= kMostDegree) {
          parts = peel(std::move(residue), later, division.sum, next);
        } else {
          parts.push_back(cancel(std::move(residue), later, division.sum));
        }
        PartialFraction sum = add(parts, 0, *ideal);
        extend(sum, later, *ideal);
        ring_.remainder({{&ring_.one, &numerator}, {&ring_.minus_one, &sum.numerator}}, division.sum->basis);
        for (PartialFraction& part : parts) {
          part.poles.insert(part.poles.begin(), {factor, order});
          found.push_back(std::move(part));
        }
      }
      ideal = division.colon;
      numerator = ring_.combined(division.cofactors, ideal->basis);
    }
  }
  if (!numerator.is_zero()) found.push_back({{}, std::move(numerator)});
  return found;
}

// One fraction, without the factors that divide its numerator modulo the ideal.
PartialFraction Decomposer::cancel(Polynomial numerator, std::span<const Pole> poles, Ideal* ideal) {
  Poles left;
  for (auto [factor, order] : poles) {
    for (; order; --order) {
      const Division& division = ideals_.division(*ideal, factor);
      if (!ring_.is_multiple(numerator, division.sum->basis)) break;
      ideal = division.colon;
      numerator = ring_.combined(division.cofactors, ideal->basis);
    }
    if (order) left.push_back({factor, order});
  }
  return {std::move(left), std::move(numerator)};
}

// The sum modulo the ideal, of fractions that share so many first poles. Near neighbours are added first,
// for they have the smallest common denominator.
PartialFraction Decomposer::add(std::span<const PartialFraction> fractions, size_t shared, Ideal& ideal) {
  if (fractions.size() == 1) return fractions[0];
  std::optional<PartialFraction> total;
  while (!fractions.empty()) {
    const Poles& last = fractions.back().poles;
    size_t count = 1;
    while (count < fractions.size() && shared < last.size() &&
           fractions[fractions.size() - count - 1].poles[shared] == last[shared]) {
      ++count;
    }
    PartialFraction part = add(fractions.last(count), shared + 1, ideal);
    fractions = fractions.first(fractions.size() - count);
    if (total) {
      const Poles common = merged(total->poles, part.poles);
      extend(*total, common, ideal);
      extend(part, common, ideal);
      part.numerator = ring_.remainder({{&ring_.one, &total->numerator}, {&ring_.one, &part.numerator}}, {});
    }
    total = std::move(part);
  }
  return std::move(*total);
}

// Writes the fraction over a multiple of its denominator.
void Decomposer::extend(PartialFraction& fraction, std::span<const Pole> poles, Ideal& ideal) {
  Polynomial& numerator = fraction.numerator;
  // Monomials come first, since they add no rows.
  for (const bool is_monomial : {true, false}) {
    auto own = fraction.poles.begin();
    for (auto [factor, order] : poles) {
      if (own != fraction.poles.end() && own->factor == factor) order -= own++->order;
      if (!order) continue;
      const Polynomial& reduced = ideals_.reduced(ideal, factor);
      while ((reduced.rows.size() == 1) == is_monomial && order--)
        numerator = ring_.remainder({{&reduced, &numerator}}, ideal.basis);
    }
  }
  fraction.poles.assign(poles.begin(), poles.end());
}

const PartialFractions& Decomposer::powers_of_d(std::span<const Pole> poles, size_t count) {
  count = std::bit_ceil(count);
  const auto key = std::pair(Poles(poles.begin(), poles.end()), count);
  if (const auto found = powers_of_d_.find(key); found != powers_of_d_.end()) return found->second;
  std::vector<Polynomial::Term> terms;
  for (u32 power = 0; power < count; ++power) terms.push_back({power, power, ring_.one.values[0]});
  return powers_of_d_[key] = peel(Polynomial::of(std::move(terms)), poles, &ideals_.zero(), 1);
}

void Decomposer::split_in_d(const PartialFraction& fraction, const PartialFractions& powers,
                            PartialFractions& all) {
  const Prime& prime = ring_.prime;
  std::vector<u128> sums;
  std::vector<u64> values;
  for (const auto& [poles, table] : powers) {
    Polynomial numerator;
    for (size_t row = 0; row < fraction.numerator.rows.size(); ++row) {
      const std::span<const u64> given = fraction.numerator[row];
      sums.clear();
      for (size_t entry = table.rows.size(); entry-- && size_t(table.rows[entry].key) < given.size();) {
        const std::span<const u64> share = table[entry];
        if (sums.size() < share.size()) sums.resize(share.size());
        for (size_t k = 0; k < share.size(); ++k)
          prime.accumulate(sums[k], share[k], given[size_t(table.rows[entry].key)]);
      }
      values.clear();
      for (u128 sum : sums) values.push_back(prime.reduce(sum));
      numerator.append(fraction.numerator.rows[row].key, values);
    }
    if (numerator.is_zero()) continue;
    all.push_back({fraction.poles, std::move(numerator)});
    all.back().poles.insert(all.back().poles.end(), poles.begin(), poles.end());
  }
}

}  // namespace air
