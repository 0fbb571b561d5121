#include "trace/elimination.hpp"

#include <optional>

#include "core/memory.hpp"
#include "core/threads.hpp"
#include "trace/eliminator.hpp"
#include "trace/syzygy_factors.hpp"

namespace air {
namespace {

constexpr size_t kRowsPerTask = 8192;

Numbering<Integral> number_columns(const System& system) {
  Numbering<Integral> columns;
  for (const auto& [equation, unknown] : system.rows) {
    if (columns.insert(unknown) % 4096 == 0) poll();
  }
  for (const Integral& master : system.masters) columns.insert(master);
  if (columns.size() != system.rows.size() + system.masters.size()) throw Unlucky();
  return columns;
}

std::vector<Pivots> fewest_steps(const Pilot& pilot, const System& system, const std::vector<Edges>& rows,
                                 const Recorder& recorder, unsigned threads, const std::string& name) {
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
    if (k % 4096 == 0) poll();
  }
  parts.push_back(u32(system.extra));
  parts.push_back(u32(rows.size()));
  return order_blocks(matrix, parts, recorder.prime(), threads, pilot.checkpoints(), name);
}

// The rows as the pilot took them, and the hardest column first.
void laporta_order(const Pilot& pilot, const Numbering<Integral>& columns, Pivots& block) {
  std::vector<u32> rows;
  for (const Pivot& pivot : block) rows.push_back(pivot.row);
  std::ranges::sort(rows);
  std::ranges::sort(block, std::greater<>(), [&](const Pivot& pivot) {
    const Integral& integral = columns[pivot.column];
    return std::pair(pilot.height(integral), weight(integral, pilot.prefers_dots()));
  });
  for (size_t k = 0; k < rows.size(); ++k) block[k].row = rows[k];
}

// A resumed pilot may select other equations than the killed one, whose tape is then of no use.
std::string name_of(const std::vector<Edges>& rows, const std::vector<u32>& targets,
                    const Recorder& recorder) {
  u64 sum = recorder.fingerprint();
  for (const Edges& row : rows) {
    sum = mix(sum, row.size());
    for (const auto& [column, value] : row) sum = mix(sum, u64(column) << 32 | value);
  }
  for (u32 target : targets) sum = mix(sum, target);
  return std::to_string(sum);
}

std::vector<Edges> write_some(const Pilot& pilot, std::span<const std::pair<Equation, Integral>> equations,
                              const Numbering<Integral>& columns, Recorder& recorder) {
  std::vector<Edges> rows;
  rows.reserve(equations.size());
  EquationWriter writer(pilot.identities(), recorder,
                        [&](const Integral& integral) { return columns.find(integral); });
  writer.syzygies = record_syzygies(pilot, equations, recorder);
  Edges row;
  for (const auto& [equation, unknown] : equations) {
    row.clear();
    writer.write(equation, [&](u32 column, u32 value) { row.push_back({column, value}); });
    // Only a symmetry holds an integral twice, and then its own seed, which comes last.
    if (equation.kind == Equation::kMap && !row.empty()) {
      const auto twin = std::ranges::find(row, row.back().source, &Edge::source);
      if (twin != row.end() - 1) {
        const u32 one = recorder.integer(1);
        twin->value =
            recorder.dot(std::array<Recorder::Pair, 2>{{{twin->value, one}, {row.back().value, one}}});
        row.pop_back();
        std::erase_if(row, [&](const Edge& edge) { return recorder.is_zero(edge.value); });
      }
    }
    rows.push_back(row);
    if (rows.size() % 1024 == 0) poll();
  }
  return rows;
}

std::vector<Edges> write_rows(const Pilot& pilot, const System& system, const Numbering<Integral>& columns,
                              unsigned threads, Recorder& recorder) {
  const std::span all(system.rows);
  if (all.size() <= kRowsPerTask) return write_some(pilot, all, columns, recorder);
  std::vector<std::optional<Recorder>> branches((all.size() - 1) / kRowsPerTask + 1);
  std::vector<Edges> rows(all.size());
  const auto share = [&](auto span, size_t task) {
    return span.subspan(task * kRowsPerTask, std::min(kRowsPerTask, all.size() - task * kRowsPerTask));
  };
  parallel_for(branches.size(), threads, [&](size_t task, unsigned) {
    Recorder& branch = branches[task].emplace(recorder.branch(recorder.size()));
    std::ranges::move(write_some(pilot, share(all, task), columns, branch), &rows[task * kRowsPerTask]);
  });
  for (size_t task = 0; task < branches.size(); ++task) {
    const auto some = share(std::span(rows), task);
    recorder.merge(*std::exchange(branches[task], {}), some);
  }
  return rows;
}

std::vector<Edges> transposed(const std::vector<Edges>& rows, size_t columns) {
  std::vector<Edges> result(columns);
  for (u32 row = 0; row < rows.size(); ++row) {
    for (const auto& [column, value] : rows[row]) result[column].push_back({row, value});
  }
  return result;
}

}  // namespace

std::vector<Edges> write_rows(const Pilot& pilot, const System& system, Recorder& recorder) {
  return write_rows(pilot, system, number_columns(system), 1, recorder);
}

std::vector<Edges> eliminate(const Pilot& pilot, const System& system, std::span<const Integral> targets,
                             bool laporta, unsigned threads, Recorder& recorder, u32& anchor) {
  Numbering<Integral> columns = number_columns(system);
  std::vector<Edges> rows = write_rows(pilot, system, columns, threads, recorder);
  std::vector<u32> wanted;
  for (const Integral& target : targets) {
    wanted.push_back(columns.find(target));
    if (wanted.back() == kNone && !pilot.vanishes(target)) throw Unlucky();
  }
  const std::string name = name_of(rows, wanted, recorder);

  Eliminator eliminator(rows.size(), u32(system.masters.size()), recorder, pilot.checkpoints(),
                        (laporta ? "laporta-" : "tape-") + name);
  if (!eliminator.resume()) {
    eliminator.blocks = fewest_steps(pilot, system, rows, recorder, threads, "order-" + name);
    for (size_t k = 0; laporta && k < eliminator.blocks.size(); ++k)
      laporta_order(pilot, columns, eliminator.blocks[k]);
  }
  columns = {};
  return_freed_memory();
  eliminator.solve(std::move(rows), !laporta, threads);

  Substitution& graph = eliminator.graph;
  if (!eliminator.passes) {
    const u32 zero = graph.add({});
    for (u32 column : wanted)
      eliminator.ends.push_back(column == kNone ? zero : eliminator.vertex_of[column]);
    require(std::ranges::count(eliminator.ends, kNone) == 0);
    eliminator.is_transposed = !laporta && graph.is_cheaper_transposed(eliminator.ends);
    if (eliminator.is_transposed) eliminator.ends = graph.transpose(eliminator.ends);
  }
  // Merging leaves more vertices with few users; a third pass finds next to none.
  while (eliminator.passes < 2) {
    graph.shorten(eliminator.ends);
    ++eliminator.passes;
    eliminator.anchor = recorder.size();
    eliminator.save_if_due();
  }
  anchor = eliminator.anchor;
  return_freed_memory();
  std::vector<Edges> expanded = graph.expand(eliminator.ends);
  return eliminator.is_transposed ? transposed(expanded, targets.size()) : expanded;
}

}  // namespace air
