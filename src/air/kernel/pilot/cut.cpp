#include "pilot/cut.hpp"

#include "core/threads.hpp"

namespace air {
namespace {

constexpr size_t kRowsAtOnce = 65536;
constexpr size_t kPatience = 8;
// At three and four loops a template has 6 to 9 terms on a cut.
constexpr size_t kTermsPerEquation = 12;
// What a thread takes at least. The equation of a syzygy is some twenty times as long as that of a template.
constexpr size_t kEquationsPerPiece = 512, kSyzygiesPerPiece = 24;

}  // namespace

Cut::Cut(const Identities& identities, const Prime& prime, bool prefer_dots, std::vector<u64> sectors,
         const Gate& gate)
    : identities_(identities),
      residues_{prime},
      prefer_dots_(prefer_dots),
      sectors_(std::move(sectors)),
      gate_(gate),
      order_(sectors_, family().size, prefer_dots),
      echelon_(prime, [this](u32 a, u32 b) { return order_.is_less(columns_[a], columns_[b]); }) {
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

void Cut::add_columns() {
  while (echelon_.columns() < columns_.size())
    echelon_.add_column(order_.brief(columns_[u32(echelon_.columns())]));
}

Sparse Cut::write_piece(std::span<const Equation> equations, std::span<Row> rows, const auto& number) const {
  Sparse entries;
  entries.reserve(kTermsPerEquation * equations.size());
  Residues residues = residues_;
  EquationWriter writer(identities_, residues, number,
                        sectors_.size() == 1 ? Where::kOnCut : Where::kAnywhere);
  const size_t templates = family().templates.size();
  for (size_t k = 0; k < equations.size(); ++k) {
    const Equation& equation = equations[k];
    if (const size_t last = k + templates / 2; equation.kind == Equation::kTemplate &&
                                               last < equations.size() &&
                                               equations[last].seed == equation.seed)
      writer.locate_neighbours(equation.seed);
    const size_t begin = entries.size();
    writer.write(equation, [&](u32 column, u64 value) { entries.push_back({column, value}); });
    rows[k].length = u32(entries.size() - begin);
    if (k % 4096 == 4095) poll();
  }
  return entries;
}

Cut::Written Cut::write(std::span<const Equation> equations) {
  if (equations.empty()) return {};
  const unsigned threads = this->threads();
  const size_t least = equations[0].kind == Equation::kSyzygy ? kSyzygiesPerPiece : kEquationsPerPiece;
  const size_t run = std::max(least, equations.size() / threads + 1),
               count = (equations.size() - 1) / run + 1;
  Written written{std::vector<Row>(equations.size()), std::vector<Sparse>(count)};
  // Several pieces each number their new integrals on their own, from `known` on.
  const u32 known = count > 1 ? u32(columns_.size()) : 0;
  std::vector<Numbering<Integral>> fresh(count > 1 ? count : 0);
  parallel_runs(equations.size(), run, threads, [&](size_t begin, size_t end) {
    const auto number = [&, &own = count > 1 ? fresh[begin / run] : columns_](const Integral& integral) {
      if (const u32 found = known ? columns_.find(integral) : kNone; found != kNone) return found;
      const u32 found = own.insert_if(integral, [&] { return holds(integral); });
      return found == kNone ? kNone : known + found;
    };
    written.pieces[begin / run] =
        write_piece(equations.subspan(begin, end - begin), std::span(written.rows).subspan(begin), number);
  });
  std::vector<std::vector<u32>> numbers(fresh.size());
  for (size_t piece = 0; piece < fresh.size(); ++piece) {
    for (const Integral& integral : fresh[piece].keys()) numbers[piece].push_back(columns_.insert(integral));
  }
  add_columns();
  parallel_runs(equations.size(), run, threads, [&](size_t begin, size_t end) {
    Sparse& entries = written.pieces[begin / run];
    for (Entry& entry : std::span(entries.data(), count > 1 ? entries.size() : 0)) {
      if (entry.column >= known) entry.column = numbers[begin / run][entry.column - known];
    }
    Entry* first = entries.data();
    for (size_t k = begin; k < end; ++k) {
      Row& row = written.rows[k];
      const std::span own(std::exchange(first, first + row.length), row.length);
      row = {{0, kNone}, own.data(), u32(k), row.length};
      if (own.empty()) continue;
      row.lead = echelon_.keyed(own[0].column);
      size_t largest = 0;
      for (size_t at = 1; at < own.size(); ++at) {
        const Echelon::Keyed one = echelon_.keyed(own[at].column);
        const bool is_larger = echelon_.is_less(row.lead, one);
        row.lead = {std::max(row.lead.key, one.key), is_larger ? one.column : row.lead.column};
        largest = is_larger ? at : largest;
      }
      std::swap(own[0], own[largest]);
    }
  });
  return written;
}

void Cut::adopt_leaders(std::vector<Row>& rows, const std::vector<Equation>& equations) {
  leaders_.resize(columns_.size(), kNone);
  for (u32 k = 0; k < rows.size(); ++k) {
    if (echelon_.is_pivot(rows[k].lead.column)) continue;
    u32& leader = leaders_[rows[k].lead.column];
    if (leader == kNone || rows[k].length < rows[leader].length) leader = k;
  }
  size_t others = 0;
  for (u32 k = 0; k < rows.size(); ++k) {
    const Row row = rows[k];
    if (leaders_[row.lead.column] != k) {
      rows[others++] = row;
      continue;
    }
    leaders_[row.lead.column] = kNone;
    echelon_.adopt(row.entries());
    solution_.note(row.lead.column);
    rows_.push_back(equations[row.equation]);
  }
  rows.resize(others);
}

void Cut::insert(const std::vector<Equation>& equations, bool mostly_implied) {
  catch_up();
  auto [rows, pieces] = write(equations);
  seeded_ += rows.size();
  std::erase_if(rows, [](const Row& row) { return !row.length; });
  if (!mostly_implied) adopt_leaders(rows, equations);
  std::ranges::sort(rows, [&](const Row& a, const Row& b) {
    if (a.lead.column != b.lead.column) return echelon_.is_less(a.lead, b.lead);
    return std::pair(a.length, a.equation) < std::pair(b.length, b.equation);
  });
  // Nearly every new row finds its pivot in a few steps, whereas an implied one takes hundreds to vanish.
  size_t doubtful = 0;
  for (size_t done = 0; const Row& row : rows) {
    if (++done % 256 == 0) poll();
    const u32 pivot = mostly_implied ? Echelon::kUndecided : echelon_.insert(row.entries(), kPatience);
    if (pivot == Echelon::kUndecided) {
      rows[doubtful++] = row;
    } else if (pivot != kNone) {
      solution_.note(pivot);
      rows_.push_back(equations[row.equation]);
    }
  }
  for (size_t done = 0; const Row& row : std::span(rows).first(doubtful)) {
    if (++done % 64 == 0) poll();
    if (solution_.insert(row.entries())) rows_.push_back(equations[row.equation]);
  }
}

void Cut::catch_up() {
  while (echelon_.rank() < rows_.size()) {
    const auto waiting = std::span(rows_).subspan(echelon_.rank());
    const Written written = write(waiting.first(std::min(waiting.size(), kRowsAtOnce)));
    for (const Row& row : written.rows) {
      require(row.length);
      if (echelon_.is_pivot(row.lead.column)) {
        require(echelon_.insert(row.entries()) != kNone);
      } else {
        echelon_.adopt(row.entries());
      }
      if (echelon_.rank() % 256 == 0) poll();
    }
  }
}

Terms<u64> Cut::reduce(const Terms<u64>& sum) {
  catch_up();
  Sparse entries;
  entries.reserve(sum.size());
  for (const auto& [integral, value] : sum) entries.push_back({columns_.insert(integral), value});
  add_columns();
  const Sparse& left = echelon_.reduce(entries);
  Terms<u64> rest;
  rest.reserve(left.size());
  for (const Entry& entry : left) rest.emplace_back(columns_[entry.column], u64(entry.value));
  return rest;
}

bool Cut::is_reducible(const Integral& integral) {
  catch_up();
  const u32 column = columns_.find(integral);
  return column != kNone && echelon_.is_pivot(column);
}

std::vector<Selected> Cut::selection(const std::vector<bool>& kept) {
  std::vector<Equation> all = rows_;
  keep(kept);
  catch_up();
  std::vector<Selected> selected(rows_.size());
  for (u32 column = 0; column < columns_.size(); ++column) {
    if (const u32 row = echelon_.row_of(column); row != kNone) selected[row] = {rows_[row], columns_[column]};
  }
  rows_ = std::move(all);
  release();
  return selected;
}

void Cut::shrink() {
  rows_.shrink_to_fit();
  columns_.state().shrink_to_fit();
  echelon_.shrink();
  solution_.clear();
  leaders_ = std::vector<u32>();
}

void Cut::release() {
  columns_ = {};
  echelon_.clear();
  shrink();
}

void Cut::keep(const std::vector<bool>& kept) {
  solution_.clear();
  echelon_.truncate(std::min<size_t>(std::ranges::find(kept, false) - kept.begin(), echelon_.rank()));
  columns_.state().resize(echelon_.columns());
  columns_.restore();
  size_t count = 0;
  for (size_t k = 0; k < kept.size(); ++k) {
    if (kept[k]) rows_[count++] = rows_[k];
  }
  rows_.resize(count);
}

}  // namespace air
