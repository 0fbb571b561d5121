#include "pilot/cut.hpp"

#include "core/threads.hpp"

namespace air {
namespace {

constexpr size_t kRowsAtOnce = 65536;

}  // namespace

Cut::Cut(const Identities& identities, const Prime& prime, bool prefer_dots, std::vector<u64> sectors)
    : identities_(identities),
      residues_{prime},
      prefer_dots_(prefer_dots),
      sectors_(std::move(sectors)),
      echelon_(prime) {
  std::ranges::sort(sectors_);
}

void Cut::restore() {
  integrals_.restore();
  const size_t size = integrals_.size();
  echelon_.restore(size);
  require(integral_of_.size() == size && echelon_.rank() <= rows_.size());
  require_below(size, integral_of_);
  column_of_.assign(size, 0);
  for (u32 column = 0; column < size; ++column) column_of_[integral_of_[column]] = column;
  for (const Integral& integral : integrals_.keys()) require(integral.family == sectors_[0] >> 32);
  for (const auto& [kind, syzygy, number, seed] : rows_) {
    require(seed.family == sectors_[0] >> 32);
    require(kind == Equation::kTemplate ? number < family().templates.size()
                                        : syzygy < identities_.syzygies.at(number).size());
  }
}

bool Cut::holds(const Integral& integral) const {
  const u64 sector = integral.sector();
  if (sectors_.size() == 1 ? sector != sectors_[0] : !std::ranges::binary_search(sectors_, sector))
    return false;
  for (const ZeroCondition& condition : family().conditions) {
    if (condition.holds(integral)) return false;
  }
  return true;
}

void Cut::order_columns() {
  const size_t known = integral_of_.size(), size = integrals_.size();
  if (known == size) return;
  const auto weight_of = [&](u32 number) { return weight(integrals_[number], prefer_dots_); };
  std::vector<std::pair<Weight, u32>> fresh;
  fresh.reserve(size - known);
  for (u32 number = u32(known); number < size; ++number) fresh.emplace_back(weight_of(number), number);
  std::ranges::sort(fresh);

  std::vector<u32> merged, moved;
  merged.reserve(size);
  moved.reserve(known);
  const auto copy_up_to = [&](size_t end) {
    for (size_t column = moved.size(); column < end; ++column) {
      moved.push_back(u32(merged.size()));
      merged.push_back(integral_of_[column]);
    }
  };
  for (const auto& [here, number] : fresh) {
    // By doubling steps: the fresh integrals come in runs, with long stretches of old ones between them.
    size_t low = moved.size(), step = 1;
    for (; low + step <= known && weight_of(integral_of_[low + step - 1]) < here; step *= 2) low += step;
    const auto rest = std::span(integral_of_).subspan(low, std::min(step - 1, known - low));
    copy_up_to(low + (std::ranges::lower_bound(rest, here, {}, weight_of) - rest.begin()));
    merged.push_back(number);
  }
  copy_up_to(known);

  integral_of_ = std::move(merged);
  column_of_.resize(size);
  for (u32 column = 0; column < size; ++column) column_of_[integral_of_[column]] = column;
  echelon_.renumber(moved, size);
}

std::vector<Cut::Row> Cut::write(std::span<const Equation> equations, Sparse& entries) {
  std::vector<Row> rows;
  rows.reserve(equations.size());
  EquationWriter writer(identities_, residues_);
  const auto is_on_cut = [&](const Integral& integral) { return holds(integral); };
  for (const Equation& equation : equations) {
    const auto& terms =
        writer.write(equation, is_on_cut, sectors_.size() == 1 ? writer.kOnCut : writer.kAnywhere);
    rows.push_back({entries.size(), u32(rows.size()), u32(terms.size()), 0});
    for (const auto& [integral, value] : terms) entries.push_back({integrals_.insert(integral), value});
    if (rows.size() % 4096 == 0) poll();
  }
  order_columns();
  for (Row& row : rows) {
    for (Entry& entry : std::span(entries).subspan(row.begin, row.length)) {
      entry.column = column_of_[entry.column];
      row.lead = std::max(row.lead, entry.column);
    }
  }
  return rows;
}

void Cut::insert(const std::vector<Equation>& equations, bool mostly_implied) {
  catch_up();
  Sparse entries;
  std::vector<Row> rows = write(equations, entries);
  std::ranges::sort(rows, {}, [](const Row& row) { return std::tuple(row.lead, row.length, row.equation); });
  std::vector<u64> solution;
  for (const Row& row : rows) {
    if (++seeded_ % 256 == 0) poll();
    const auto terms = std::span(entries).subspan(row.begin, row.length);
    if (mostly_implied) {
      echelon_.extend_solution(solution, row.lead + 1);
      u128 sum = 0;
      for (const auto& [column, value] : terms) prime().accumulate(sum, value, solution[column]);
      if (!prime().reduce(sum)) continue;
    }
    if (const u32 pivot = echelon_.insert(terms); pivot != kNone) {
      rows_.push_back(equations[row.equation]);
      solution.resize(std::min<size_t>(solution.size(), pivot));
    }
  }
}

void Cut::catch_up() {
  while (echelon_.rank() < rows_.size()) {
    const auto waiting = std::span(rows_).subspan(echelon_.rank());
    Sparse entries;
    for (const Row& row : write(waiting.first(std::min(waiting.size(), kRowsAtOnce)), entries)) {
      require(echelon_.insert(std::span(entries).subspan(row.begin, row.length)) != kNone);
      if (echelon_.rank() % 256 == 0) poll();
    }
  }
}

Terms<u64> Cut::reduce(const Terms<u64>& sum) {
  catch_up();
  Sparse entries;
  entries.reserve(sum.size());
  for (const auto& [integral, value] : sum) entries.push_back({integrals_.insert(integral), value});
  order_columns();
  for (Entry& entry : entries) entry.column = column_of_[entry.column];
  Terms<u64> rest;
  for (const Entry& entry : echelon_.reduce(entries)) {
    rest.emplace_back(integrals_[integral_of_[entry.column]], u64(entry.value));
  }
  return rest;
}

bool Cut::is_reducible(const Integral& integral) {
  catch_up();
  const u32 number = integrals_.find(integral);
  return number != kNone && echelon_.is_pivot(column_of_[number]);
}

std::vector<Integral> Cut::pivots(std::vector<Equation> rows, size_t shared) {
  Cut alone(identities_, residues_.prime, prefer_dots_, sectors_);
  alone.rows_ = std::move(rows);
  std::swap(alone.integrals_, integrals_);
  std::swap(alone.column_of_, column_of_);
  std::swap(alone.integral_of_, integral_of_);
  std::swap(alone.echelon_, echelon_);
  alone.echelon_.truncate(std::min(shared, alone.echelon_.rank()));
  alone.catch_up();
  std::vector<Integral> pivots(alone.rows_.size());
  for (u32 column = 0; column < alone.integral_of_.size(); ++column) {
    if (const u32 row = alone.echelon_.row_of(column); row != kNone)
      pivots[row] = alone.integrals_[alone.integral_of_[column]];
  }
  return pivots;
}

void Cut::shrink() {
  rows_.shrink_to_fit();
  integrals_.state().shrink_to_fit();
  column_of_.shrink_to_fit();
  echelon_.shrink();
}

void Cut::release() {
  integrals_ = {};
  column_of_ = std::vector<u32>();
  integral_of_ = std::vector<u32>();
  echelon_ = Echelon(residues_.prime);
}

void Cut::keep(const std::vector<bool>& kept) {
  release();
  std::vector<Equation> rows;
  rows.reserve(std::ranges::count(kept, true));
  for (size_t k = 0; k < rows_.size(); ++k) {
    if (kept[k]) rows.push_back(rows_[k]);
  }
  rows_ = std::move(rows);
}

}  // namespace air
