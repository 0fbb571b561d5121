#include "reconstruct/grid.hpp"

#include <algorithm>
#include <numeric>

#include "core/threads.hpp"

namespace air {
namespace {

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

// Calls visit(shape, word, bits) for each 64 points of which the shape has any. Most shapes are small, and
// have failed a word after a rule or two.
template <class Visit>
void match_shapes(std::span<const i32> exponents, size_t variables, std::span<const i32> weights,
                  std::span<const i32> bounds, std::span<const i32> hull, const Visit& visit) {
  const size_t rules = hull.size(), points = exponents.size() / variables;
  std::vector<size_t> starts{0};
  for (i32 highest : hull) starts.push_back(starts.back() + highest + 1);
  std::vector<u64> up_to(starts.back());
  for (size_t word = 0; 64 * word < points; ++word) {
    const size_t count = std::min<size_t>(64, points - 64 * word);
    const auto degrees = apply(weights, rules, exponents.subspan(64 * word * variables), count);
    std::ranges::fill(up_to, 0);
    for (size_t rule = 0; rule < rules; ++rule) {
      for (size_t k = 0; k < count; ++k) up_to[starts[rule] + degrees[k * rules + rule]] |= u64{1} << k;
      for (size_t k = starts[rule] + 1; k < starts[rule + 1]; ++k) up_to[k] |= up_to[k - 1];
    }
    for (size_t shape = 0; shape * rules < bounds.size(); ++shape) {
      u64 bits = ~u64{0};
      for (size_t rule = 0; rule < rules && bits; ++rule)
        bits &= up_to[starts[rule] + bounds[shape * rules + rule]];
      if (bits) visit(shape, word, bits);
    }
    if (word % 256 == 0) poll();
  }
}

}  // namespace

Grid::Grid(size_t variables, std::span<const i32> weights, std::span<const i32> bounds,
           std::span<const u32> counts, std::span<const i32> printed, size_t limit)
    : variables_(variables), sizes_(counts.size()) {
  const size_t n = variables, rules = n ? weights.size() / n : 0, symbols = n ? printed.size() / n : 0;
  require(n && bounds.size() == rules * counts.size() &&
          std::ranges::none_of(bounds, [](i32 b) { return b < 0; }));
  std::vector<i32> hull(rules);
  for (size_t k = 0; k < bounds.size(); ++k) hull[k % rules] = std::max(hull[k % rules], bounds[k]);
  points_ = enumerate(n, weights, hull, limit, exponents_);

  std::vector<u64> demand(points_);
  match_shapes(exponents_, n, weights, bounds, hull, [&](size_t shape, size_t word, u64 bits) {
    sizes_[shape] += __builtin_popcountll(bits);
    for_each_bit({&bits, 1}, [&](u32 bit) { demand[64 * word + bit] += counts[shape]; });
  });
  std::vector<u32> order, number(points_, kNone);
  for (u32 point = 0; point < points_; ++point) {
    if (demand[point]) order.push_back(point);
  }

  // Raising one exponent keeps the lexicographic order, so the neighbours are found in one sweep.
  const auto row = [&](u32 point) { return std::span(exponents_).subspan(point * n, n); };
  std::vector<u32> next(points_ * n, kNone);
  std::vector<i32> raised(n);
  for (size_t variable = 0; variable < n; ++variable) {
    auto other = order.begin();
    for (u32 point : order) {
      std::ranges::copy(row(point), raised.begin());
      ++raised[variable];
      while (other != order.end() && std::ranges::lexicographical_compare(row(*other), raised)) ++other;
      if (other != order.end() && std::ranges::equal(row(*other), raised))
        next[point * n + variable] = *other;
    }
  }

  std::ranges::stable_sort(order, std::greater<>(), [&](u32 point) { return demand[point]; });
  for (u32 k = 0; k < order.size(); ++k) number[order[k]] = k;
  std::vector<i32> sorted;
  for (u32 point : order) {
    std::ranges::copy(row(point), std::back_inserter(sorted));
    for (size_t k = point * n; k < (point + 1) * n; ++k)
      next_.push_back(next[k] == kNone ? kNone : number[next[k]]);
  }
  exponents_ = std::move(sorted);
  points_ = order.size();
  masks_.resize(counts.size() * words());
  match_shapes(exponents_, n, weights, bounds, hull,
               [&](size_t shape, size_t word, u64 bits) { masks_[shape * words() + word] = bits; });

  printed_ = apply(printed, symbols, exponents_, points_);
  at_place_.resize(points_);
  place_.resize(points_);
  std::iota(at_place_.begin(), at_place_.end(), 0);
  std::ranges::sort(at_place_, [&](u32 a, u32 b) {
    return std::ranges::lexicographical_compare(std::span(printed_).subspan(b * symbols, symbols),
                                                std::span(printed_).subspan(a * symbols, symbols));
  });
  for (u32 place = 0; place < points_; ++place) place_[at_place_[place]] = place;
}

std::vector<u32> Grid::terms(u32 shape) const {
  std::vector<u32> points;
  points.reserve(sizes_.at(shape));
  std::vector<u64> places(words());
  for_each_bit(std::span(masks_).subspan(shape * words(), words()),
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
  // A lower point is needed by all that need a higher one, so it comes first.
  std::vector<u64> values(points_, 1);
  for (size_t k = 0; k < next_.size(); ++k) {
    if (next_[k] != kNone) values[next_[k]] = prime.mul(values[k / variables_], point[k % variables_]);
  }
  return values;
}

}  // namespace air
