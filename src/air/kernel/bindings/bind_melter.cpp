#include "bindings/bind.hpp"
#include "reconstruct/grid.hpp"
#include "reconstruct/lift.hpp"
#include "reconstruct/slices.hpp"
#include "reconstruct/support.hpp"

namespace air {
namespace {

template <class T>
Array<const T> view(const std::vector<T>& values) {
  return Array<const T>(values.data(), {values.size()});
}

void bind_slices(nb::module_& module) {
  module.def("multiply", [](const In<u64>& left, const In<u64>& right, u64 modulus) {
    if (left.size() != right.size()) throw std::invalid_argument("the arrays differ in size");
    const Prime prime(modulus);
    std::vector<u64> products(left.size());
    std::ranges::transform(flat(left), flat(right), products.begin(),
                           [&](u64 a, u64 b) { return prime.mul(a, b); });
    return to_numpy(std::move(products));
  });

  module.def("find_powers", [](u64 prime, const In<u64>& nodes, const In<u64>& values, unsigned threads) {
    std::vector<i32> powers(3 * values.shape(0));
    unlocked([&] { find_powers(lane_prime(prime), flat(nodes), flat(values), powers, threads); });
    return to_numpy(std::move(powers));
  });

  nb::class_<Denominators>(module, "Denominators")
      .def("__init__", [](Denominators* self, u64 prime) { new (self) Denominators(lane_prime(prime)); })
      .def("fit",
           [](Denominators& self, const In<u64>& nodes, const In<u64>& values, unsigned threads) {
             std::vector<u32> used(values.shape(0)), numbers(used.size());
             unlocked([&] { self.fit(flat(nodes), flat(values), used, numbers, threads); });
             return nb::make_tuple(to_numpy(std::move(used)), to_numpy(std::move(numbers)));
           })
      .def("divide",
           [](Denominators& self, const std::vector<u64>& factor, unsigned threads) {
             return to_numpy(unlocked([&] { return self.divide(factor, threads); }));
           })
      .def("degrees",
           [](const Denominators& self) {
             std::vector<i32> degrees;
             for (const auto& polynomial : self.polynomials()) degrees.push_back(i32(polynomial.size()) - 1);
             return to_numpy(std::move(degrees));
           })
      .def("polynomial",
           [](const Denominators& self, size_t number) { return self.polynomials().at(number); });
}

template <class Polynomials>
TermSource term_source(const Polynomials& self, u64 prime, const std::vector<u64>& point) {
  return self.term_source(Prime(prime), point);
}

void bind_grid(nb::module_& module) {
  nb::class_<Grid>(module, "Grid")
      .def("__init__",
           [](Grid* self, const In<i32>& weights, const In<i32>& bounds, const In<u32>& counts,
              const In<i32>& printed, size_t limit) {
             unlocked([&] {
               new (self)
                   Grid(weights.shape(1), flat(weights), flat(bounds), flat(counts), flat(printed), limit);
             });
           })
      .def(
          "exponents", [](const Grid& self) { return view(self.exponents()); },
          nb::rv_policy::reference_internal)
      .def(
          "masks", [](const Grid& self) { return view(self.masks()); }, nb::rv_policy::reference_internal)
      .def("sizes", [](const Grid& self) { return to_numpy(self.sizes()); })
      .def("terms", &Grid::terms)
      .def("term_source", term_source<Grid>, nb::keep_alive<0, 1>())
      .def("interpolate", [](const Grid& self, u64 prime, const In<u64>& nodes, const In<u32>& shapes,
                             const std::vector<std::pair<size_t, In<u64>>>& samples,
                             const std::vector<u64>& point, const Out<u64>& coefficients, unsigned threads) {
        std::vector<Grid::Chunk> chunks;
        for (const auto& [begin, values] : samples) chunks.push_back({begin, flat(values)});
        std::vector<u64> values(shapes.size());
        unlocked([&] {
          self.interpolate(lane_prime(prime), flat(nodes), nodes.shape(0), flat(shapes), chunks, point,
                           flat(coefficients), values, threads);
        });
        return to_numpy(std::move(values));
      });

  nb::class_<Support>(module, "Support")
      .def("__init__",
           [](Support* self, const In<i32>& exponents, const In<u64>& starts, const In<i32>& degrees,
              size_t dense, const In<i32>& printed) {
             new (self) Support(printed.shape(1), flat(exponents), flat(starts), flat(degrees), dense,
                                flat(printed));
           })
      .def("term_source", term_source<Support>, nb::keep_alive<0, 1>())
      .def("solve", [](const Support& self, u64 prime, const std::vector<u64>& roots, size_t first,
                       const std::vector<u64>& point, const Out<u64>& coefficients, const Out<u64>& values,
                       unsigned threads) {
        unlocked([&] {
          self.solve(lane_prime(prime), roots, first, point, flat(coefficients), flat(values), threads);
        });
      });
}

void bind_lift(nb::module_& module) {
  nb::class_<TermSource>(module, "TermSource");
  nb::class_<Spelling>(module, "Spelling")
      .def(nb::init<std::vector<std::string>, std::vector<i32>, std::vector<std::pair<std::string, u32>>>());
  nb::class_<Remainders>(module, "Remainders")
      .def("__init__", [](Remainders* self, const std::vector<u64>& primes, u64 check) {
        new (self) Remainders(primes, check);
      });

  module.def(
      "lift",
      [](const TermSource& source, const Remainders& remainders, const Spelling& spelling,
         const In<u32>& shapes, const In<u32>& denominators, const In<i32>& shifts, const In<i32>& below,
         const std::vector<In<u64>>& residues, const In<u64>& offsets, const In<u64>& values,
         const std::vector<std::tuple<size_t, std::vector<u64>, int>>& contents, unsigned threads) {
        Numerators numerators{flat(shapes), flat(denominators), flat(shifts), flat(below),
                              {},           flat(offsets),      flat(values), {}};
        for (const auto& [number, words, bits] : contents) numerators.contents[number] = {bits, words};
        for (const In<u64>& some : residues) numerators.residues.push_back(flat(some));
        nb::list result;
        for (std::string& text :
             unlocked([&] { return lift(source, remainders, numerators, spelling, threads); })) {
          result.append(nb::bytes(text.data(), text.size()));
          std::string().swap(text);
        }
        return result;
      });
}

}  // namespace

void bind_melter(nb::module_& module) {
  bind_slices(module);
  bind_grid(module);
  bind_lift(module);
}

}  // namespace air
