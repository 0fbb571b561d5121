// The graph at the end of a program, as in air/trace/program.py, and what is done with it leaf by leaf.
//
// Each vertex is a sum of earlier ones, times values of the program. The first vertices are the leaves, so
// every vertex is a sum of leaves too, and a *cell* is the coefficient of one leaf in it. The leaves do not
// mix, so they are divided into *bands*, each of which is a job of its own.
#pragma once

#include "core/lists.hpp"
#include "trace/program.hpp"

namespace air {

struct Cell {
  u32 vertex, leaf;
};

// A graph whose arrays belong to someone else.
struct GraphView {
  u32 leaves;
  // Vertex v has the edges from starts[v] up to starts[v + 1].
  std::span<const u32> starts, sources, factors;

  u32 size() const { return u32(starts.size() - 1); }
  std::span<const u32> operator[](u32 vertex) const {
    return sources.subspan(starts[vertex], starts[vertex + 1] - starts[vertex]);
  }
};

// A set of the leaves of one band is a word, with a bit for each.
constexpr size_t kBandWidth = 32;

// The leaves of a band, and the numbers of some of their cells.
struct Band {
  std::vector<u32> leaves, cells;

  u32 bit_of(u32 leaf) const { return u32{1} << (std::ranges::lower_bound(leaves, leaf) - leaves.begin()); }
};

// Divides the leaves that these cells have into bands, which are narrower where that gives more threads work.
std::vector<Band> bands_of(u32 leaves, std::span<const Cell> cells, unsigned threads);

// For each vertex, the leaves of the band that it holds and that one of the band's cells needs of it.
List<u32> needs_of(const GraphView& graph, std::span<const Cell> cells, const Band& band);
// The same where all cells of these vertices are wanted.
List<u32> needs_of(const GraphView& graph, std::span<const u32> targets, const Band& band);

// Numbers the cells that the vertices are needed for: by vertex, and then by leaf.
class Places {
 public:
  explicit Places(const List<u32>& needs);
  u32 size() const { return starts_[needs_.size()]; }
  u32 operator()(u32 vertex, u32 bit) const {
    return starts_[vertex] + std::popcount(needs_[vertex] & (bit - 1));
  }

 private:
  List<u32> needs_, starts_;
};

// Writes the graph out as further values of the program, and returns the value of each cell.
std::vector<u32> write_out(const GraphView& graph, std::span<const Cell> cells, u32 one, Program& program);

}  // namespace air
