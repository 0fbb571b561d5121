#include "reconstruct/grid.hpp"

#include <algorithm>
#include <numeric>
#include <ranges>

#include "core/threads.hpp"

namespace air {
namespace {

// A task fills whole cache lines of each mask.
constexpr size_t kPointsPerTask = 64 * 32;

// All points within `room`, in lexicographic order.
size_t enumerate(size_t variables, std::span<const i32> weights, std::vector<i32> room, size_t limit,
                 std::vector<i32>& exponents) {
  std::vector<i32> point(variables);
  const auto step = [&](size_t variable, i32 by) {
    point[variable] += by;
    bool inside = true;
    for (size_t k = 0; k < room.size(); ++k)
      inside &= (room[k] -= by * weights[k * variables + variable]) >= 0;
    return inside;
  };
  for (size_t count = 1;; ++count) {
    if (count > limit) throw std::length_error("the grid has too many points");
    exponents.insert(exponents.end(), point.begin(), point.end());
    size_t variable = variables;
    for (; variable && !step(variable - 1, 1); --variable) step(variable - 1, -point[variable - 1]);
    if (!variable) return count;
  }
}

std::vector<i32> apply(std::span<const i32> matrix, size_t rows, std::span<const i32> points, size_t count) {
  const size_t columns = rows ? matrix.size() / rows : 0;
  std::vector<i32> result(count * rows);
  for (size_t point = 0; point < count; ++point) {
    for (size_t row = 0; row < rows; ++row) {
      const i32* const begin = points.data() + point * columns;
      result[point * rows + row] =
          std::inner_product(begin, begin + columns, matrix.data() + row * columns, 0);
    }
  }
  return result;
}

// Tells which of 64 points a shape has. Most shapes are small, and have failed after a rule or two.
class Matcher {
 public:
  Matcher(size_t variables, std::span<const i32> weights, std::span<const i32> bounds,
          std::span<const i32> hull)
      : variables_(variables), rules_(hull.size()), weights_(weights), bounds_(bounds) {
    for (i32 highest : hull) starts_.push_back(starts_.back() + highest + 1);
    up_to_.resize(starts_.back());
  }

  // Takes up to 64 of these points, from `first` on, and returns a bit for each.
  u64 load(std::span<const i32> exponents, size_t first) {
    const size_t count = std::min<size_t>(64, exponents.size() / variables_ - first);
    const auto degrees = apply(weights_, rules_, exponents.subspan(first * variables_), count);
    std::ranges::fill(up_to_, 0);
    for (size_t rule = 0; rule < rules_; ++rule) {
      for (size_t k = 0; k < count; ++k) up_to_[starts_[rule] + degrees[k * rules_ + rule]] |= u64{1} << k;
      for (size_t k = starts_[rule] + 1; k < starts_[rule + 1]; ++k) up_to_[k] |= up_to_[k - 1];
    }
    return ~u64{0} >> (64 - count);
  }

  u64 within(size_t shape, u64 bits) const {
    for (size_t rule = 0; rule < rules_ && bits; ++rule)
      bits &= up_to_[starts_[rule] + bounds_[shape * rules_ + rule]];
    return bits;
  }

 private:
  size_t variables_, rules_;
  std::span<const i32> weights_, bounds_;
  std::vector<size_t> starts_{0};
  std::vector<u64> up_to_;  // For each rule and degree, the points that have no more.
};

// The shapes from the smallest to the largest, as far as the product of their bounds tells.
std::vector<u32> by_size(std::span<const i32> bounds, size_t rules) {
  std::vector<double> boxes(bounds.size() / rules, 1);
  for (size_t k = 0; k < bounds.size(); ++k) boxes[k / rules] *= bounds[k] + 1;
  std::vector<u32> order(boxes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](u32 shape) { return boxes[shape]; });
  return order;
}

// Sorts stably by keys that lie close together.
void sort_by(std::vector<u32>& items, const auto& key) {
  const auto [least, most] = std::ranges::minmax(items | std::views::transform(key));
  std::vector<u32> starts(most - least + 2), sorted(items.size());
  for (const u32 item : items) ++starts[key(item) - least + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (const u32 item : items) sorted[starts[key(item) - least]++] = item;
  items = std::move(sorted);
}

}  // namespace

Grid::Grid(size_t variables, std::span<const i32> weights, std::span<const i32> bounds,
           std::span<const i32> printed, size_t limit, unsigned threads)
    : variables_(variables) {
  const size_t n = variables, rules = n ? weights.size() / n : 0, symbols = n ? printed.size() / n : 0;
  require(rules && !bounds.empty() && bounds.size() % rules == 0 &&
          std::ranges::none_of(bounds, [](i32 b) { return b < 0; }));
  std::vector<i32> hull(rules);
  for (size_t k = 0; k < bounds.size(); ++k) hull[k % rules] = std::max(hull[k % rules], bounds[k]);
  points_ = enumerate(n, weights, hull, limit, exponents_);

  // Calls visit(matcher, first, bits) for each 64 points.
  const auto match = [&](const auto& visit) {
    parallel_runs(points_, kPointsPerTask, threads, [&](size_t first, size_t end) {
      for (Matcher matcher(n, weights, bounds, hull); first < end; first += 64)
        visit(matcher, first, matcher.load(exponents_, first));
    });
  };
  const std::vector<u32> shapes = by_size(bounds, rules);
  std::vector<u32> smallest(points_, kNone);  // Of the shapes that have a point, by its place among them.
  match([&](const Matcher& matcher, size_t first, u64 open) {
    for (u32 place = 0; open && place < shapes.size(); ++place) {
      const u64 bits = matcher.within(shapes[place], open);
      for_each_bit({&bits, 1}, [&](u32 bit) { smallest[first + bit] = place; });
      open ^= bits;
    }
  });
  std::vector<u32> order, number(points_, kNone);
  for (u32 point = 0; point < points_; ++point) {
    if (smallest[point] != kNone) order.push_back(point);
  }

  // Raising one exponent keeps the lexicographic order, so the neighbours are found in one sweep.
  const auto row = [&](u32 point) { return std::span(exponents_).subspan(point * n, n); };
  std::vector<u32> next(points_ * n, kNone);
  parallel_for(n, points_ > kPointsPerTask ? threads : 1, [&](size_t variable, unsigned) {
    std::vector<i32> raised(n);
    auto other = order.begin();
    for (u32 point : order) {
      std::ranges::copy(row(point), raised.begin());
      ++raised[variable];
      while (other != order.end() && std::ranges::lexicographical_compare(row(*other), raised)) ++other;
      if (other != order.end() && std::ranges::equal(row(*other), raised))
        next[variable * points_ + point] = *other;
    }
  });

  sort_by(order, [&](u32 point) { return smallest[point]; });
  for (u32 k = 0; k < order.size(); ++k) number[order[k]] = k;
  std::vector<i32> sorted;
  sorted.reserve(order.size() * n);
  next_.reserve(order.size() * n);
  for (u32 point : order) {
    std::ranges::copy(row(point), std::back_inserter(sorted));
    for (size_t k = point; k < next.size(); k += points_)
      next_.push_back(next[k] == kNone ? kNone : number[next[k]]);
  }
  exponents_ = std::move(sorted);
  points_ = order.size();
  sizes_.resize(shapes.size());
  masks_.resize(shapes.size() * words());
  const size_t shapes_per_task = kPointsPerTask * 16 / words() + 1;
  parallel_runs(masks_.size(), shapes_per_task * words(), threads,
                [&](size_t begin, size_t end) { std::fill_n(masks_.data() + begin, end - begin, 0); });
  match([&](const Matcher& matcher, size_t first, u64 all) {
    for (const u32 shape : std::span(shapes).subspan(smallest[order[first]])) {
      if (const u64 bits = matcher.within(shape, all)) masks_.data()[shape * words() + first / 64] = bits;
    }
  });
  parallel_runs(shapes.size(), shapes_per_task, threads, [&](size_t shape, size_t end) {
    for (; shape < end; ++shape) {
      for (const u64 bits : masks().subspan(shape * words(), words()))
        sizes_[shape] += bits ? __builtin_popcountll(bits) : 0;
    }
  });

  printed_ = apply(printed, symbols, exponents_, points_);
  at_place_.resize(points_);
  place_.resize(points_);
  std::iota(at_place_.begin(), at_place_.end(), 0);
  for (size_t symbol = symbols; symbol--;)
    sort_by(at_place_, [&](u32 point) { return -printed_[point * symbols + symbol]; });
  for (u32 place = 0; place < points_; ++place) place_[at_place_[place]] = place;
}

std::vector<u32> Grid::terms(u32 shape) const {
  std::vector<u32> points;
  points.reserve(sizes_.at(shape));
  std::vector<u64> places(words());
  for_each_bit(masks().subspan(shape * words(), words()),
               [&](u32 point) { places[place_[point] / 64] |= u64{1} << place_[point] % 64; });
  for_each_bit(places, [&](u32 place) { points.push_back(at_place_[place]); });
  return points;
}

TermSource Grid::term_source(const Prime& prime, std::span<const u64> point) const {
  return {printed_.size() / points_, [this, values = monomials(prime, point)](u32 shape, TermList& listed) {
            listed.rows = terms(shape);
            listed.exponents = printed_.data();
            listed.monomials = values.data();
          }};
}

std::vector<u64> Grid::monomials(const Prime& prime, std::span<const u64> point) const {
  require(point.size() == variables_);
  // A shape that has a point has the lower ones, so they come first.
  std::vector<u64> values(points_, 1);
  for (size_t k = 0; k < next_.size(); ++k) {
    if (next_[k] != kNone) values[next_[k]] = prime.mul(values[k / variables_], point[k % variables_]);
  }
  return values;
}

}  // namespace air
