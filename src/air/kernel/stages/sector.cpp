#include "stages/sector.hpp"

#include <cmath>
#include <ranges>
#include <set>

#include "core/threads.hpp"
#include "stages/merging.hpp"

namespace air {
namespace {

// No one way is best: in a large sector their results differ a hundredfold, and at random. So the next is
// tried as long as the best has more than so many terms for each equation, which would take longer to find
// than it.
struct Attempt {
  double terms_per_row;
  bool is_wide;  // Whether spare rows may bring further integrals of the sector.
  Pivoting pivoting;
};
constexpr int kAny = 1 << 30;
// Melting takes about so many nanoseconds for a term. No attempt may take more than it could save.
constexpr double kWorkOfTerm = 5000;
// Measured on the double pentagon, and on the pentabox of a top pair with a jet, at the ranks 4 and 5.
constexpr Attempt kAttempts[] = {{0, false, {true, 2, 10, 200}},   {40, false, {true, 1, 1, kAny}},
                                 {200, true, {true, 1, 1, 50}},    {200, false, {false, 1, 3, 200}},
                                 {300, false, {true, 2, 1, 200}},  {600, true, {true, 1, 1, 100}},
                                 {1500, true, {false, 2, 1, 100}}, {3000, true, {true, 2, 1, 300}}};

// The equations of a share. The unknowns are the first of its integrals, in an order of their own.
class Equations {
 public:
  Equations(const Level& level, const Share& share, bool is_wide, Quotients& quotients)
      : level_(level), share_(share), quotients_(quotients) {
    std::vector<Integral> held;
    for (u32 row : share.rows) {
      for (u32 at = level.starts[row]; at < level.starts[row + 1]; ++at) {
        if (const Integral& integral = level.integrals[level.columns[at]]; is_own(integral))
          held.push_back(integral);
      }
    }
    if (is_wide) widen(held);
    std::sort(held.rbegin(), held.rend());
    held.erase(std::unique(held.begin(), held.end()), held.end());
    for (const Integral& integral : held) {
      if (std::ranges::find(level.masters, integral) == level.masters.end()) integrals.insert(integral);
    }
    unknowns = u32(integrals.size());
    for (const Integral& integral : held) integrals.insert(integral);
    for (u32 row : share.rows) {
      Multiples terms;
      for (u32 at = level.starts[row]; at < level.starts[row + 1]; ++at)
        terms.push_back(
            {integrals.insert(level.integrals[level.columns[at]]), quotients.given(level.values[at])});
      add(std::move(terms));
    }
    spare = rows.size();
    for (const Integral& seed : seeds_near(held)) {
      for (const std::vector<Shifted>& terms : share.templates) add_spare(seed, terms, held.size());
    }
  }

  Numbering<Integral> integrals;
  u32 unknowns;
  std::vector<Multiples> rows;
  size_t spare;

 private:
  bool is_own(const Integral& integral) const {
    return std::ranges::find(share_.sectors, integral.sector()) != share_.sectors.end();
  }

  // A row with the integrals of an earlier one is nearly always that row again.
  void add(Multiples terms) {
    std::ranges::sort(terms, {}, &Multiple::of);
    std::vector<u32> held;
    for (const Multiple& term : terms) held.push_back(term.of);
    if (supports_.insert(held).second || rows.size() < share_.rows.size()) rows.push_back(std::move(terms));
  }

  std::set<Integral> seeds_near(const std::vector<Integral>& held) const {
    std::set<Integral> seeds(held.begin(), held.end());
    for (const Integral& integral : held) {
      for (int k = 0; k < kMaxIndices; ++k) {
        Integral seed = integral;
        if (--seed.index[k] > -kMaxPower && integral.index[k] && is_own(seed)) seeds.insert(seed);
      }
    }
    return seeds;
  }

  static bool is_present(const Integral& seed, const Shifted& term) {
    return std::ranges::all_of(term.places, [&](u8 place) { return seed.index[place] != 0; });
  }

  // Adds the integrals of all identities nearby that stay in the same layers.
  void widen(std::vector<Integral>& held) const {
    std::set<std::pair<int, int>> layers;
    for (const Integral& integral : held) layers.emplace(integral.dots(), integral.rank());
    for (const Integral& seed : seeds_near(held)) {
      for (const std::vector<Shifted>& terms : share_.templates) {
        const size_t before = held.size();
        for (const Shifted& term : terms) {
          const Integral integral = seed.shifted(term.shift);
          if (!is_present(seed, term) || !is_own(integral)) continue;
          held.push_back(integral);
          if (layers.contains({integral.dots(), integral.rank()})) continue;
          held.resize(before);
          break;
        }
      }
    }
  }

  // Adds the identity, if it has no other integrals of the sector than the first so many.
  void add_spare(const Integral& seed, const std::vector<Shifted>& terms, size_t held) {
    for (const Shifted& term : terms) {
      const Integral integral = seed.shifted(term.shift);
      if (is_present(seed, term) && is_own(integral) && integrals.find(integral) >= held) return;
    }
    Multiples row, scratch;
    for (const Shifted& term : terms) {
      const Integral integral = seed.shifted(term.shift);
      if (!is_present(seed, term) || !std::ranges::binary_search(level_.sectors, integral.sector())) continue;
      u32 factor = quotients_.integer(1);
      for (u8 place : term.places) factor = quotients_.times(factor, quotients_.integer(seed.index[place]));
      const Multiples one{{integrals.insert(integral), quotients_.given(term.value)}};
      add_multiple(row, factor, one, quotients_, scratch, [](u32, u32, u32) {});
    }
    add(std::move(row));
  }

  const Level& level_;
  const Share& share_;
  Quotients& quotients_;
  std::set<std::vector<u32>> supports_;
};

// The rules through which the sum flows. The vertices are the integrals, and then the rests of the rows.
Flow flow_through(const Equations& equations, const std::vector<Step>& steps, std::vector<u64> sum,
                  const Quotients& quotients, const Prime& prime) {
  const u32 rests = u32(sum.size());
  sum.resize(rests + equations.rows.size());
  Flow flow{std::vector<Multiples>(sum.size()), {}, std::move(sum)};
  const auto add = [&](u32 vertex, Multiples terms) {
    const u64 factor = std::exchange(flow.left[vertex], 0);
    if (!factor) return;
    for (const auto& [source, value] : terms)
      flow.left[source] = prime.add(flow.left[source], prime.mul(factor, quotients.residue(value)));
    std::ranges::sort(terms, {}, &Multiple::of);
    flow.rules[vertex] = std::move(terms);
    flow.order.push_back(vertex);
  };
  for (const Step& step : steps) {
    Multiples terms = step.later;
    terms.push_back({rests + step.row, step.scale});
    add(step.column, std::move(terms));
  }
  for (const Step& step : steps | std::views::reverse) {
    Multiples terms = equations.rows[step.row];
    std::erase_if(terms, [&](const Multiple& term) { return term.of < equations.unknowns; });
    for (const auto& [row, value] : step.earlier) terms.push_back({rests + row, value});
    add(rests + step.row, std::move(terms));
  }
  // Whatever cancels from the sum may as well vanish, and so may a rule that holds nothing else.
  for (u32 vertex : flow.order | std::views::reverse) {
    std::erase_if(flow.rules[vertex],
                  [&](const Multiple& term) { return flow.rules[term.of].empty() && !flow.left[term.of]; });
  }
  return flow;
}

Rules packed(const Flow& flow, const Numbering<Integral>& integrals, std::span<const u64> sum,
             const Quotients& quotients) {
  Rules rules;
  std::vector<u32> vertices = flow.order, places(flow.rules.size());
  for (u32 vertex = 0; vertex < flow.left.size(); ++vertex) {
    if (flow.left[vertex]) vertices.push_back(vertex), rules.flow.push_back(flow.left[vertex]);
  }
  for (u32 place = 0; u32 vertex : vertices) {
    if (vertex < sum.size() && (sum[vertex] || flow.left[vertex]))
      rules.named.push_back(place), rules.integrals.push_back(integrals[vertex]);
    places[vertex] = place++;
  }
  for (u32 vertex : flow.order) {
    for (const auto& [source, value] : flow.rules[vertex]) {
      rules.sources.push_back(places[source]);
      rules.values.push_back(value);
    }
    rules.starts.push_back(u32(rules.values.size()));
  }
  rules.terms = terms_of(flow, quotients);
  rules.pruned = quotients.pruned(rules.values);
  return rules;
}

}  // namespace

Rules sector_rules(const Level& level, const Share& share, const Prime& prime) {
  Rules best;
  double least = INFINITY;
  for (const auto& [terms_per_row, is_wide, pivoting] : kAttempts) {
    if (least < terms_per_row * double(share.rows.size() + 1)) break;
    Quotients quotients(level.given, prime);
    Equations equations(level, share, is_wide, quotients);
    for (const Integral& integral : share.integrals) equations.integrals.insert(integral);
    std::vector<u64> sum(equations.integrals.size());
    for (size_t k = 0; k < share.factors.size(); ++k)
      sum[equations.integrals.find(share.integrals[k])] = share.factors[k];
    std::vector<Multiples> matrix = equations.rows;
    for (Multiples& row : matrix)
      std::erase_if(row, [&](const Multiple& term) { return term.of >= equations.unknowns; });
    const std::span unknowns(equations.integrals.keys().data(), equations.unknowns);
    const auto steps =
        small_pivots(std::move(matrix), equations.spare, unknowns, pivoting, kWorkOfTerm * least, quotients);
    if (!steps) continue;
    Flow flow = flow_through(equations, *steps, sum, quotients, prime);
    const double terms = terms_of(flow, quotients);
    if (terms >= least) continue;
    least = terms;
    merge(flow, sum, quotients);
    best = packed(flow, equations.integrals, sum, quotients);
  }
  return best;
}

}  // namespace air
