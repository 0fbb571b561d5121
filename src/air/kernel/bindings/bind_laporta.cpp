// The paper's eliminator. It holds the GIL throughout, since its coefficients are objects of Python.
#include <nanobind/stl/set.h>

#include "bindings/bind.hpp"
#include "laporta/eliminator.hpp"

namespace air {
namespace {

using laporta::Coefficient, laporta::Product, laporta::Sum;

struct Held : laporta::Value {
  nb::object object;
};

const nb::object& object_of(const Coefficient& coefficient) {
  return static_cast<const Held&>(*coefficient).object;
}

Coefficient hold(nb::handle object) {
  const auto [small, low, high, is_mask, terms] =
      nb::cast<std::tuple<u64, u64, u64, bool, size_t>>(object.attr("for_kernel")());
  return std::make_shared<Held>(Held{{{small, u128(high) << 64 | low}, is_mask, terms}, nb::borrow(object)});
}

laporta::Coefficients::Algebra algebra_of(const nb::object& coefficients) {
  return {[dot = nb::object(coefficients.attr("dot"))](std::span<const Product> products) {
            nb::list pairs;
            for (const auto& [a, b] : products) pairs.append(nb::make_tuple(object_of(*a), object_of(*b)));
            return hold(dot(pairs));
          },
          [inverse = nb::object(coefficients.attr("inverse"))](const Coefficient& coefficient) {
            return hold(inverse(object_of(coefficient)));
          }};
}

class Eliminator {
 public:
  Eliminator(const nb::object& coefficients, u64 prime, size_t most_terms, nb::list names, std::string k_name,
             const std::vector<i32>& masters, i32 masks, const nb::dict& rules)
      : names_(std::move(names)),
        k_name_(std::move(k_name)),
        own({Prime(prime), algebra_of(coefficients), most_terms}, hold(coefficients.attr("one")),
            hold(coefficients.attr("minus_one")), names_.size(), masters, masks, to_rules(rules)) {}

  Sum to_sum(const nb::dict& terms) {
    Sum sum;
    for (const auto [unknown, object] : terms) {
      Coefficient& coefficient = given_[object.ptr()];
      if (!coefficient) coefficient = hold(object);
      sum.push_back({nb::cast<i32>(unknown), coefficient});
    }
    return sum;
  }

  nb::list named(const Sum& sum) const {
    nb::list terms;
    for (const auto& [unknown, coefficient] : sum)
      terms.append(nb::make_tuple(name(unknown), object_of(coefficient).attr(text_)));
    return terms;
  }

  nb::object name(i32 unknown) const {
    if (unknown >= 0) return names_[unknown];
    return nb::str((k_name_ + "(" + std::to_string(-unknown) + ")").c_str());
  }

 private:
  std::map<i32, Sum> to_rules(const nb::dict& rules) {
    std::map<i32, Sum> made;
    for (const auto [integral, rule] : rules)
      made[nb::cast<i32>(integral)] = to_sum(nb::cast<nb::dict>(rule));
    given_.clear();
    return made;
  }

  nb::list names_;
  std::string k_name_;
  nb::str text_{"text"};
  std::unordered_map<PyObject*, Coefficient> given_;  // The equations have few distinct coefficients.

 public:
  laporta::Eliminator own;
};

}  // namespace

void bind_laporta(nb::module_& module) {
  nb::class_<Eliminator>(module, "Eliminator")
      .def(nb::init<const nb::object&, u64, size_t, nb::list, std::string, const std::vector<i32>&, i32,
                    const nb::dict&>())
      .def("__len__", [](const Eliminator& self) { return self.own.size(); })
      .def("add", [](Eliminator& self, const nb::dict& equation) { self.own.add(self.to_sum(equation)); })
      .def("stale", [](const Eliminator& self) { return self.own.stale(); })
      .def("bring_up_to_date", [](Eliminator& self, i32 integral) { self.own.bring_up_to_date({integral}); })
      .def("rule", [](const Eliminator& self, u32 integral) { return self.named(self.own.rule(integral)); })
      .def("take_changed", [](Eliminator& self) { return std::exchange(self.own.changed, {}); })
      .def("take_masks",
           [](Eliminator& self) {
             nb::list masks;
             for (const auto& [number, sum] : std::exchange(self.own.new_masks, {}))
               masks.append(nb::make_tuple(number, self.named(sum)));
             return masks;
           })
      .def("holders", [](const Eliminator& self) {
        nb::list found;
        for (size_t integral = 0; const auto& holders : self.own.holders()) {
          nb::list names;
          for (i32 holder : holders) names.append(self.name(holder));
          if (!holders.empty()) found.append(nb::make_tuple(integral, names));
          ++integral;
        }
        return found;
      });
}

}  // namespace air
