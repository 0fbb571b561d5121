#include "stages/pivoting.hpp"

#include <cmath>
#include <numeric>

#include "core/threads.hpp"

namespace air {
namespace {

// The work of looking at a row, and of changing an entry, beside the square of its weight.
constexpr double kWorkOfRow = 20, kWorkOfChange = 200;

}  // namespace

u32 take(Multiples& sum, u32 of) {
  const auto found = std::ranges::lower_bound(sum, of, {}, &Multiple::of);
  if (found == sum.end() || found->of != of) return Quotients::kZero;
  const u32 value = found->value;
  sum.erase(found);
  return value;
}

std::optional<std::vector<Step>> small_pivots(std::vector<Multiples> rows, size_t spare,
                                              std::span<const Integral> unknowns, const Pivoting& pivoting,
                                              double budget, Quotients& quotients) {
  std::vector<int> grades;
  for (const Integral& one : unknowns)
    grades.push_back(pivoting.is_graded ? one.rank() << 16 | one.dots() : 0);
  // The sums of the weights in each row and column.
  std::vector<i64> along(rows.size()), across(grades.size());
  const auto count = [&](u32 row, u32 column, u32 old, u32 value) {
    const i64 change = (value == Quotients::kZero ? 0 : i64(quotients.weight(value))) -
                       (old == Quotients::kZero ? 0 : i64(quotients.weight(old)));
    along[row] += change;
    if (value != Quotients::kZero) budget -= kWorkOfChange + std::pow(quotients.weight(value), 2);
    across[column] += change;
  };
  for (u32 row = 0; row < rows.size(); ++row) {
    for (const auto& [column, value] : rows[row]) count(row, column, Quotients::kZero, value);
  }
  std::vector<u32> open(rows.size());
  std::iota(open.begin(), open.end(), 0);
  std::vector<Multiples> earlier(rows.size());
  std::vector<Step> steps;
  Multiples scratch;
  while (std::erase_if(open, [&](u32 row) { return rows[row].empty(); }), !open.empty()) {
    poll();
    if ((budget -= kWorkOfRow * double(open.size())) < 0) return std::nullopt;
    int grade = 0;
    for (size_t column = 0; column < grades.size(); ++column) {
      if (across[column]) grade = std::max(grade, grades[column]);
    }
    Step step{};
    double least = INFINITY;
    for (u32 row : open) {
      const double handicap = row < spare ? 1 : pivoting.handicap;
      if (handicap * double(along[row]) >= least) continue;
      for (const auto& [column, value] : rows[row]) {
        if (grades[column] != grade) continue;
        const i64 weight = quotients.weight(value);
        double cost = handicap * double((along[row] - weight + 1) * (across[column] - weight + 1));
        for (int k = 0; k < pivoting.power; ++k) cost *= double(weight);
        if (cost < least) least = cost, step.row = row, step.column = column;
      }
    }
    step.later = std::exchange(rows[step.row], {});
    step.earlier = std::move(earlier[step.row]);
    for (const auto& [column, value] : step.later) count(step.row, column, value, Quotients::kZero);
    step.scale = quotients.invert(quotients.times(take(step.later, step.column), quotients.integer(-1)));
    for (Multiple& term : step.later) term.value = quotients.times(term.value, step.scale);
    for (u32 row : open) {
      const u32 factor = take(rows[row], step.column);
      if (factor == Quotients::kZero) continue;
      count(row, step.column, factor, Quotients::kZero);
      if (row >= spare && along[row] > pivoting.heaviest) {
        for (const auto& [column, value] : std::exchange(rows[row], {}))
          count(row, column, value, Quotients::kZero);
        continue;
      }
      earlier[row].push_back({step.row, quotients.times(factor, step.scale)});
      add_multiple(rows[row], factor, step.later, quotients, scratch,
                   [&](u32 column, u32 old, u32 value) { count(row, column, old, value); });
    }
    steps.push_back(std::move(step));
  }
  return steps;
}

}  // namespace air
