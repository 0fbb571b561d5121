#include "bindings/bind.hpp"
#include "core/memory.hpp"
#include "core/threads.hpp"
#include "simd/dispatch.hpp"
#include "values/series.hpp"

using namespace air;

NB_MODULE(_native, module) {
  // Dask keeps objects of ours until the interpreter ends.
  nb::set_leak_warnings(false);
  check_signals = [] {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals()) throw nb::python_error();
  };
  nb::exception<Unlucky>(module, "UnluckyError", PyExc_ArithmeticError);
  nb::exception<std::length_error>(module, "TooLargeError");
  nb::exception<OverMemory>(module, "OverMemoryError", PyExc_MemoryError);
  module.def("limit_memory", limit_memory);
  module.def("return_freed_memory", return_freed_memory);
  module.def("prepare_for_rlimits", prepare_for_rlimits);
  module.def("parallel_for", parallel_for, Unlocked());

  module.def("backends", [] {
    std::vector<std::string_view> names;
    for (const Backend* some : available_backends()) names.emplace_back(some->name);
    return names;
  });
  module.def("use_backend", use_backend);
  module.attr("MAX_LANE_PRIME") = kMaxLanePrime;

  module.attr("DIGIT_BITS") = values::kDigitBits;
  module.def("packed_floats", values::packed);
  nb::class_<values::Series>(module, "Series")
      .def(nb::init<size_t, size_t, const values::Shapes&, std::vector<values::Exponent>, size_t,
                    std::span<const i64>>())
      .def("expand", &values::Series::expand)
      .def("solve", &values::Series::solve, Unlocked())
      .def("term", &values::Series::term);

  nb::class_<Prime>(module, "Prime").def(nb::init_implicit<u64>());
  bind_files(module);
  bind_laporta(module);
  bind_pilot(module);
  bind_trace(module);
  bind_reconstruct(module);
  bind_stages(module);
  bind_texts(module);
}
