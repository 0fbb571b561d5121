#include "apart/expansion.hpp"
#include "bindings/bind.hpp"
#include "core/threads.hpp"
#include "outlines/common_factors.hpp"
#include "outlines/offloading.hpp"
#include "outlines/short_replay.hpp"
#include "reconstruct/grid.hpp"
#include "reconstruct/lift.hpp"
#include "reconstruct/slices.hpp"
#include "reconstruct/support.hpp"
#include "reconstruct/vandermonde.hpp"

using namespace air;
using Fraction = Remainders::Fraction;
using Quotient = Splitter::Quotient;

AIR_RECORD(Grid::Chunk, &Grid::Chunk::begin, &Grid::Chunk::values);
AIR_RECORD(Fraction, &Fraction::numerator_bits, &Fraction::denominator);
AIR_RECORD(Numerators, &Numerators::shapes, &Numerators::denominators, &Numerators::masters,
           &Numerators::shifts, &Numerators::below, &Numerators::residues, &Numerators::offsets,
           &Numerators::values, &Numerators::contents);
AIR_RECORD(Quotient, &Quotient::shape, &Quotient::residues, &Quotient::shifts, &Quotient::orders);
AIR_RECORD(Known, &Known::outline, &Known::images);
AIR_RECORD(Samples, &Samples::known, &Samples::orders, &Samples::shifts, &Samples::values, &Samples::powers,
           &Samples::rows, &Samples::at_check);
AIR_RECORD(Fitting, &Fitting::points, &Fitting::check, &Fitting::slots, &Fitting::order, &Fitting::stride,
           &Fitting::earlier);
AIR_RECORD(Card, &Card::room, &Card::solve);
AIR_RECORD(Expansion, &Expansion::text, &Expansion::orders, &Expansion::denominator, &Expansion::below);

// Each text is freed as soon as it is copied. Most of that time goes to fresh pages, so threads share it.
static nb::list as_bytes(std::vector<std::string> texts, unsigned threads) {
  nb::list copies;
  std::vector<char*> places;
  for (const std::string& text : texts) {
    const nb::object copy = nb::steal(PyBytes_FromStringAndSize(nullptr, text.size()));
    if (!copy) throw nb::python_error();
    places.push_back(PyBytes_AsString(copy.ptr()));
    copies.append(copy);
  }
  unlocked([&] {
    parallel_runs(texts.size(), texts.size() / threads + 1, threads, [&](size_t k, size_t end) {
      for (; k < end; ++k) std::ranges::copy(std::string(std::move(texts[k])), places[k]);
    });
  });
  return copies;
}

void air::bind_reconstruct(nb::module_& module) {
  using Exponents = std::span<const i32>;
  using Residues = std::span<const u64>;
  module.def("multiply", [](Residues left, Residues right, const Prime& prime) {
    require(left.size() == right.size());
    std::vector<u64> products(left.size());
    std::ranges::transform(left, right, products.begin(), [&](u64 a, u64 b) { return prime.mul(a, b); });
    return products;
  });
  module.def("find_powers", find_powers, Unlocked());
  nb::class_<Denominators>(module, "Denominators")
      .def(nb::init<const Prime&>())
      .def(nb::init<const Denominators&>())
      .def("fit", &Denominators::fit, Unlocked())
      .def("divide", &Denominators::divide, Unlocked())
      .def("degrees", &Denominators::degrees)
      .def("polynomial", &Denominators::polynomial);

  nb::class_<TermSource>(module, "TermSource");
  nb::class_<Grid>(module, "Grid")
      .def(nb::init<size_t, Exponents, Exponents, Exponents, size_t, unsigned>(), Unlocked())
      .def("exponents", &Grid::exponents, nb::rv_policy::reference_internal)
      .def("masks", &Grid::masks, nb::rv_policy::reference_internal)
      .def("sizes", &Grid::sizes)
      .def("terms", &Grid::terms)
      .def("term_source", &Grid::term_source, nb::keep_alive<0, 1>())
      .def("interpolate", &Grid::interpolate, Unlocked());
  module.attr("LEAST_TREE") = kLeastTree;
  nb::class_<Support>(module, "Support")
      .def(nb::init<size_t, Exponents, Residues, Exponents, size_t, Exponents>())
      .def("term_source", &Support::term_source, nb::keep_alive<0, 1>())
      .def("solve", &Support::solve, Unlocked());

  nb::class_<Spelling>(module, "Spelling")
      .def(nb::init<std::vector<std::string>, std::vector<i32>, decltype(Spelling::denominators)>());
  nb::class_<Remainders>(module, "Remainders").def(nb::init<std::vector<u64>, u64>());
  nb::class_<LastContents>(module, "LastContents").def(nb::init<>());
  module.def("lift", [](const TermSource& source, const Remainders& remainders, const Numerators& numerators,
                        const Spelling& spelling, LastContents& last, unsigned threads) {
    return as_bytes(unlocked([&] { return lift(source, remainders, numerators, spelling, last, threads); }),
                    threads);
  });
  module.def("fractions", lift_fractions, Unlocked());

  nb::enum_<BlockOrder>(module, "BlockOrder")
      .value("NONE", BlockOrder::kNone)
      .value("BY_POLE", BlockOrder::kByPole)
      .value("BY_SIZE", BlockOrder::kBySize);
  nb::class_<Alphabet>(module, "Alphabet")
      .def(nb::init<std::vector<std::string>, std::string_view, std::vector<std::string>>())
      .def_prop_ro("factors",
                   [](const Alphabet& self) {
                     return std::vector<std::string_view>(self.factors.begin(), self.factors.end());
                   })
      .def_ro("borders", &Alphabet::borders)
      .def("outlines", &Alphabet::outlines, Unlocked())
      .def("spell", spell, Unlocked())
      .def("expand", expand, Unlocked());
  nb::class_<Splitter>(module, "Splitter")
      .def(nb::init<const Alphabet&, const Prime&>(), nb::keep_alive<1, 2>())
      .def("split_texts", &Splitter::split_texts, Unlocked())
      .def("split_residues", &Splitter::split_residues, Unlocked())
      .def("demands", demands, Unlocked())
      .def("fit", fit, Unlocked());
  module.def("common_factors", common_factors, Unlocked());
  module.attr("MAX_SHORT_PRIME") = kMaxShortPrime;
  using GivenTape = std::pair<const Tape*, Residues>;
  module.def("sample_short",
             [](GivenTape main, GivenTape clearing, std::span<const u32> factors, const Prime& prime,
                const nb::ndarray<const u64, nb::c_contig>& points, std::span<const u32> shapes,
                std::span<const u8> masks, std::span<u64> values, unsigned threads, size_t memory) {
               const Wanted wanted{{points.data(), points.size()}, points.shape(0), shapes, masks};
               return unlocked([&] {
                 return sample_short({main.first, main.second}, {clearing.first, clearing.second}, factors,
                                     prime, wanted, values, threads, memory);
               });
             });
  module.def("fit_on", fit_on, Unlocked());
}
