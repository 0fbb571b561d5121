#include "bindings/bind.hpp"
#include "core/threads.hpp"
#include "trace/elimination.hpp"

namespace nanobind::detail {

// An integral travels as its 36 bytes.
template <>
struct type_caster<air::Integral> {
  NB_TYPE_CASTER(air::Integral, const_name("bytes"))

  bool from_python(handle source, uint32_t, cleanup_list*) noexcept {
    if (!PyBytes_Check(source.ptr()) || PyBytes_Size(source.ptr()) != sizeof value) return false;
    std::memcpy(static_cast<void*>(&value), PyBytes_AsString(source.ptr()), sizeof value);
    return true;
  }
  static handle from_cpp(const air::Integral& integral, rv_policy, cleanup_list*) noexcept {
    return PyBytes_FromStringAndSize(reinterpret_cast<const char*>(&integral), sizeof integral);
  }
};

}  // namespace nanobind::detail

namespace air {
namespace {

using AffineData = std::pair<std::vector<i64>, i64>;
using ConditionData = std::tuple<AffineData, std::vector<std::pair<i64, AffineData>>, std::string>;
using TermData = std::pair<Integral, std::vector<std::pair<u64, std::vector<u8>>>>;
using FamilyData = std::tuple<int, std::vector<std::vector<TermData>>, std::vector<ConditionData>, int>;

Family to_family(const FamilyData& data) {
  const auto& [size, templates, conditions, high_rank] = data;
  if (size > kMaxIndices) throw std::length_error("a family has more than 31 indices");
  std::vector<Template> all;
  for (const auto& terms : templates) {
    Template& made = all.emplace_back();
    for (const auto& [shift, monomials] : terms) {
      std::vector<Monomial> own;
      for (const auto& [coefficient, indices] : monomials) own.push_back({coefficient, indices});
      made.push_back({shift, std::move(own)});
    }
  }
  Family family{size, all, Sieve(all), {}, high_rank};
  for (const auto& [linear, thetas, relation] : conditions) {
    family.conditions.push_back({{linear.first, linear.second}, {}, relation.at(0)});
    for (const auto& [factor, argument] : thetas) {
      family.conditions.back().thetas.push_back({factor, {argument.first, argument.second}});
    }
  }
  return family;
}

void make_pilot(Pilot* self, const std::vector<FamilyData>& families,
                const std::vector<std::pair<u32, std::vector<Image>>>& maps,
                const std::vector<std::pair<std::vector<u64>, std::optional<u32>>>& groups, u64 prime,
                bool prefer_dots, unsigned threads) {
  Identities identities;
  for (const FamilyData& family : families) identities.families.push_back(to_family(family));
  for (const auto& [family, images] : maps) identities.maps.push_back({family, images});
  std::vector<Group> made;
  for (const auto& [sectors, map] : groups) made.push_back({sectors, map.value_or(kNone)});
  new (self) Pilot(std::move(identities), Prime(prime), prefer_dots, made, threads);
}

void resume(Pilot& pilot, double interval, double grace, nb::object save, nb::object load) {
  Checkpoints checkpoints{interval, now() + grace, {}, {}};
  checkpoints.save = [save](const std::string& name, const Checkpoints::Parts& parts) {
    const nb::gil_scoped_acquire acquire;
    nb::list views;
    for (const auto& part : parts) {
      char* const begin = const_cast<char*>(part.empty() ? "" : part.data());
      views.append(nb::steal(PyMemoryView_FromMemory(begin, part.size(), PyBUF_READ)));
    }
    save(name, views);
  };
  if (!load.is_none()) {
    checkpoints.load = [load](const std::string& name, const auto& take) {
      const nb::gil_scoped_acquire acquire;
      const auto arrays = nb::cast<std::vector<In<u8>>>(load(name));
      Checkpoints::Parts parts;
      for (const auto& array : arrays)
        parts.emplace_back(reinterpret_cast<const char*>(array.data()), array.size());
      if (!parts.empty()) unlocked([&] { take(parts); });
    };
  }
  pilot.use(std::move(checkpoints));
  unlocked([&] { pilot.resume(); });
}

void report_to(Pilot& pilot, nb::object callback) {
  pilot.report = [callback](size_t done, size_t total) {
    const nb::gil_scoped_acquire acquire;
    callback(done, total);
  };
}

System make_system(Pilot& pilot, const std::vector<std::pair<size_t, Integral>>& extra,
                   std::vector<Integral> masters) {
  System system{pilot.selection(extra.size()), 0, std::move(masters)};
  system.extra = system.rows.size();
  for (const auto& [candidate, unknown] : extra)
    system.rows.emplace_back(pilot.candidate(candidate), unknown);
  return system;
}

// All integrals in the system's equations that do not vanish.
std::vector<Integral> integrals_of(const Pilot& pilot, const System& system) {
  Residues residues{pilot.prime()};
  Numbering<Integral> found;
  EquationWriter writer(pilot.identities(), residues, [&](const Integral& integral) {
    return pilot.vanishes(integral) ? kNone : found.insert(integral);
  });
  for (const auto& [equation, unknown] : system.rows) writer.write(equation, [](u32, u64) {});
  return std::move(found.state());
}

// The inputs, and the residues of all their values at the pilot's point and at another modulo `prime`.
struct Inputs {
  Program program;
  u64 prime;
  std::array<std::vector<u64>, 2> leaves;

  Recorder recorder(const Pilot& pilot) const {
    const std::array<Prime, 2> primes{pilot.prime(), Prime(prime)};
    auto values = leaves;
    for (int k = 0; k < 2; ++k) {
      if (values[k].size() != program.size()) throw std::invalid_argument("one residue for each value");
      program.evaluate(primes[k], values[k]);
    }
    return {program, primes, values};
  }
};

nb::tuple to_python(Recorder::Recording recording, std::vector<u32> starts, std::vector<u32> columns,
                    std::vector<u32> values) {
  return nb::make_tuple(to_numpy(std::move(recording.program.starts)),
                        to_numpy(std::move(recording.program.operands)), recording.integers,
                        to_numpy(std::move(starts)), to_numpy(std::move(columns)),
                        to_numpy(std::move(values)));
}

// Records the rows that `make` returns, with the anchor that it sets.
template <class Make>
nb::tuple record(const Pilot& pilot, const Inputs& inputs, const Make& make) {
  std::vector<u32> starts{0}, columns, values;
  Recorder::Recording recording = unlocked([&] {
    Recorder recorder = inputs.recorder(pilot);
    u32 anchor = 0;
    for (const Edges& row : make(recorder, anchor)) {
      for (const auto& [column, value] : row) {
        columns.push_back(column);
        values.push_back(value);
      }
      starts.push_back(u32(values.size()));
    }
    return std::move(recorder).finish(values, anchor);
  });
  return to_python(std::move(recording), std::move(starts), std::move(columns), std::move(values));
}

Array<i64> echelon(const In<u32>& starts, const In<u32>& columns, const In<u64>& values, u64 modulus) {
  return to_numpy(unlocked([&] {
    const auto all = flat(columns);
    if (!starts.size() || flat(starts).back() != all.size() || values.size() != all.size()) {
      throw std::invalid_argument("the arrays do not fit each other");
    }
    Echelon rows(Prime(modulus), all.empty() ? 0 : size_t(std::ranges::max(all)) + 1);
    std::vector<i64> pivots;
    Sparse row;
    for (size_t k = 0; k + 1 < starts.size(); ++k) {
      row.clear();
      for (u32 at = starts.data()[k]; at < starts.data()[k + 1]; ++at)
        row.push_back({all[at], values.data()[at]});
      const u32 pivot = rows.insert(row);
      pivots.push_back(pivot == kNone ? -1 : i64(pivot));
      if (k % 256 == 0) poll();
    }
    return pivots;
  }));
}

}  // namespace

void bind_pilot(nb::module_& module) {
  module.def("echelon", echelon);

  nb::class_<Inputs>(module, "Inputs")
      .def("__init__", [](Inputs* self, const In<u32>& starts, const In<u32>& operands, u64 prime,
                          std::array<std::vector<u64>, 2> leaves) {
        new (self) Inputs{to_program(starts, operands), prime, std::move(leaves)};
      });

  nb::class_<System>(module, "System")
      .def("__len__", [](const System& self) { return self.rows.size(); })
      .def("unknowns", [](const System& self) {
        std::vector<Integral> unknowns;
        for (const auto& [equation, unknown] : self.rows) unknowns.push_back(unknown);
        return unknowns;
      });

  nb::class_<Pilot>(module, "Pilot")
      .def("__init__", make_pilot)
      .def("resume", resume, nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
      .def("save", &Pilot::save, Unlocked())
      .def("survey", &Pilot::survey, Unlocked())
      .def("add_given", &Pilot::add_given)
      .def("add_symmetry", &Pilot::add_symmetry)
      .def("add_redundant", &Pilot::add_redundant, Unlocked())
      .def("candidates", &Pilot::candidates)
      .def("reduce", &Pilot::reduce, Unlocked())
      .def("begin", &Pilot::begin, Unlocked())
      .def("levels", &Pilot::levels)
      .def("descend", &Pilot::descend, Unlocked())
      .def("end", &Pilot::end, Unlocked())
      .def(
          "reduce_candidates",
          [](Pilot& self, size_t first, const In<u64>& factors, bool select) {
            return self.reduce_candidates(first, flat(factors), select);
          },
          Unlocked())
      .def("is_master", &Pilot::is_master)
      .def("report_to", report_to)
      .def("clear_selection", &Pilot::clear_selection)
      .def("equations", &Pilot::equations)
      .def("handed_on", &Pilot::handed_on)
      .def("allow", &Pilot::allow)
      .def("system", make_system, Unlocked())
      .def("integrals", integrals_of, Unlocked())
      .def("record_equations",
           [](const Pilot& self, const System& system, const Inputs& inputs) {
             return record(self, inputs,
                           [&](Recorder& recorder, u32&) { return write_rows(self, system, recorder); });
           })
      .def("record_solution", [](const Pilot& self, const System& system, const Inputs& inputs,
                                 const std::vector<Integral>& targets, bool laporta, unsigned threads) {
        return record(self, inputs, [&](Recorder& recorder, u32& anchor) {
          return eliminate(self, system, targets, laporta, threads, recorder, anchor);
        });
      });
}

}  // namespace air
