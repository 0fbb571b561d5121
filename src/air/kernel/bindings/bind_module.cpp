#include "bindings/bind.hpp"
#include "core/memory.hpp"
#include "core/threads.hpp"
#include "io/text.hpp"
#include "simd/dispatch.hpp"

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
  module.def("prepare_for_rlimits", prepare_for_rlimits);

  module.def("backends", [] {
    std::vector<std::string> names;
    for (const Backend* some : available_backends()) names.emplace_back(some->name);
    return names;
  });
  module.def("use_backend", use_backend);
  module.attr("MAX_LANE_PRIME") = kMaxLanePrime;

  nb::class_<TextEvaluator>(module, "TextEvaluator")
      .def("__init__",
           [](TextEvaluator* self, std::vector<std::string> symbols, const std::vector<u64>& point,
              u64 prime) { new (self) TextEvaluator(std::move(symbols), point, Prime(prime)); })
      .def("evaluate", [](const TextEvaluator& self, const nb::bytes& text) {
        return self.evaluate({text.c_str(), text.size()});
      });

  bind_files(module);
  bind_laporta(module);
  bind_pilot(module);
  bind_trace(module);
  bind_melter(module);
  bind_rewriter(module);
  bind_apart(module);
}
