#include "laporta/eliminator.hpp"

#include <algorithm>

#include "core/checkpoints.hpp"
#include "core/threads.hpp"

namespace air::laporta {

Eliminator::Eliminator(Coefficients coefficients, Coefficient one, Coefficient minus_one, size_t integrals,
                       std::span<const i32> masters, i32 masks, std::map<i32, Sum> rules)
    : coefficients_(std::move(coefficients)),
      one_(std::move(one)),
      minus_one_(std::move(minus_one)),
      is_master_(integrals),
      is_isolated_(integrals),
      masks_(masks),
      rules_(integrals),
      users_(integrals) {
  for (i32 master : masters) is_master_.at(master) = true;
  for (auto& [integral, rule] : rules) store(integral, std::move(rule));
  for (const auto& [integral, moved] : rules) {
    if (!isolated_in(rules_[integral]).empty()) stale_.insert(integral);
  }
  changed.clear();
}

void Eliminator::add(const Sum& given) {
  bring_up_to_date(isolated_in(given));
  const Sum equation = substitute(given);
  // A master is never isolated, for it may cancel against one that a K hides.
  const auto hardest = std::find_if(equation.rbegin(), equation.rend(),
                                    [&](const Term& term) { return !is_reduced(term.unknown); });
  require(hardest != equation.rend());
  const i32 integral = hardest->unknown;
  store(integral, mask(rearrange(equation, *hardest)));
  for (i32 user : std::exchange(users_[integral], {})) {
    if (std::ranges::count(rules_[user], integral, &Term::unknown)) stale_.insert(user);
  }
}

std::vector<i32> Eliminator::isolated_in(const Sum& sum) const {
  std::vector<i32> found;
  for (const Term& term : sum) {
    if (is_isolated(term.unknown)) found.push_back(term.unknown);
  }
  return found;
}

void Eliminator::bring_up_to_date(std::vector<i32> waiting) {
  std::set<i32> due;
  while (!waiting.empty()) {
    const i32 integral = waiting.back();
    waiting.pop_back();
    if (stale_.contains(integral) && due.insert(integral).second)
      std::ranges::copy(isolated_in(rules_[integral]), std::back_inserter(waiting));
  }
  for (i32 integral : due) {
    store(integral, mask(substitute(rules_[integral])));
    stale_.erase(integral);
    poll();
  }
}

// The terms come by rising unknown.
Sum Eliminator::substitute(const Sum& sum) {
  using Share = std::pair<i32, Product>;
  std::vector<Share> shares;
  for (const auto& [unknown, factor] : sum) {
    if (!is_isolated(unknown)) {
      shares.push_back({unknown, {&factor, &one_}});
      continue;
    }
    for (const Term& inner : rules_[unknown])
      shares.push_back({inner.unknown, {&inner.coefficient, &factor}});
  }
  std::ranges::stable_sort(shares, {}, &Share::first);
  Sum result;
  std::vector<Product> products;
  for (size_t k = 0; k < shares.size(); ++k) {
    products.push_back(shares[k].second);
    if (k + 1 < shares.size() && shares[k + 1].first == shares[k].first) continue;
    if (Coefficient total = coefficients_.dot(products); !total->is_zero())
      result.push_back({shares[k].first, std::move(total)});
    products.clear();
  }
  return result;
}

Sum Eliminator::rearrange(const Sum& equation, const Term& hardest) {
  const Coefficient factor = coefficients_.inverse(coefficients_.times(hardest.coefficient, minus_one_));
  Sum rule;
  for (const auto& [unknown, coefficient] : equation) {
    if (unknown != hardest.unknown) rule.push_back({unknown, coefficients_.times(coefficient, factor)});
  }
  return rule;
}

// Replaces the masters and the earlier K's by one new K.
Sum Eliminator::mask(Sum sum) {
  Sum reduced, rest{{-(masks_ + 1), one_}};
  for (const Term& term : sum) (is_reduced(term.unknown) ? reduced : rest).push_back(term);
  if (reduced.empty() || (reduced.size() == 1 && reduced[0].unknown < 0 && reduced[0].coefficient->is_one()))
    return sum;
  new_masks.emplace_back(++masks_, std::move(reduced));
  return rest;
}

void Eliminator::store(i32 integral, Sum rule) {
  for (const Term& term : rule) {
    if (!is_reduced(term.unknown)) users_[term.unknown].push_back(integral);
  }
  size_ += !is_isolated_.at(integral);
  is_isolated_[integral] = true;
  rules_[integral] = std::move(rule);
  changed.insert(integral);
}

std::vector<std::vector<i32>> Eliminator::holders() const {
  std::vector<std::vector<i32>> found(rules_.size());
  for (size_t integral = 0; integral < rules_.size(); ++integral) {
    for (const Term& term : rules_[integral]) {
      if (term.unknown >= 0) found[term.unknown].push_back(i32(integral));
    }
  }
  return found;
}

}  // namespace air::laporta
