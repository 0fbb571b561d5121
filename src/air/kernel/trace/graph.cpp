#include "trace/graph.hpp"

#include <bit>

namespace air {
namespace {

// Measured at three loops: bands of eight leaves visit 1.3 to 2 times the edges that bands of 32 do.
constexpr size_t kLeastBandWidth = 8;

// Hands what is wanted of each vertex down to its sources, as far as they hold it.
List<u32> spread(const GraphView& graph, const Band& band, const List<u32>& needs) {
  const List<u32> held(graph.size());
  for (u32 leaf : band.leaves) held[leaf] = band.bit_of(leaf);
  for (u32 vertex = graph.leaves; vertex < graph.size(); ++vertex) {
    u32 all = 0;
    for (u32 source : graph[vertex]) all |= held[source];
    held[vertex] = all;
  }
  poll();
  for (u32 vertex = graph.size(); vertex--;) {
    if (const u32 own = needs[vertex] &= held[vertex]) {
      for (u32 source : graph[vertex]) needs[source] |= own;
    }
  }
  return needs;
}

}  // namespace

std::vector<Band> bands_of(u32 leaves, std::span<const Cell> cells, unsigned threads) {
  std::vector<u32> band_of(leaves, kNone);
  for (const Cell& cell : cells) band_of.at(cell.leaf) = 0;
  const size_t count = size_t(std::ranges::count(band_of, 0));
  const size_t width = std::clamp(count / threads + 1, kLeastBandWidth, kBandWidth);
  std::vector<Band> bands;
  for (u32 leaf = 0; leaf < leaves; ++leaf) {
    if (band_of[leaf] == kNone) continue;
    if (bands.empty() || bands.back().leaves.size() == width) bands.emplace_back();
    bands.back().leaves.push_back(leaf);
    band_of[leaf] = u32(bands.size() - 1);
  }
  for (u32 k = 0; k < cells.size(); ++k) bands[band_of[cells[k].leaf]].cells.push_back(k);
  return bands;
}

List<u32> needs_of(const GraphView& graph, std::span<const Cell> cells, const Band& band) {
  const List<u32> needs(graph.size());
  for (u32 k : band.cells) {
    require(cells[k].vertex < graph.size());
    needs[cells[k].vertex] |= band.bit_of(cells[k].leaf);
  }
  return spread(graph, band, needs);
}

List<u32> needs_of(const GraphView& graph, std::span<const u32> targets, const Band& band) {
  const List<u32> needs(graph.size());
  for (u32 target : targets) needs[target] = ~u32{0};
  return spread(graph, band, needs);
}

Places::Places(const List<u32>& needs) : needs_(needs), starts_(needs.size() + 1) {
  for (size_t vertex = 0, count = 0; vertex < needs.size(); ++vertex) {
    if ((count += std::popcount(needs[vertex])) >= kNone)
      throw std::length_error("the tape has more than two billion steps");
    starts_[vertex + 1] = u32(count);
  }
}

std::vector<u32> write_out(const GraphView& graph, std::span<const Cell> cells, u32 one, Program& program) {
  std::vector<u32> values(cells.size());
  for (const Band& band : bands_of(graph.leaves, cells, 1)) {
    const List<u32> needs = needs_of(graph, cells, band);
    const Places places(needs);
    const u32 first = program.size();
    for (u32 vertex = 0; vertex < graph.size(); ++vertex) {
      for (u32 rest = needs[vertex]; rest; rest &= rest - 1) {
        const u32 bit = rest & -rest;
        for (int k = 0; vertex < graph.leaves && k < 2; ++k) program.operands.push_back(one);
        for (u32 edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
          if (!(needs[graph.sources[edge]] & bit)) continue;
          program.operands.push_back(graph.factors[edge]);
          program.operands.push_back(first + places(graph.sources[edge], bit));
        }
        program.close();
      }
      if (vertex % 4096 == 0) poll();
    }
    for (u32 k : band.cells) {
      const u32 bit = band.bit_of(cells[k].leaf);
      require(needs[cells[k].vertex] & bit);
      values[k] = first + places(cells[k].vertex, bit);
    }
  }
  return values;
}

}  // namespace air
