#include "outlines/blocks.hpp"

#include <algorithm>

namespace air {
namespace {

// Two points of a line are generic.
constexpr size_t kGenericPoints = 2;
// The last blocks are solved together once they have so few terms.
constexpr size_t kTermsOfLast = 128;

size_t lines_for(size_t terms, size_t degree) {
  // Three points are not generic, so those blocks get some lines to spare.
  const size_t spare = degree > kGenericPoints ? terms / 16 + degree : 0;
  return groups_of(terms + spare, degree ? degree : kGenericPoints);
}

}  // namespace

size_t PoleBlock::lines() const { return lines_for(unknowns.size(), degree); }

Blocks::Blocks(const Alphabet& alphabet, std::span<const Term> terms, BlockOrder order)
    : degrees_(alphabet.degrees),
      order_(order),
      terms_(terms.size()),
      counts_(degrees_.size() + 1, {0}),
      is_ever_later_(counts_.size()) {
  is_ever_later_.back() = true;
  degrees_.push_back(1);
  const auto growth_of = [&](const Term& term) {
    i64 growth = alphabet.monomials.degree(term.monomial);
    for (const auto& [factor, power] : *term.poles) growth -= i64(degrees_[factor]) * power;
    return growth;
  };
  if (!terms.empty()) lowest_ = growth_of(std::ranges::min(terms, {}, growth_of));
  for (const Term& term : terms) {
    add({term.poles, u32(growth_of(term) - lowest_ + 1)});
    for (size_t k = 1; k < term.poles->size(); ++k) is_ever_later_[(*term.poles)[k].factor] = true;
  }
}

void Blocks::add(const Unknown& unknown) {
  left_.push_back(u32(unknowns_.size()));
  count(unknowns_.emplace_back(unknown), 1);
}

void Blocks::count(const Unknown& unknown, i32 more) {
  const auto one = [&](std::vector<u32>& counts, u32 order) {
    if (order >= counts.size()) counts.resize(order + 1);
    counts[order] += more;
    while (counts.size() > 1 && !counts.back()) counts.pop_back();
  };
  for (const auto& [factor, order] : *unknown.poles) one(counts_[factor], order);
  one(counts_.back(), unknown.growth);
}

// There is none for the last block.
u32 Blocks::chosen_factor() const {
  if (order_ == BlockOrder::kNone || left_.size() <= std::max(kTermsOfLast, kGenericPoints * lines_))
    return kNone;
  u32 best = kNone;
  size_t fewest = lines_for(left_.size(), 0);
  for (u32 factor = 0; factor < counts_.size(); ++factor) {
    if (!highest(factor)) continue;
    if (order_ == BlockOrder::kByPole) return factor + 1 < counts_.size() ? factor : kNone;
    if (const size_t lines = lines_for(counts_[factor].back(), degrees_[factor]); lines < fewest)
      fewest = lines, best = factor;
  }
  return best;
}

PoleBlock Blocks::next() {
  PoleBlock block;
  const u32 chosen = chosen_factor(), infinity = u32(counts_.size() - 1);
  if (chosen == kNone) {
    block.unknowns = std::exchange(left_, {});
    block.determined = block.unknowns.size();
    return block;
  }
  const Pole pole{chosen, highest(chosen)};
  std::erase_if(left_, [&](u32 number) {
    const auto& [poles, growth] = unknowns_[number];
    if (chosen == infinity ? growth < pole.order : std::ranges::find(*poles, pole) == poles->end())
      return false;
    block.unknowns.push_back(number);
    block.determined += number < terms_ && !is_ever_later_[chosen];
    return true;
  });
  for (const u32 number : block.unknowns) count(unknowns_[number], -1);
  i64 order = lowest_ + highest(infinity);
  for (u32 factor = 0; factor < infinity; ++factor) {
    if (highest(factor)) block.later.push_back({factor, highest(factor)});
    order += i64(degrees_[factor]) * highest(factor);
  }
  block.degree = degrees_[chosen];
  block.order = left_.empty() ? 0 : u32(order);
  lines_ = std::max(lines_, block.lines());
  return block;
}

// It has no pole that its parts lack, and none that the later blocks lack.
void Blocks::add_sum(std::span<const u32> unknowns) {
  Poles& poles = of_sums_.emplace_back();
  u32 growth = 0;
  for (const u32 number : unknowns) {
    poles = merged(poles, *unknowns_[number].poles);
    growth = std::max(growth, unknowns_[number].growth);
  }
  for (auto& [factor, order] : poles) order = std::min(order, highest(factor));
  std::erase_if(poles, [](Pole pole) { return !pole.order; });
  add({&poles, std::min(growth, highest(counts_.size() - 1))});
}

void Demand::add(const PoleBlock& block) {
  lengths.resize(std::max(lengths.size(), block.groups()));
  for (u32& own : std::span(lengths).first(block.groups())) own = std::max(own, u32(block.length()));
  largest = std::max(largest, block.unknowns.size());
}

Demand demand_of(const Alphabet& alphabet, std::span<const Term> terms, BlockOrder order) {
  Demand demand{{}, terms.size()};
  for (Blocks blocks(alphabet, terms, order); !blocks.empty();) demand.add(blocks.next());
  return demand;
}

std::vector<u64> binomials(const Prime& prime, size_t order) {
  std::vector<u64> row{1};
  while (row.size() <= order) {
    row.push_back(0);
    for (size_t k = row.size() - 1; k; --k) row[k] = prime.sub(row[k], row[k - 1]);
  }
  return row;
}

}  // namespace air
