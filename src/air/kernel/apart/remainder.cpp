#include "apart/remainder.hpp"

#include <algorithm>

#include "core/threads.hpp"

namespace air {
namespace {

// Fractions are subtracted in pieces of so many functions and slots, which stay in the cache.
constexpr size_t kTilesAtOnce = 8, kSlotsAtOnce = 64;
// The last blocks are solved together once they have so few terms.
constexpr size_t kTermsOfLast = 256;

size_t groups_of(size_t count, size_t size = kLanes) { return (count + size - 1) / size; }

}  // namespace

void Remainder::reset(size_t sides, size_t slots, std::span<const Pole> poles, Key monomial) {
  tiles_.assign(groups_of(sides_ = sides) * kLanes * (used_ = slots_ = slots), {});
  shared_.resize(slots);
  function_.resize(slots);
  values_.of_poles(poles, 0, shared_);
  values_.times_monomial(monomial, 0, shared_.data(), shared_);
}

void Remainder::set(size_t side, std::span<Slot> values) {
  for (Slot& slot : values) {
    for (u64& value : slot.lane) value = prime_.negate(value);
  }
  backend_.encode(prime_.p, values.data(), slots_);
  backend_.multiply_slots(prime_.p, values.data(), values.data(), shared_.data(), slots_);
  for (size_t slot = 0; slot < slots_; ++slot) at(side, slot) = values[slot];
}

void Remainder::subtract(std::span<const PartialFraction* const> fractions, std::span<const u64> numbers) {
  std::vector<std::pair<const Poles*, Key>> terms;
  for (const PartialFraction* fraction : fractions) {
    for (const Polynomial::Row& row : fraction->numerator.rows) terms.emplace_back(&fraction->poles, row.key);
  }
  std::vector<Slot> factors;
  std::vector<TileProduct> jobs;
  for (size_t first = 0; first < terms.size(); first += kTilesAtOnce * kLanes, poll()) {
    const size_t count = std::min(terms.size() - first, kTilesAtOnce * kLanes), tiles = groups_of(count);
    factors.assign(groups_of(sides_) * tiles * kLanes, {});
    for (size_t k = 0; k < count; ++k) {
      for (size_t side = 0; side < sides_; ++side) {
        factors[(side / kLanes * tiles + k / kLanes) * kLanes + side % kLanes].lane[k % kLanes] =
            numbers[(first + k) * sides_ + side];
      }
    }
    backend_.encode(prime_.p, factors.data(), factors.size());
    // One slot more than a power of two, so that a function's values do not all meet in one set of the cache.
    const size_t stride = tiles * kLanes + 1;
    batch_.assign(std::min(slots_, kSlotsAtOnce) * stride, {});
    for (size_t begin = 0; begin < used_; begin += kSlotsAtOnce, jobs.clear()) {
      const size_t size = std::min(used_ - begin, kSlotsAtOnce);
      for (size_t k = 0; k < count; ++k) {
        const auto& [poles, monomial] = terms[first + k];
        if (!k || poles != terms[first + k - 1].first)
          values_.of_poles(*poles, begin, {shared_.data(), size});
        values_.times_monomial(monomial, begin, shared_.data(), {function_.data(), size});
        for (size_t slot = 0; slot < size; ++slot) batch_[slot * stride + k] = function_[slot];
      }
      for (size_t slot = 0; slot < size; ++slot) {
        for (size_t side = 0; side < sides_; side += kLanes)
          jobs.push_back(
              {&at(side, begin + slot), &factors[side * tiles], &batch_[slot * stride], u32(tiles), true});
      }
      backend_.multiply_tiles(prime_.p, jobs.data(), jobs.size());
    }
  }
}

bool Remainder::solve(std::span<const PoleBlock> blocks, std::vector<u64>& numbers) {
  const size_t generic = slots_ / length_ * kLanes * std::min(length_, kGenericPoints);
  const size_t last = length_ == 1 ? generic : std::min(generic, kTermsOfLast);
  for (size_t left = demand_of(blocks).terms; left > last && blocks.front().degree;) {
    const PoleBlock& block = blocks.front();
    const size_t start = numbers.size();
    if (block.terms > used_ / length_ * kLanes * block.degree || block.length + block.degree > length_)
      return false;
    if (!solve(block, differences(block), numbers)) return false;
    left -= block.terms;
    blocks = blocks.subspan(1);
    const size_t lines =
        std::max<size_t>(demand_of(blocks).lines, groups_of(std::min(left, last), kGenericPoints));
    used_ = std::min(used_, groups_of(lines) * length_);
    subtract(block.fractions, std::span(numbers).subspan(start));
  }
  PoleBlock rest;
  for (const PoleBlock& block : blocks) {
    rest.fractions.insert(rest.fractions.end(), block.fractions.begin(), block.fractions.end());
    rest.terms += block.terms;
  }
  if (rest.terms > used_ / length_ * kLanes * std::min(length_, kGenericPoints)) return false;
  return !rest.terms || solve(rest, at_points(rest.terms), numbers);
}

Remainder::Equations Remainder::at_points(size_t terms) {
  const size_t total = groups_of(terms), groups = std::min(total, used_ / length_);
  Equations equations{groups, total, groups_of(total, groups), {}};
  for (size_t place = 0; place < equations.count; ++place) {
    std::vector<Slot>& weights = equations.weights.emplace_back(groups * length_);
    for (size_t group = 0; group < groups; ++group) weights[group * length_ + place] = values_.one();
  }
  return equations;
}

// The differences of the order of the block's length, from the places 0, 1, ... on.
Remainder::Equations Remainder::differences(const PoleBlock& block) {
  const size_t total = groups_of(block.terms),
               groups = std::min(groups_of(total, std::min<size_t>(block.degree, kGenericPoints)),
                                 used_ / length_);
  const size_t each = groups_of(total, groups);
  std::vector<u64> binomials{1};
  while (binomials.size() <= block.length) {
    binomials.push_back(0);
    for (size_t k = binomials.size() - 1; k; --k) binomials[k] = prime_.sub(binomials[k], binomials[k - 1]);
  }
  std::vector<Slot> denominator(groups * length_);
  values_.of_factors(block.later, denominator);
  Equations equations{groups, total, block.length + each, {}};
  for (size_t first = 0; first < each; ++first) {
    std::vector<Slot>& weights = equations.weights.emplace_back(groups * length_);
    for (size_t k = 0; k < binomials.size(); ++k) std::ranges::fill(weights[first + k].lane, binomials[k]);
    backend_.encode(prime_.p, weights.data(), length_);
    for (size_t slot = length_; slot < weights.size(); ++slot) weights[slot] = weights[slot - length_];
    backend_.multiply_slots(prime_.p, weights.data(), weights.data(), denominator.data(), weights.size());
  }
  return equations;
}

// All lines give their first equation before any gives its second, so that no pivot vanishes.
void Remainder::apply(const Equations& equations, const std::vector<std::vector<Slot>>& weights,
                      const Slot* function) {
  for (size_t k = 0, done = 0; done < equations.total; ++k, done += equations.groups) {
    const size_t groups = std::min(equations.groups, equations.total - done);
    backend_.sum_runs(prime_.p, {&row_[done], weights[k].data(), function, groups, equations.count, length_});
  }
}

bool Remainder::solve(const PoleBlock& block, const Equations& equations, std::vector<u64>& numbers) {
  const size_t size = equations.groups * length_;
  system_.reset(block.terms, sides_);
  row_.resize(equations.total);
  for (size_t side = 0; side < sides_; ++side) {
    for (size_t slot = 0; slot < size; ++slot) function_[slot] = at(side, slot);
    apply(equations, equations.weights, function_.data());
    system_.set_side(side, row_.data());
  }
  std::vector<std::vector<Slot>> weights = equations.weights;
  for (size_t number = 0; const PartialFraction* fraction : block.fractions) {
    values_.of_poles(fraction->poles, 0, {shared_.data(), size});
    for (size_t k = 0; k < weights.size(); ++k)
      backend_.multiply_slots(prime_.p, weights[k].data(), equations.weights[k].data(), shared_.data(), size);
    for (const Polynomial::Row& row : fraction->numerator.rows) {
      apply(equations, weights, values_.of_monomial(row.key, {function_.data(), size}));
      system_.set_function(number++, row_.data());
      if (number % 256 == 0) poll();
    }
  }
  if (!system_.solve()) return false;
  for (size_t term = 0; term < block.terms; ++term) {
    for (size_t side = 0; side < sides_; ++side) numbers.push_back(system_.factor(side, term));
  }
  return true;
}

}  // namespace air
