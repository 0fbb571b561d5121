#include "elimination.hpp"

#include <numeric>

#include "ordering.hpp"
#include "threads.hpp"

namespace air {
namespace {

// Columns count the unknowns and then the masters.
class Eliminator {
 public:
  Eliminator(std::vector<Edges> rows, u32 masters, Recorder& recorder)
      : graph(recorder, masters),
        vertex_of(rows.size() + masters, kNone),
        recorder_(recorder),
        rows_(std::move(rows)),
        rank_(rows_.size()) {
    std::iota(vertex_of.end() - masters, vertex_of.end(), 0);
    worklist_.resize(rows_.size());
  }

  // Takes the rows in order, each for the first of `columns` that it still holds. All other columns in these
  // rows are solved already. With `bundle` a row's solved part becomes one vertex, and is not carried along
  // term by term.
  void solve(std::span<const u32> rows, std::span<const u32> columns, bool bundle) {
    const u32 size = u32(columns.size());
    for (u32 k = 0; k < size; ++k) rank_[columns[k]] = size - 1 - k;
    rules_.assign(size, {});
    for (size_t k = 0; k < size; ++k) {
      forward(rows_[rows[k]], bundle);
      rows_[rows[k]] = {};
      if (k % 256 == 255) poll();
    }
    for (u32 rank = 0; rank < size; ++rank) {
      Rule& rule = rules_[rank];
      for (const auto& [other, value] : rule.open)
        rule.solved.push_back({vertex_of[columns[size - 1 - other]], value});
      vertex_of[columns[size - 1 - rank]] = graph.add(std::move(rule.solved));
    }
  }

  Substitution graph;
  std::vector<u32> vertex_of;

 private:
  struct Rule {
    bool known = false;
    Edges open, solved;  // By rank, and by vertex.
  };

  void forward(const Edges& row, bool bundle) {
    const u32 one = recorder_.integer(1);
    for (const auto& [column, value] : row) {
      if (vertex_of[column] != kNone) {
        solved_.collect(vertex_of[column], value, one);
      } else if (open_.add(rank_[column], value, one)) {
        worklist_.push(rank_[column]);
      }
    }
    Edge pivot{kNone, kNone};
    Rule rule{true, {}, {}};
    for (u32 rank; (rank = worklist_.pop()) != kNone;) {
      const u32 value = open_.take(rank, recorder_);
      if (recorder_.is_zero(value)) continue;
      if (rules_[rank].known && pivot.source == kNone) {
        for (const Edge& term : rules_[rank].open) {
          if (open_.add(term.source, value, term.value)) worklist_.push(term.source);
        }
        for (const Edge& term : rules_[rank].solved) solved_.collect(term.source, value, term.value);
      } else if (pivot.source == kNone) {
        pivot = {rank, value};
      } else {
        rule.open.push_back({rank, value});
      }
    }
    if (pivot.source == kNone) throw Unlucky();

    const u32 scale = recorder_.invert(recorder_.times(pivot.value, recorder_.integer(-1)));
    rule.solved = solved_.take_all(recorder_);
    for (Edge& term : rule.open) term.value = recorder_.times(term.value, scale);
    for (Edge& term : rule.solved) term.value = recorder_.times(term.value, scale);
    if (bundle && rule.solved.size() > 1) rule.solved = {{graph.add(std::move(rule.solved)), one}};
    rules_[pivot.source] = std::move(rule);
  }

  Recorder& recorder_;
  std::vector<Edges> rows_;
  std::vector<u32> rank_;
  std::vector<Rule> rules_;
  Sums open_, solved_;
  Worklist worklist_;
};

Numbering<Integral> number_columns(const System& system) {
  Numbering<Integral> columns;
  for (const auto& [equation, unknown] : system.rows) columns.insert(unknown);
  for (const Integral& master : system.masters) columns.insert(master);
  if (columns.size() != system.rows.size() + system.masters.size()) throw Unlucky();
  return columns;
}

std::vector<Pivots> fewest_steps(const Pilot& pilot, const System& system, const std::vector<Edges>& rows,
                                 const Recorder& recorder, unsigned threads) {
  std::vector<Sparse> matrix(rows.size());
  std::vector<u32> parts{0};
  for (u32 k = 0; k < rows.size(); ++k) {
    for (const auto& [column, value] : rows[k]) {
      if (column < rows.size()) matrix[k].push_back({column, recorder.residue(value)});
    }
    if (k && k < system.extra &&
        pilot.group_of(system.rows[k].second) != pilot.group_of(system.rows[k - 1].second)) {
      parts.push_back(k);
    }
  }
  parts.push_back(u32(system.extra));
  parts.push_back(u32(rows.size()));
  return order_blocks(matrix, parts, recorder.prime(), threads);
}

}  // namespace

std::vector<Edges> write_rows(const Pilot& pilot, const System& system, Recorder& recorder) {
  const Numbering<Integral> columns = number_columns(system);
  std::vector<Edges> rows;
  EquationWriter writer(pilot.identities(), recorder);
  for (const auto& [equation, unknown] : system.rows) {
    Edges& row = rows.emplace_back();
    const auto wanted = [&](const Integral& integral) { return columns.find(integral) != kNone; };
    for (const auto& [integral, value] : writer.write(equation, wanted)) {
      const u32 column = columns.find(integral);
      // Only a symmetry holds an integral twice, and then its own seed.
      const auto twin = equation.kind == Equation::kMap && integral == equation.seed
                            ? std::ranges::find(row, column, &Edge::source)
                            : row.end();
      if (twin == row.end()) {
        row.push_back({column, value});
        continue;
      }
      const u32 one = recorder.integer(1);
      twin->value = recorder.dot(std::array<Recorder::Pair, 2>{{{twin->value, one}, {value, one}}});
      if (recorder.is_zero(twin->value)) row.erase(twin);
    }
    if (rows.size() % 1024 == 0) poll();
  }
  return rows;
}

std::vector<Edges> eliminate(const Pilot& pilot, const System& system, std::span<const Integral> targets,
                             bool laporta, unsigned threads, Recorder& recorder, u32& anchor) {
  const Numbering<Integral> columns = number_columns(system);
  std::vector<Edges> rows = write_rows(pilot, system, recorder);
  std::vector<Pivots> blocks = fewest_steps(pilot, system, rows, recorder, threads);

  Eliminator eliminator(std::move(rows), u32(system.masters.size()), recorder);
  std::vector<u32> row_order, column_order;
  for (const Pivots& block : blocks) {
    row_order.clear();
    column_order.clear();
    for (const auto& [row, column] : block) {
      row_order.push_back(row);
      column_order.push_back(column);
    }
    if (laporta) {
      std::ranges::sort(row_order);
      std::ranges::sort(column_order, std::greater<>(), [&](u32 column) {
        return std::pair(pilot.height(columns[column]), weight(columns[column], pilot.prefers_dots()));
      });
    }
    eliminator.solve(row_order, column_order, !laporta && block.size() > 1);
  }

  const u32 zero = eliminator.graph.add({});
  std::vector<u32> vertices;
  for (const Integral& target : targets) {
    const u32 column = columns.find(target);
    if (column == kNone && !pilot.vanishes(target)) throw Unlucky();
    vertices.push_back(column == kNone ? zero : eliminator.vertex_of[column]);
  }
  // Merging leaves more vertices with few users; a third pass finds next to none.
  for (int pass = 0; pass < 2; ++pass) eliminator.graph.shorten(vertices);
  anchor = recorder.size();
  return eliminator.graph.expand(vertices);
}

}  // namespace air
