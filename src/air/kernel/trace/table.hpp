// The end of the solution: each target as a combination of masters.
#pragma once

#include <optional>

#include "trace/graph.hpp"
#include "trace/substitution.hpp"

namespace air {

// A graph with its cells, in the arrays of a GraphView. Its factors are values of a recording.
struct PackedGraph {
  u32 leaves = 0;
  List<u32> starts, sources, factors, cells;  // A cell takes two words.
};

// A value in a row is one of the recording. If there is a graph, it is the number of a cell.
struct Table {
  Lists<Edge> rows;
  std::optional<PackedGraph> graph = {};
};

// The table of the graph's targets over its leaves, left as a graph, which it uses up. Coefficients that
// vanish are left out, and equal ones have one cell.
Table table_of(Graph& graph, const Recording& recording);

}  // namespace air
