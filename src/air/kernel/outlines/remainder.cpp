#include "outlines/remainder.hpp"

#include <algorithm>
#include <cstring>
#include <map>

#include "core/threads.hpp"

namespace air {
namespace {

// So many terms are subtracted at once, and stay in the cache.
constexpr size_t kTermsAtOnce = 4 * kLanes;
// A thread is woken for so many products of slots.
constexpr size_t kProductsPerThread = size_t{1} << 15;

}  // namespace

Remainder::Remainder(const Splitter& splitter, const Lines& lines, PointValues& values, const Sides& sides,
                     unsigned threads)
    : splitter_(splitter),
      prime_(splitter.prime),
      backend_(backend(prime_.p)),
      lines_(lines),
      values_(values),
      sides_(sides),
      height_(groups_of(sides.count)),
      threads_(threads),
      weights_(height_ * groups_of(sides.rows) * kLanes),
      terms_{values.of_term(sides.term)},
      system_(prime_) {
  for (size_t side = 0; side < sides.count; ++side) {
    for (size_t row = 0; row < sides.rows; ++row)
      weights_[(side / kLanes * groups_of(sides.rows) + row / kLanes) * kLanes + side % kLanes]
          .lane[row % kLanes] = prime_.negate(sides.weights[side * sides.rows + row]);
  }
  backend_.encode(prime_.p, weights_.data(), weights_.size());
}

unsigned Remainder::threads_for(size_t products) const {
  return unsigned(std::min<size_t>(threads_, products / kProductsPerThread + 1));
}

void Remainder::add_found(u32 term, std::span<const u64> numbers) {
  found_.push_back(term);
  numbers_.resize(found_.size() * height_);
  Slot* const own = &numbers_[numbers_.size() - height_];
  std::memcpy(own, numbers.data(), numbers.size_bytes());
  backend_.encode(prime_.p, own, height_);
}

void Remainder::subtract(std::span<const Term> terms, std::span<const u64> numbers) {
  for (size_t k = 0; k < terms.size(); ++k) {
    add_found(u32(terms_.size()), numbers.subspan(k * sides_.count, sides_.count));
    terms_.push_back(values_.of_term(terms[k]));
  }
}

void Remainder::load(size_t group, size_t length) {
  const size_t depth = groups_of(sides_.rows), slots = sides_.slots;
  const std::span<const u32> numbers = lines_.numbers(group, slots);
  Products products(prime_, lines_.start(group), length);
  const Slot* const term = products.of(terms_[0]);
  std::vector<Slot>& tiles = groups_[group].tiles;
  tiles.resize(length * height_ * kLanes);
  std::vector<Slot> rows(depth * kLanes), factor(sides_.rows);
  for (size_t place = 0; place < length; ++place) {
    for (size_t row = 0; row < sides_.rows; ++row)
      std::memcpy(&rows[row], &sides_.samples[(row * slots + numbers[place]) * kLanes], sizeof(Slot));
    backend_.encode(prime_.p, rows.data(), sides_.rows);
    std::ranges::fill(factor, term[place]);
    backend_.multiply_slots(prime_.p, rows.data(), rows.data(), factor.data(), sides_.rows);
    for (size_t tile = 0; tile < height_; ++tile) {
      for (size_t from = 0; from < depth; from += kMostTiles) {
        const TileProduct job{&tiles[(place * height_ + tile) * kLanes],
                              &weights_[(tile * depth + from) * kLanes], &rows[from * kLanes],
                              u32(std::min(kMostTiles, depth - from)), true};
        backend_.multiply_tiles(prime_.p, &job, 1);
      }
    }
  }
}

// Places beyond the length are given up.
void Remainder::update(size_t group, size_t length) {
  auto& [tiles, subtracted] = groups_[group];
  if (tiles.size() < length * height_ * kLanes) {
    groups_[group] = {};
    load(group, length);
  }
  tiles.resize(length * height_ * kLanes);
  if (subtracted == found_.size()) return;
  // One slot more than a power of two, so that a term's values do not all meet in one set of the cache.
  constexpr size_t kStride = kTermsAtOnce + 1;
  std::vector<Slot> batch(length * kStride), factors(height_ * kTermsAtOnce);
  std::vector<TileProduct> jobs;
  Products products(prime_, lines_.start(group), length);
  for (size_t count; (count = std::min(found_.size() - subtracted, kTermsAtOnce)); subtracted += count) {
    if (count < kTermsAtOnce) std::ranges::fill(factors, Slot{});
    for (size_t k = 0; k < count; ++k) {
      const Slot* const values = products.of(terms_[found_[subtracted + k]]);
      for (size_t place = 0; place < length; ++place) batch[place * kStride + k] = values[place];
      for (size_t side = 0; side < sides_.count; ++side)
        factors[side / kLanes * kTermsAtOnce + k / kLanes * kLanes + side % kLanes].lane[k % kLanes] =
            numbers_[(subtracted + k) * height_ + side / kLanes].lane[side % kLanes];
    }
    jobs.clear();
    for (size_t place = 0; place < length; ++place) {
      for (size_t tile = 0; tile < height_; ++tile)
        jobs.push_back({&tiles[(place * height_ + tile) * kLanes], &factors[tile * kTermsAtOnce],
                        &batch[place * kStride], u32(groups_of(count)), true});
    }
    backend_.multiply_tiles(prime_.p, jobs.data(), jobs.size());
  }
}

// Calls visit(term, weight) with the numbers of the unknown terms.
void Remainder::for_each_term(u32 unknown, const auto& visit) const {
  const size_t terms = terms_.size() - first_unknown_;
  if (unknown < terms) return visit(unknown, 1);
  for (const auto& [term, weight] : sums_[unknown - terms]) visit(term, weight);
}

void Remainder::write_equations(const PoleBlock& block, std::span<const Slot> binomials, size_t group) {
  const size_t groups = block.groups(), length = block.length(), span = binomials.size();
  const size_t equations = groups_of(groups_of(block.unknowns.size()) - group, groups);
  if (sides_.count) update(group, length);
  Products products(prime_, lines_.start(group), length);
  std::vector<Slot> weights(equations * span), function(length);
  const Slot* const later = products.of(values_.of_factors(block.later));
  for (size_t k = 0; k < equations; ++k)
    backend_.multiply_slots(prime_.p, &weights[k * span], binomials.data(), later + k, span);
  const auto differences = [&](const Slot* values, const auto& entry) {
    for (size_t k = 0; k < equations; ++k)
      backend_.sum_runs(prime_.p, {&entry(k * groups + group), &weights[k * span], values + k, 1, span, 0});
  };

  for (size_t side = 0; side < sides_.count; ++side) {
    for (size_t place = 0; place < length; ++place)
      function[place] = groups_[group].tiles[place * height_ * kLanes + side];
    differences(function.data(), [&](size_t slot) -> Slot& { return system_.side(side, slot); });
  }
  for (size_t number = 0; number < block.unknowns.size(); ++number) {
    const auto entry = [&](size_t slot) -> Slot& { return system_.function(number, slot); };
    if (const size_t term = first_unknown_ + block.unknowns[number]; term < terms_.size()) {
      differences(products.of(terms_[term]), entry);
      continue;
    }
    // Each place has the values of the sum's terms, side by side, and then their weights.
    const Sum& sum = sums_[first_unknown_ + block.unknowns[number] - terms_.size()];
    std::vector<Slot> parts(2 * length * sum.size());
    for (size_t k = 0; k < sum.size(); ++k) {
      const Slot* const values = products.of(terms_[first_unknown_ + sum[k].first]);
      Slot weight;
      std::ranges::fill(weight.lane, sum[k].second);
      backend_.encode(prime_.p, &weight, 1);
      for (size_t place = 0; place < length; ++place)
        parts[2 * place * sum.size() + k] = values[place], parts[(2 * place + 1) * sum.size() + k] = weight;
    }
    backend_.sum_runs(
        prime_.p, {function.data(), parts.data(), &parts[sum.size()], length, sum.size(), 2 * sum.size()});
    differences(function.data(), entry);
  }
}

void Remainder::take_solution(const PoleBlock& block, std::vector<u64>& numbers) {
  std::vector<u64> own(sides_.count);
  for (size_t number = 0; number < block.unknowns.size(); ++number) {
    for_each_term(block.unknowns[number], [&](u32 term, u64 weight) {
      for (size_t side = 0; side < own.size(); ++side) {
        own[side] = system_.factor(side, number);
        if (weight != 1) own[side] = prime_.mul(own[side], weight);
        u64& total = numbers[term * own.size() + side];
        total = prime_.add(total, own[side]);
      }
      if (block.degree) add_found(u32(first_unknown_ + term), own);
    });
  }
}

void Remainder::take_relations(const PoleBlock& block, Blocks& blocks) {
  for (size_t relation = 0; relation < system_.relations(); ++relation) {
    std::vector<u32> parts;
    std::map<u32, u64> sum;
    for (size_t number = 0; number < block.unknowns.size(); ++number) {
      const u64 factor = system_.weight(relation, number);
      if (!factor) continue;
      for_each_term(parts.emplace_back(block.unknowns[number]), [&](u32 term, u64 weight) {
        sum[term] = prime_.add(sum[term], prime_.mul(factor, weight));
      });
    }
    sums_.emplace_back(sum.begin(), sum.end());
    blocks.add_sum(parts);
  }
}

std::optional<std::vector<u64>> Remainder::solve(std::span<const Term> terms, BlockOrder order) {
  first_unknown_ = terms_.size();
  demand_.terms = terms.size();
  for (const Term& term : terms) terms_.push_back(values_.of_term(term));
  std::vector<u64> numbers(terms.size() * sides_.count);
  for (Blocks blocks(splitter_.alphabet, terms, order); !blocks.empty();) {
    PoleBlock block = blocks.next();
    if (!lines_.hold(block, sides_.slots)) return {};
    demand_.add(block);
    if (!sides_.count)
      block.unknowns.erase(block.unknowns.begin(), block.unknowns.begin() + block.determined);
    if (block.unknowns.empty()) continue;
    std::vector<Slot> weights(block.order + 1);
    for (size_t k = 0; const u64 weight : binomials(prime_, block.order))
      std::ranges::fill(weights[k++].lane, weight);
    backend_.encode(prime_.p, weights.data(), weights.size());
    const size_t size = block.unknowns.size(), groups = block.groups();
    groups_.resize(std::max(groups_.size(), groups));
    system_.reset(size, sides_.count);
    parallel_for(groups, threads_for(size * groups * block.length()),
                 [&](size_t group, unsigned) { write_equations(block, weights, group); });
    system_.solve(threads_for(size * size * groups_of(size) / 12));
    if (!block.degree && system_.relations()) return {};
    if (sides_.count) take_solution(block, numbers);
    take_relations(block, blocks);
  }
  return numbers;
}

}  // namespace air
