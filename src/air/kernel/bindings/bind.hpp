// How values pass to and from Python, so that most functions are bound as they are. _native.pyi has the
// interface.
//
//   std::span             an array or a list, in the one direction; a view in the other
//   std::vector           any sequence; it returns as an array if it has numbers, and with bytes for strings
//   std::string_view      a string or bytes; it returns as a string
//   an AIR_RECORD         a tuple of its fields
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "trace/program.hpp"

namespace nanobind::detail {

// The array takes the values over.
template <class Values>
handle array_of(Values values) {
  auto* const kept = new Values(std::move(values));
  kept->reserve(1);
  const capsule owner(kept, [](void* pointer) noexcept { delete static_cast<Values*>(pointer); });
  return cast(ndarray<numpy, typename Values::value_type>(kept->data(), {kept->size()}, owner)).release();
}

template <std::integral T>
struct type_caster<std::vector<T>> : list_caster<std::vector<T>, T> {
  static handle from_cpp(std::vector<T> values, rv_policy, cleanup_list*) {
    return array_of(std::move(values));
  }
};

template <class T>
struct type_caster<air::Buffer<T>> {
  NB_TYPE_CASTER(air::Buffer<T>, const_name("ndarray"))
  static handle from_cpp(Value values, rv_policy, cleanup_list*) { return array_of(std::move(values)); }
};

template <>
struct type_caster<std::vector<std::string>> : list_caster<std::vector<std::string>, std::string> {
  // Each text is freed as soon as it is copied.
  static handle from_cpp(Value texts, rv_policy, cleanup_list*) {
    list copies;
    for (std::string& text : texts) {
      copies.append(bytes(text.data(), text.size()));
      std::string().swap(text);
    }
    return copies.release();
  }
};

template <>
struct type_caster<std::string_view> {
  NB_TYPE_CASTER(std::string_view, const_name("str | bytes"))
  bool from_python(handle source, uint32_t, cleanup_list*) noexcept {
    const bool is_bytes = PyBytes_Check(source.ptr());
    Py_ssize_t size = is_bytes ? PyBytes_Size(source.ptr()) : 0;
    const char* const data =
        is_bytes ? PyBytes_AsString(source.ptr()) : PyUnicode_AsUTF8AndSize(source.ptr(), &size);
    if (!data) return PyErr_Clear(), false;
    value = {data, size_t(size)};
    return true;
  }
  static handle from_cpp(Value text, rv_policy, cleanup_list*) noexcept {
    return PyUnicode_FromStringAndSize(text.data(), text.size());
  }
};

template <class T>
struct type_caster<std::span<T>> {
  NB_TYPE_CASTER(std::span<T>, const_name("ndarray"))
  bool from_python(handle source, uint32_t flags, cleanup_list* cleanup) noexcept {
    // What is written to a converted copy would be lost.
    if (!std::is_const_v<T>) flags &= ~uint32_t(cast_flags::convert);
    if (make_caster<std::vector<std::remove_const_t<T>>> numbers; PyList_Check(source.ptr())) {
      if (!std::is_const_v<T> || !numbers.from_python(source, flags, cleanup)) return false;
      cleanup->append((source = array_of(std::move(numbers.value))).ptr());
    }
    make_caster<ndarray<T, c_contig, device::cpu>> array;
    if (!array.from_python(source, flags, cleanup)) return false;
    value = {array.value.data(), array.value.size()};
    return true;
  }
  static handle from_cpp(Value values, rv_policy policy, cleanup_list* cleanup) noexcept {
    const ndarray<numpy, T> view(values.data(), {values.size()});
    return make_caster<decltype(view)>::from_cpp(
        view, policy == rv_policy::reference_internal ? policy : rv_policy(rv_policy::reference), cleanup);
  }
};

template <class T, auto... kFields>
struct record_caster {
  NB_TYPE_CASTER(T, const_name("tuple"))
  bool from_python(handle source, uint32_t flags, cleanup_list* cleanup) noexcept {
    using Fields = std::tuple<std::remove_reference_t<decltype(std::declval<T&>().*kFields)>...>;
    make_caster<Fields> fields;
    if (!fields.from_python(source, flags, cleanup)) return false;
    std::tie(value.*kFields...) = fields.operator Fields();
    return true;
  }
};

}  // namespace nanobind::detail

// Lets Python give a struct as a tuple of these members.
#define AIR_RECORD(Type, ...) \
  template <>                 \
  struct nanobind::detail::type_caster<Type> : record_caster<Type, __VA_ARGS__> {}

namespace air {

namespace nb = nanobind;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

template <class Work>
auto unlocked(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

inline ProgramView to_view(std::span<const u32> starts, std::span<const u32> operands) {
  require(!starts.empty() && starts.back() == operands.size() && std::ranges::is_sorted(starts));
  return {starts, operands};
}

void bind_files(nb::module_& module);
void bind_laporta(nb::module_& module);
void bind_pilot(nb::module_& module);
void bind_trace(nb::module_& module);
void bind_reconstruct(nb::module_& module);
void bind_stages(nb::module_& module);
void bind_texts(nb::module_& module);

}  // namespace air
