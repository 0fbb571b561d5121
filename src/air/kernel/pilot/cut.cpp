#include "pilot/cut.hpp"

#include "core/threads.hpp"
#include "pilot/random_solution.hpp"

namespace air {
namespace {

constexpr size_t kRowsAtOnce = 65536;
constexpr size_t kPatience = 6;

}  // namespace

Cut::Cut(const Identities& identities, const Prime& prime, bool prefer_dots, std::vector<u64> sectors)
    : identities_(identities),
      residues_{prime},
      prefer_dots_(prefer_dots),
      sectors_(std::move(sectors)),
      columns_(family().size, sectors_.size() == 1, prefer_dots),
      echelon_(prime) {
  std::ranges::sort(sectors_);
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

void Cut::order_columns(Sparse& entries) {
  if (columns_.size() > echelon_.columns()) echelon_.renumber(columns_.order(), columns_.size());
  for (Entry& entry : entries) entry.column = columns_.column(entry.column);
}

std::vector<Cut::Row> Cut::write(std::span<const Equation> equations, Sparse& entries) {
  std::vector<Row> rows;
  rows.reserve(equations.size());
  EquationWriter writer(
      identities_, residues_,
      [&](const Integral& integral) { return holds(integral) ? columns_.number(integral) : kNone; },
      sectors_.size() == 1 ? Where::kOnCut : Where::kAnywhere);
  for (const Equation& equation : equations) {
    const size_t begin = entries.size();
    writer.write(equation, [&](u32 number, u64 value) { entries.push_back({number, value}); });
    rows.push_back({begin, u32(rows.size()), u32(entries.size() - begin), 0});
    if (rows.size() % 4096 == 0) poll();
  }
  order_columns(entries);
  for (Row& row : rows) {
    for (const Entry& entry : row.of(entries)) row.lead = std::max(row.lead, entry.column);
  }
  return rows;
}

void Cut::insert(const std::vector<Equation>& equations, bool mostly_implied) {
  catch_up();
  Sparse entries;
  std::vector<Row> rows = write(equations, entries);
  std::ranges::sort(rows, {}, [](const Row& row) { return std::tuple(row.lead, row.length, row.equation); });
  // Nearly every new row finds its pivot in a few steps, whereas an implied one takes hundreds to vanish.
  std::vector<Row> doubtful;
  for (const Row& row : rows) {
    if (++seeded_ % 256 == 0) poll();
    const u32 pivot = mostly_implied ? Echelon::kUndecided : echelon_.insert(row.of(entries), kPatience);
    if (pivot == Echelon::kUndecided) {
      doubtful.push_back(row);
    } else if (pivot != kNone) {
      rows_.push_back(equations[row.equation]);
    }
  }
  if (doubtful.empty()) return;
  RandomSolution solution(echelon_);
  for (size_t done = 0; const Row& row : doubtful) {
    if (++done % 64 == 0) poll();
    if (solution.insert(row.of(entries))) rows_.push_back(equations[row.equation]);
  }
}

void Cut::catch_up() {
  while (echelon_.rank() < rows_.size()) {
    const auto waiting = std::span(rows_).subspan(echelon_.rank());
    Sparse entries;
    for (const Row& row : write(waiting.first(std::min(waiting.size(), kRowsAtOnce)), entries)) {
      require(echelon_.insert(row.of(entries)) != kNone);
      if (echelon_.rank() % 256 == 0) poll();
    }
  }
}

Terms<u64> Cut::reduce(const Terms<u64>& sum) {
  catch_up();
  Sparse entries;
  entries.reserve(sum.size());
  for (const auto& [integral, value] : sum) entries.push_back({columns_.number(integral), value});
  order_columns(entries);
  Terms<u64> rest;
  for (const Entry& entry : echelon_.reduce(entries))
    rest.emplace_back(columns_[entry.column], u64(entry.value));
  return rest;
}

bool Cut::is_reducible(const Integral& integral) {
  catch_up();
  const u32 column = columns_.find(integral);
  return column != kNone && echelon_.is_pivot(column);
}

std::vector<Integral> Cut::pivots(std::vector<Equation> rows, size_t shared) {
  Cut alone(identities_, residues_.prime, prefer_dots_, sectors_);
  alone.rows_ = std::move(rows);
  std::swap(alone.columns_, columns_);
  std::swap(alone.echelon_, echelon_);
  alone.echelon_.truncate(std::min(shared, alone.echelon_.rank()));
  alone.catch_up();
  std::vector<Integral> pivots(alone.rows_.size());
  for (u32 column = 0; column < alone.columns_.size(); ++column) {
    if (const u32 row = alone.echelon_.row_of(column); row != kNone) pivots[row] = alone.columns_[column];
  }
  return pivots;
}

void Cut::shrink() {
  rows_.shrink_to_fit();
  columns_.shrink();
  echelon_.shrink();
}

void Cut::release() {
  columns_.clear();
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
