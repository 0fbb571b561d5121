#include "trace/syzygy_factors.hpp"

#include <set>

#include "trace/eliminator.hpp"

namespace air {
namespace {

// Solves for the factors of some syzygies of one sector and degree. The unknowns are the factors of the
// steps, the first steps play the part of masters, and each dotted integral that must cancel gives a row.
void record_some(const Pilot& pilot, u32 group, const Integral& corner, const std::set<u16>& numbers,
                 Recorder& recorder, RecordedSyzygies& recorded) {
  const Identities& identities = pilot.identities();
  const auto& syzygies = identities.syzygies[group];
  std::map<std::pair<u32, Integral>, u32> columns;
  for (u16 number : numbers) {
    for (const auto& step : std::span(syzygies[number].steps).subspan(1)) {
      columns.try_emplace({step.number, step.shift}, u32(columns.size()));
    }
  }
  const u32 size = u32(columns.size());
  for (u16 number : numbers) {
    const auto& first = syzygies[number].steps[0];
    columns.try_emplace({first.number, first.shift}, u32(columns.size()));
  }

  Numbering<Integral> dotted;
  std::vector<Edges> all;
  const auto vanishes = [&](const Integral& one) { return pilot.vanishes(one); };
  EquationWriter writer(identities, recorder, [&](const Integral& one) {
    return one.dots() && !vanishes(one) ? dotted.insert(one) : kNone;
  });
  for (const auto& entry : columns) {
    const auto& [number, shift] = entry.first;
    writer.write({Equation::kTemplate, 0, number, corner.shifted(shift)}, [&](u32 row, u32 value) {
      all.resize(dotted.size());
      all[row].push_back({entry.second, value});
    });
  }
  std::ranges::stable_sort(all, {}, &Edges::size);
  std::vector<Edges> rows;
  std::vector<Sparse> matrix;
  for (Echelon echelon(recorder.prime(), size); Edges& row : all) {
    if (rows.size() == size) break;
    Sparse entries;
    for (const auto& [column, value] : row) {
      if (column < size) entries.push_back({column, recorder.residue(value)});
    }
    if (echelon.insert(entries) == kNone) continue;
    rows.push_back(std::move(row));
    matrix.push_back(std::move(entries));
  }
  require(rows.size() == size);

  const Checkpoints none;
  Eliminator eliminator(size, u32(numbers.size()), recorder, none, "");
  eliminator.blocks = order_blocks(matrix, std::array{0u, size}, recorder.prime(), 1, none, "");
  eliminator.solve(std::move(rows), true);
  const std::vector<Edges> solutions = eliminator.graph.expand(eliminator.vertex_of);
  for (u32 master = 0; u16 number : numbers) {
    std::vector<u32> factors;
    for (const auto& step : syzygies[number].steps) {
      const Edges& solution = solutions[columns.at({step.number, step.shift})];
      const auto factor = std::ranges::find(solution, master, &Edge::source);
      if (factor == solution.end()) throw Unlucky();
      factors.push_back(factor->value);
    }
    recorded[{group, number}] = combine(identities.families[corner.family], corner, syzygies[number].steps,
                                        factors, vanishes, recorder);
    ++master;
  }
}

}  // namespace

RecordedSyzygies record_syzygies(const Pilot& pilot, std::span<const std::pair<Equation, Integral>> rows,
                                 Recorder& recorder) {
  std::map<std::pair<u32, int>, std::pair<Integral, std::set<u16>>> used;  // By group and degree.
  for (const auto& [equation, unknown] : rows) {
    if (equation.kind != Equation::kSyzygy) continue;
    const int degree = pilot.identities().syzygies[equation.number][equation.syzygy].degree;
    auto& [corner, numbers] = used[{equation.number, degree}];
    if (numbers.insert(equation.syzygy).second) corner = equation.seed.corner();
  }
  RecordedSyzygies recorded;
  for (const auto& [key, some] : used)
    record_some(pilot, key.first, some.first, some.second, recorder, recorded);
  return recorded;
}

}  // namespace air
