#include "trace/syzygy_factors.hpp"

#include <set>

#include "trace/eliminator.hpp"

namespace air {
namespace {

constexpr size_t kRowsPerTask = 4096;

// Solves for the factors of some syzygies of one sector and degree. The unknowns are the factors of the
// steps, the first steps play the part of masters, and each dotted integral that must cancel gives a row.
std::vector<std::vector<u32>> record_factors(const Pilot& pilot, u32 group, const Integral& corner,
                                             const std::set<u16>& numbers, Recorder recorder) {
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
  EquationWriter writer(identities, recorder, [&](const Integral& one) {
    return one.dots() && !pilot.vanishes(one) ? dotted.insert(one) : kNone;
  });
  for (const auto& entry : columns) {
    const auto& [number, shift] = entry.first;
    writer.write({Equation::kTemplate, 0, number, corner.shifted(shift)}, [&](u32 row, u32 value) {
      all.resize(dotted.size());
      all[row].push_back({entry.second, value});
    });
  }
  std::ranges::stable_sort(all, {}, &Edges::size);
  const Recording& recording = recorder.recording();
  Store store(1);
  Lists<Edge> rows;
  for (Echelon echelon(recording.prime(), size); const Edges& row : all) {
    if (rows.size() == size) break;
    Sparse entries;
    for (const auto& [column, value] : row) {
      if (column < size) entries.push_back({column, recording.residues(value)[0]});
    }
    if (echelon.insert(entries) != kNone) rows.push_back(store.keep<Edge>(row, 0));
  }
  require(rows.size() == size);

  const BlockOrder blocks = order_blocks(rows, std::array{0u, size}, recording, 1, {}, "");
  const Eliminator eliminator(blocks, u32(numbers.size()), true);
  Graph graph{Lists<Edge>(eliminator.vertices()), u32(numbers.size()), {}};
  for (u32 column = 0; column < columns.size(); ++column)
    graph.targets.push_back(eliminator.vertex_of(column));
  eliminator.solve(rows, graph.edges, 1, Recorders(recorder).for_tasks(blocks.size()));
  const Lists<Edge> solutions = Substitution(graph, Recorders(recorder)).expand();
  std::vector<std::vector<u32>> factors;
  for (u16 number : numbers) {
    const u32 master = u32(factors.size());
    factors.emplace_back();
    for (const auto& step : syzygies[number].steps) {
      const List<Edge>& solution = solutions[columns.at({step.number, step.shift})];
      const auto factor = std::ranges::find(solution, master, &Edge::source);
      if (factor == solution.end()) throw Unlucky();
      factors.back().push_back(factor->value);
    }
  }
  return factors;
}

// The syzygies of one sector and degree that are needed.
struct Used {
  u32 group;
  Integral corner;
  std::set<u16> numbers;
};

std::vector<Used> used_syzygies(const Pilot& pilot, std::span<const Selected> rows, unsigned threads) {
  std::map<std::pair<u32, int>, Used> by_degree;
  std::mutex mutex;
  parallel_runs(rows.size(), kRowsPerTask, threads, [&](size_t begin, size_t end) {
    std::map<std::pair<u32, u16>, Integral> seeds;
    for (const auto& [equation, unknown] : rows.subspan(begin, end - begin)) {
      if (equation.kind == Equation::kSyzygy)
        seeds.try_emplace({equation.number, equation.syzygy}, equation.seed);
    }
    const std::lock_guard lock(mutex);
    for (const auto& [key, seed] : seeds) {
      const auto [group, number] = key;
      const int degree = pilot.identities().syzygies[group][number].degree;
      by_degree.try_emplace({group, degree}, Used{group, seed.corner(), {}})
          .first->second.numbers.insert(number);
    }
  });
  std::vector<Used> used;
  for (auto& [key, some] : by_degree) used.push_back(std::move(some));
  return used;
}

}  // namespace

SyzygySums<u32> record_syzygies(const Pilot& pilot, std::span<const Selected> rows, Recording& recording) {
  const unsigned threads = recording.threads();
  const std::vector<Used> used = used_syzygies(pilot, rows, threads);
  std::vector<std::vector<std::vector<u32>>> factors(used.size());
  const u32 first = recording.add_tasks(used.size());
  parallel_for(used.size(), threads, [&](size_t k, unsigned thread) {
    factors[k] = record_factors(pilot, used[k].group, used[k].corner, used[k].numbers,
                                Recorder(recording, u32(first + k), thread));
  });

  struct Sum {
    const Used& some;
    u16 number;
    const std::vector<u32>& factors;
  };
  std::vector<Sum> sums;
  SyzygySums<u32> recorded;
  for (size_t k = 0; k < used.size(); ++k) {
    for (size_t place = 0; u16 number : used[k].numbers) {
      sums.push_back({used[k], number, factors[k][place++]});
      recorded[{used[k].group, number}];
    }
  }
  const Identities& identities = pilot.identities();
  const u32 next = recording.add_tasks(sums.size());
  parallel_for(sums.size(), threads, [&](size_t k, unsigned thread) {
    const auto& [some, number, own] = sums[k];
    Recorder recorder(recording, u32(next + k), thread);
    recorded.at({some.group, number}) = combine(
        identities.families[some.corner.family], some.corner, identities.syzygies[some.group][number].steps,
        own, [&](const Integral& one) { return pilot.vanishes(one); }, recorder);
  });
  return recorded;
}

}  // namespace air
