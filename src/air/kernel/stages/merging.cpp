#include "stages/merging.hpp"

#include <ranges>
#include <set>

namespace air {
namespace {

// A rule that goes may leave so many more terms behind, for at times it takes a stage with it.
constexpr double kWorth = 3;

// A rough fit to two-loop families with five legs. The name of the integral counts as one term.
double terms_of(u32 weight) {
  const double square = weight * weight / 25.0;
  return 1 + square * square * (1 + weight / 20.0);
}

double terms_of(const Multiples& terms, const Quotients& quotients) {
  double sum = 0;
  for (const Multiple& term : terms) sum += terms_of(quotients.weight(term.value));
  return sum;
}

// It takes no cancellation for granted.
bool pays(const Flow& flow, u32 vertex, const std::set<u32>& users, const Quotients& quotients) {
  const auto weight_in = [&](u32 user, u32 of) {
    const auto found = std::ranges::lower_bound(flow.rules[user], of, {}, &Multiple::of);
    return found != flow.rules[user].end() && found->of == of ? quotients.weight(found->value) : 0;
  };
  double gain = kWorth + terms_of(flow.rules[vertex], quotients);
  for (u32 user : users) gain += terms_of(weight_in(user, vertex));
  for (u32 user : users) {
    const u32 factor = weight_in(user, vertex);
    for (const auto& [source, value] : flow.rules[vertex]) {
      const u32 old = weight_in(user, source), product = factor + quotients.weight(value) - 1;
      if ((gain -= old ? terms_of(old + product - 1) - terms_of(old) : terms_of(product)) < 0) return false;
    }
  }
  return true;
}

}  // namespace

double terms_of(const Flow& flow, const Quotients& quotients) {
  double sum = 0;
  for (const Multiples& terms : flow.rules) sum += terms_of(terms, quotients);
  return sum;
}

void merge(Flow& flow, std::span<const u64> sum, Quotients& quotients) {
  std::vector<std::set<u32>> users(flow.rules.size());
  for (u32 vertex : flow.order) {
    for (const Multiple& term : flow.rules[vertex]) users[term.of].insert(vertex);
  }
  Multiples scratch;
  for (u32 vertex : flow.order | std::views::reverse) {
    if ((vertex < sum.size() && sum[vertex]) || !pays(flow, vertex, users[vertex], quotients)) continue;
    const Multiples terms = std::exchange(flow.rules[vertex], {});
    for (const Multiple& term : terms) users[term.of].erase(vertex);
    for (u32 user : users[vertex]) {
      add_multiple(flow.rules[user], take(flow.rules[user], vertex), terms, quotients, scratch,
                   [&](u32 source, u32, u32 value) {
                     if (value == Quotients::kZero) {
                       users[source].erase(user);
                     } else {
                       users[source].insert(user);
                     }
                   });
    }
    users[vertex].clear();
  }
  std::erase_if(flow.order, [&](u32 vertex) { return flow.rules[vertex].empty() && users[vertex].empty(); });
}

}  // namespace air
