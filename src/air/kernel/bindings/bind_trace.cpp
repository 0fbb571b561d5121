#include <nanobind/stl/variant.h>

#include "bindings/bind.hpp"
#include "tape/levels.hpp"
#include "tape/sampling.hpp"

using namespace air;

AIR_RECORD(GraphView, &GraphView::leaves, &GraphView::starts, &GraphView::sources, &GraphView::factors);

namespace {

using GivenTape = std::pair<std::variant<const Tape*, const GraphTape*>, std::span<const u64>>;

Loaded loaded(const GivenTape& given) {
  if (const auto* const graph = std::get_if<const GraphTape*>(&given.first))
    return {nullptr, given.second, *graph};
  return {std::get<const Tape*>(given.first), given.second};
}

std::vector<Cell> to_cells(std::span<const u32> words) {
  std::vector<Cell> cells(words.size() / 2);
  for (size_t k = 0; k < cells.size(); ++k) cells[k] = {words[2 * k], words[2 * k + 1]};
  return cells;
}

const GraphView& checked(const GraphView& graph) {
  to_view(graph.starts, graph.sources);
  require(graph.leaves <= graph.size() && graph.factors.size() == graph.sources.size());
  require(!graph.starts[graph.leaves]);
  for (u32 vertex = graph.leaves; vertex < graph.size(); ++vertex)
    require(std::ranges::all_of(graph[vertex], [&](u32 source) { return source < vertex; }));
  return graph;
}

}  // namespace

void air::bind_trace(nb::module_& module) {
  using Numbers = std::span<const u32>;
  const auto compile = [](Tape* self, Numbers starts, Numbers operands, u32 symbols, Numbers outputs) {
    new (self) Tape(to_view(starts, operands), symbols, outputs);
  };
  nb::class_<Tape>(module, "Tape")
      .def("__init__", compile, Unlocked())
      .def("pruned", &Tape::pruned, Unlocked())
      .def_prop_ro("numbers", &Tape::numbers)
      .def("integers", [](const Tape& self) { return nb::cast(self.integers()).attr("tolist")(); })
      .def("constants", &Tape::constants, Unlocked())
      .def_prop_ro("outputs", &Tape::outputs)
      .def_prop_ro("slots", &Tape::slots)
      .def_prop_ro("length", &Tape::length);

  const auto compile_graph = [](GraphTape* self, Numbers starts, Numbers operands, u32 symbols,
                                const GraphView& graph, Numbers cells, unsigned threads) {
    new (self) GraphTape(to_view(starts, operands), symbols, checked(graph), to_cells(cells), threads);
  };
  nb::class_<GraphTape>(module, "GraphTape")
      .def("__init__", compile_graph, Unlocked())
      .def("pruned", &GraphTape::pruned, Unlocked())
      .def("integers",
           [](const GraphTape& self) { return nb::cast(self.factors().integers()).attr("tolist")(); })
      .def_prop_ro("outputs", &GraphTape::outputs)
      .def_prop_ro("slots", &GraphTape::slots)
      .def_prop_ro("length", &GraphTape::length);
  const auto write_graph = [](Numbers starts, Numbers operands, u32 one, const GraphView& graph,
                              Numbers cells) {
    const ProgramView given = to_view(starts, operands);
    Program program{Buffer<u32>(given.starts), Buffer<u32>(given.operands)};
    std::vector<u32> values = write_out(checked(graph), to_cells(cells), one, program);
    return std::tuple(std::move(program.starts), std::move(program.operands), std::move(values));
  };
  module.def("write_out", write_graph, Unlocked());

  const auto view = [](auto member) {
    return [member](const Levels& self) { return Numbers(self.*member); };
  };
  nb::class_<Levels>(module, "Levels")
      .def(nb::init<const Tape&, size_t>(), Unlocked())
      .def_prop_ro("words", view(&Levels::words))
      .def_prop_ro("starts", view(&Levels::starts))
      .def_prop_ro("borders", view(&Levels::borders))
      .def_prop_ro("constants", view(&Levels::constants))
      .def_ro("slots", &Levels::slots);

  module.def("sample",
             [](const GivenTape& main, std::optional<GivenTape> clearing, Numbers factors, const Prime& prime,
                const nb::ndarray<const u64, nb::c_contig>& points, Numbers shapes, std::span<const u8> masks,
                std::span<u64> values, unsigned threads, size_t memory) {
               const Wanted wanted{{points.data(), points.size()}, points.shape(0), shapes, masks};
               return unlocked([&] {
                 return sample(loaded(main), clearing ? loaded(*clearing) : Loaded{}, factors, prime, wanted,
                               values, threads, memory);
               });
             });
}
