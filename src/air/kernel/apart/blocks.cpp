#include "apart/blocks.hpp"

#include <algorithm>
#include <climits>

namespace air {

std::vector<PoleBlock> blocks_of(const Alphabet& alphabet,
                                 std::span<const PartialFraction* const> fractions) {
  std::vector<PoleBlock> blocks;
  const auto degree_of = [&](const Poles& poles) {
    i64 degree = 0;
    for (const auto& [factor, order] : poles) degree += i64(alphabet.degrees[factor]) * order;
    return degree;
  };
  const auto first = [](const PartialFraction* one) {
    return one->poles.empty() ? Pole{kNone, 0} : one->poles[0];
  };
  Poles later;
  i64 growth = INT_MIN;
  for (size_t end = fractions.size(), begin = end; end; end = begin) {
    while (begin && first(fractions[begin - 1]) == first(fractions[end - 1])) --begin;
    PoleBlock& block = blocks.emplace_back();
    block.fractions.assign(fractions.begin() + begin, fractions.begin() + end);
    block.degree = fractions[begin]->poles.empty() ? 0 : alphabet.degrees[first(fractions[begin]).factor];
    block.length = u32(std::max<i64>(degree_of(block.later = later) + growth + 1, 0));
    for (const PartialFraction* one : block.fractions) {
      block.terms += one->numerator.rows.size();
      later = merged(later, one->poles);
      for (const Polynomial::Row& row : one->numerator.rows)
        growth = std::max(growth, alphabet.monomials.degree(row.key) - degree_of(one->poles));
    }
  }
  std::ranges::reverse(blocks);
  return blocks;
}

Demand demand_of(std::span<const PoleBlock> blocks) {
  Demand demand{0, 0, kGenericPoints, 0};
  for (const PoleBlock& block : blocks) {
    const u64 equations = block.degree ? block.degree : kGenericPoints;
    // Three points of a line are not generic, so those blocks get some lines to spare.
    const u64 spare = equations > kGenericPoints ? block.terms / 16 + equations : 0;
    demand.terms += block.terms;
    demand.lines = std::max(demand.lines, (block.terms + spare + equations - 1) / equations);
    demand.length = std::max<u64>(demand.length, block.length + block.degree);
    demand.largest = std::max<u64>(demand.largest, block.terms);
  }
  return demand;
}

}  // namespace air
