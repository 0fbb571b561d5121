#include "trace/table.hpp"

#include <bit>

namespace air {
namespace {

using Residues = Recording::Residues;
constexpr size_t kVerticesPerTask = 4096, kEdgesPerTask = 4096, kAhead = 16;

// After the leaves comes one vertex for all that have no edges. The targets get their new `numbers`.
PackedGraph packed(Graph& graph, const List<u32>& numbers, unsigned threads) {
  const Lists<Edge> edges = std::move(graph.edges);
  PackedGraph result{graph.leaves, List<u32>(edges.size() + 2), {}, {}, {}};
  size_t count = 0;
  u32 last = graph.leaves;
  for (u32 vertex = 0; vertex < edges.size(); ++vertex) {
    numbers[vertex] = edges[vertex].empty() ? std::min(vertex, graph.leaves) : ++last;
    if ((count += edges[vertex].size()) >= kNone)
      throw std::length_error("the tape has more than two billion steps");
    result.starts[last + 1] = u32(count);
  }
  result.starts.resize(last + 2);
  result.sources = List<u32>(count);
  result.factors = List<u32>(count);
  parallel_runs(edges.size(), kVerticesPerTask, threads, [&](size_t begin, size_t end) {
    for (size_t vertex = begin; vertex < end; ++vertex) {
      for (u32 at = result.starts[numbers[vertex]]; const auto& [source, value] : edges[vertex]) {
        result.sources[at] = numbers[source];
        result.factors[at++] = value;
      }
    }
  });
  for (u32& target : graph.targets) target = numbers[target];
  return result;
}

struct Coefficient {
  u32 leaf;
  Residues residues;
};

// The coefficients of the band's leaves in each target, at the two points of the recording.
Lists<Coefficient> evaluate(const GraphView& graph, std::span<const u32> targets, const Band& band,
                            const Sweep& sweep, const List<u32>& numbers, const Recording& recording) {
  const List<u32> needs = needs_of(graph, targets, band);
  const Places places(needs);
  const List<Residues> values(places.size());
  for (u32 leaf : band.leaves) {
    if (needs[leaf]) values[places(leaf, 1)] = {1, 1};
  }
  sweep.run(Sweep::kUp, kEdgesPerTask, [&](std::span<const u32> vertices, unsigned) {
    const std::array<Prime, 2> primes = recording.primes();
    std::array<std::array<u128, 2>, kBandWidth> sums{};
    for (const u32 old : vertices) {
      const u32 vertex = numbers[old], own = needs[vertex];
      if (!own) continue;
      for (u32 edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
        if (edge + kAhead < graph.factors.size() && needs[graph.sources[edge + kAhead]]) {
          __builtin_prefetch(&recording.residues(graph.factors[edge + kAhead]));
          __builtin_prefetch(&values[places(graph.sources[edge + kAhead], 1)]);
        }
        // All targets want all leaves, so a vertex is needed for all that its sources are needed for.
        const u32 source = graph.sources[edge];
        if (!needs[source]) continue;
        const Residues factor = recording.residues(graph.factors[edge]), *value = &values[places(source, 1)];
        for (u32 rest = needs[source]; rest; rest &= rest - 1, ++value) {
          for (int k = 0; k < 2; ++k)
            primes[k].accumulate(sums[std::countr_zero(rest)][k], factor[k], (*value)[k]);
        }
      }
      Residues* value = &values[places(vertex, 1)];
      for (u32 rest = own; rest; rest &= rest - 1, ++value) {
        for (int k = 0; k < 2; ++k)
          (*value)[k] = primes[k].total(std::exchange(sums[std::countr_zero(rest)][k], 0));
      }
    }
  });

  Lists<Coefficient> rows;
  Store store(1);
  for (std::vector<Coefficient> row; u32 target : targets) {
    row.clear();
    for (u32 rest = needs[target]; rest; rest &= rest - 1) {
      const Residues& both = values[places(target, rest & -rest)];
      if (!both[0] != !both[1]) throw Unlucky();
      if (both[0]) row.push_back({band.leaves[std::countr_zero(rest)], both});
    }
    rows.push_back(store.keep<Coefficient>(row, 0));
  }
  return rows;
}

}  // namespace

Table table_of(Graph& whole, const Recording& recording) {
  const Sweep sweep(whole.edges, whole.parts, recording.threads());
  const List<u32> numbers(whole.edges.size());
  PackedGraph graph = packed(whole, numbers, recording.threads());
  const GraphView view{graph.leaves, graph.starts, graph.sources, graph.factors};
  std::vector<Cell> cells;
  for (u32 leaf = 0; leaf < graph.leaves; ++leaf) cells.push_back({leaf, leaf});
  const std::vector<Band> bands = bands_of(graph.leaves, cells, 1);
  std::vector<Lists<Coefficient>> found(bands.size());
  parallel_for(bands.size(), recording.threads(), [&](size_t k, unsigned) {
    found[k] = evaluate(view, whole.targets, bands[k], sweep, numbers, recording);
  });

  Table table;
  Store store(1);
  Numbering<u64> known;
  std::vector<u64> seconds;
  cells.clear();
  Edges row;
  for (size_t k = 0; k < whole.targets.size(); ++k, row.clear()) {
    for (const Lists<Coefficient>& rows : found) {
      for (const auto& [leaf, residues] : rows[k]) {
        const u32 cell = known.insert(residues[0]);
        if (cell == cells.size()) cells.push_back({whole.targets[k], leaf}), seconds.push_back(residues[1]);
        if (seconds[cell] != residues[1]) throw Unlucky();
        row.push_back({leaf, cell});
      }
    }
    table.rows.push_back(store.keep<Edge>(row, 0));
  }
  graph.cells = List<u32>(2 * cells.size());
  std::memcpy(graph.cells.data(), cells.data(), cells.size() * sizeof(Cell));
  table.graph = std::move(graph);
  return table;
}

}  // namespace air
