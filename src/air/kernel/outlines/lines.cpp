#include "outlines/lines.hpp"

#include <algorithm>
#include <numeric>
#include <random>

namespace air {

std::pair<std::vector<u32>, std::vector<u32>> list_slots(std::span<const Demand> demands) {
  std::vector<std::pair<size_t, size_t>> by_size;
  for (const Demand& demand : demands) by_size.emplace_back(demand.slots(), by_size.size());
  std::ranges::sort(by_size);
  // A coefficient without terms has the first slot too.
  std::vector<u32> slots{0, 0}, counts(demands.size(), 1);
  std::vector<std::vector<u32>> numbers{{0}};
  for (const auto& [size, k] : by_size) {
    for (u32 group = 0; const u32 length : demands[k].lengths) {
      std::vector<u32>& own = group < numbers.size() ? numbers[group] : numbers.emplace_back();
      for (; own.size() < length; own.push_back(u32(slots.size() / 2 - 1)))
        slots.insert(slots.end(), {group, u32(own.size())});
      counts[k] = std::max(counts[k], own[length - 1] + 1);
      ++group;
    }
  }
  return {std::move(slots), std::move(counts)};
}

Lines::Lines(std::span<const u32> slots) : numbers_(slots.size() / 2) {
  std::iota(numbers_.begin(), numbers_.end(), 0);
  std::ranges::stable_sort(numbers_, {}, [&](u32 number) { return slots[2 * number]; });
  for (const u32 number : numbers_) {
    if (!slots[2 * number + 1]) starts_.push_back(starts_.back());
    require(slots[2 * number] + size_t{1} == groups() &&
            slots[2 * number + 1] == starts_.back()++ - starts_[groups() - 1]);
  }
}

std::span<const u32> Lines::numbers(size_t group, size_t count) const {
  if (group >= groups()) return {};
  const auto begin = numbers_.begin() + starts_[group];
  return {begin, std::lower_bound(begin, numbers_.begin() + starts_[group + 1], count)};
}

// No group has more places than an earlier one.
bool Lines::hold(const PoleBlock& block, size_t count) const {
  return numbers(block.groups() - 1, count).size() >= block.length();
}

std::vector<u64> Lines::sorted(std::span<const u64> points) const {
  const size_t size = points.size() / numbers_.size();
  std::vector<u64> all;
  for (const u32 number : numbers_)
    all.insert(all.end(), points.begin() + number * size, points.begin() + (number + 1) * size);
  return all;
}

std::vector<u64> Lines::random_points(size_t symbols, const Prime& prime) const {
  std::mt19937_64 random(prime.p);
  std::vector<u64> points, place(kLanes * symbols), direction(place);
  for (size_t group = 0; group < groups(); ++group) {
    for (size_t k = 0; k < place.size(); ++k)
      place[k] = random() % prime.p, direction[k] = random() % prime.p;
    for (size_t slot = starts_[group]; slot < starts_[group + 1]; ++slot) {
      for (size_t k = 0; k < place.size(); ++k)
        points.push_back(place[k] = prime.add(place[k], direction[k]));
    }
  }
  return points;
}

}  // namespace air
