// Arrays to and from Python. The interface itself is described in _native.pyi.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "trace/program.hpp"

namespace air {

namespace nb = nanobind;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

template <class T>
using In = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T>
using Array = nb::ndarray<nb::numpy, T>;

template <class T>
std::span<T> flat(const nb::ndarray<T, nb::c_contig, nb::device::cpu>& array) {
  return {array.data(), array.size()};
}

template <class Values, class T = typename Values::value_type>
Array<T> to_numpy(Values values) {
  auto* const kept = new Values(std::move(values));
  kept->reserve(1);
  nb::capsule owner(kept, [](void* pointer) noexcept { delete static_cast<Values*>(pointer); });
  return Array<T>(kept->data(), {kept->size()}, owner);
}

inline ProgramView to_view(const In<u32>& starts, const In<u32>& operands) {
  const ProgramView program{flat(starts), flat(operands)};
  if (program.starts.empty() || program.starts.back() != program.operands.size() ||
      !std::is_sorted(program.starts.begin(), program.starts.end())) {
    throw std::invalid_argument("the starts do not fit the operands");
  }
  return program;
}

inline Program to_program(const In<u32>& starts, const In<u32>& operands) {
  const auto [own_starts, own_operands] = to_view(starts, operands);
  return {Buffer<u32>(own_starts), Buffer<u32>(own_operands)};
}

template <class Work>
auto unlocked(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

void bind_files(nb::module_& module);
void bind_laporta(nb::module_& module);
void bind_pilot(nb::module_& module);
void bind_trace(nb::module_& module);
void bind_melter(nb::module_& module);
void bind_rewriter(nb::module_& module);
void bind_apart(nb::module_& module);

}  // namespace air
