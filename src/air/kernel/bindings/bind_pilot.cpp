#include "algebra/canonical.hpp"
#include "bindings/bind.hpp"
#include "core/threads.hpp"
#include "pilot/joint_top.hpp"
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

// The array shares the memory.
template <>
struct type_caster<air::List<air::u32>> {
  NB_TYPE_CASTER(air::List<air::u32>, const_name("ndarray"))

  static handle from_cpp(Value list, rv_policy, cleanup_list*) {
    auto* const kept = new Value(std::move(list));
    const capsule owner(kept, [](void* pointer) noexcept { delete static_cast<Value*>(pointer); });
    return cast(ndarray<numpy, air::u32>(kept->data(), {kept->size()}, owner)).release();
  }
};

}  // namespace nanobind::detail

using namespace air;

AIR_RECORD(Affine, &Affine::slopes, &Affine::constant);
AIR_RECORD(ZeroCondition, &ZeroCondition::linear, &ZeroCondition::thetas, &ZeroCondition::relation);
AIR_RECORD(Monomial, &Monomial::coefficient, &Monomial::indices);
AIR_RECORD(TemplateTerm, &TemplateTerm::shift, &TemplateTerm::monomials);
AIR_RECORD(Family, &Family::size, &Family::templates, &Family::conditions, &Family::high_rank);
AIR_RECORD(SectorMap, &SectorMap::family, &SectorMap::images);
AIR_RECORD(Group, &Group::sectors, &Group::map);

namespace {

void resume(Pilot& pilot, double interval, double grace, decltype(Checkpoints::save) save,
            std::optional<nb::callable> load) {
  Checkpoints checkpoints{interval, now() + grace, std::move(save), {}};
  if (load) {
    checkpoints.load = [load = *load](const std::string& name, const auto& take) {
      const nb::gil_scoped_acquire acquire;
      const nb::object arrays = load(name);
      const auto parts = nb::cast<Checkpoints::Parts>(arrays, false);
      if (!parts.empty()) unlocked([&] { take(parts); });
    };
  }
  pilot.use(std::move(checkpoints));
  unlocked([&] { pilot.resume(); });
}

using Named = std::vector<std::pair<size_t, Integral>>;

System make_system(Pilot& pilot, const Named& extra, std::vector<Integral> masters, const Named& sums,
                   std::optional<const JointTop*> top) {
  const std::span<const Selected> joint = top ? (*top)->rows() : std::span<const Selected>();
  System system{pilot.selection(joint.size() + extra.size() + sums.size()), 0, 0, 0, std::move(masters)};
  system.sums = system.rows.size() - sums.size();
  system.extra = system.sums - extra.size();
  system.joint = system.extra - joint.size();
  Selected* row = std::ranges::copy(joint, system.rows.begin() + system.joint).out;
  for (const Named* some : {&extra, &sums}) {
    for (const auto& [candidate, unknown] : *some) *row++ = {pilot.candidate(candidate), unknown};
  }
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

  Recording recording(const Pilot& pilot) const {
    const std::array<Prime, 2> primes{pilot.prime(), Prime(prime)};
    auto values = leaves;
    for (int k = 0; k < 2; ++k) {
      require(values[k].size() == program.size());
      program.evaluate(primes[k], values[k]);
    }
    return {program, primes, values, pilot.handed_on(), pilot.threads()};
  }
};

// Records the table that `make` returns.
auto record(const Pilot& pilot, const Inputs& inputs, const auto& make) {
  std::vector<u32> starts{0}, columns, values;
  Recording recording = inputs.recording(pilot);
  auto [rows, graph] = make(recording);
  for (const List<Edge>& row : std::exchange(rows, {})) {
    for (const auto& [column, value] : row) {
      columns.push_back(column);
      values.push_back(value);
    }
    starts.push_back(u32(values.size()));
  }
  RecordedProgram program = std::move(recording).finish(graph ? std::span<u32>(graph->factors) : values);
  std::optional<std::tuple<u32, List<u32>, List<u32>, List<u32>, List<u32>>> arrays;
  if (graph) {
    arrays = {graph->leaves, graph->starts, graph->sources, graph->factors, graph->cells};
    for (u32& cell : values) cell += u32(program.starts.size() - 1);
  }
  return std::tuple(program.starts, program.operands, std::move(program.integers), std::move(starts),
                    std::move(columns), std::move(values), std::move(arrays));
}

auto record_equations(const Pilot& pilot, const System& system, const Inputs& inputs) {
  return record(pilot, inputs,
                [&](Recording& recording) { return Table{write_rows(pilot, system, recording)}; });
}

auto record_solution(const Pilot& pilot, System& system, const Inputs& inputs,
                     const std::vector<Integral>& targets, bool laporta, double long_tape) {
  return record(pilot, inputs, [&](Recording& recording) {
    return eliminate(pilot, std::exchange(system, {}), targets, laporta, long_tape, recording);
  });
}

std::vector<i64> echelon(std::span<const u32> starts, std::span<const u32> columns,
                         std::span<const u64> values, const Prime& prime) {
  require(!starts.empty() && starts.back() == columns.size() && values.size() == columns.size());
  Echelon rows(prime, columns.empty() ? 0 : size_t(std::ranges::max(columns)) + 1);
  std::vector<i64> pivots;
  Sparse row;
  for (size_t k = 0; k + 1 < starts.size(); ++k) {
    row.clear();
    for (u32 at = starts[k]; at < starts[k + 1]; ++at) row.push_back({columns[at], values[at]});
    const u32 pivot = rows.insert(row);
    pivots.push_back(pivot == kNone ? -1 : i64(pivot));
    if (k % 256 == 0) poll();
  }
  return pivots;
}

}  // namespace

void air::bind_pilot(nb::module_& module) {
  module.def("echelon", echelon, Unlocked());
  module.def("canonical_forms", canonical_forms, Unlocked());

  nb::class_<Inputs>(module, "Inputs")
      .def("__init__", [](Inputs* self, std::span<const u32> starts, std::span<const u32> operands, u64 prime,
                          std::array<std::vector<u64>, 2> leaves) {
        const ProgramView view = to_view(starts, operands);
        new (self) Inputs{{Buffer<u32>(view.starts), Buffer<u32>(view.operands)}, prime, std::move(leaves)};
      });

  nb::class_<System>(module, "System")
      .def("__len__", [](const System& self) { return self.rows.size(); })
      .def("unknowns", [](const System& self) {
        std::vector<Integral> unknowns;
        for (const auto& [equation, unknown] : self.rows) unknowns.push_back(unknown);
        return unknowns;
      });

  nb::class_<JointTop>(module, "JointTop")
      .def(nb::init<const Pilot&, Terms<u64>, int>(), nb::keep_alive<1, 2>())
      .def("lines", &JointTop::lines)
      .def("equations", &JointTop::equations)
      .def("solve", &JointTop::solve, Unlocked())
      .def("seeded", &JointTop::seeded)
      .def("steps", &JointTop::steps);

  nb::class_<Pilot>(module, "Pilot")
      .def(nb::init<std::vector<Family>, std::vector<SectorMap>, std::vector<Group>, const Prime&, bool,
                    double, unsigned>())
      .def_rw("report", &Pilot::report)
      .def("resume", resume)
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
      .def("waiting", &Pilot::waiting, Unlocked())
      .def("end", &Pilot::end, Unlocked())
      .def("reduce_candidates", &Pilot::reduce_candidates, Unlocked())
      .def("reduce_on_cuts", &Pilot::reduce_on_cuts, Unlocked())
      .def("is_master", &Pilot::is_master)
      .def("clear_selection", &Pilot::clear_selection)
      .def("equations", &Pilot::equations)
      .def("handed_on", &Pilot::handed_on)
      .def("allow", &Pilot::allow)
      .def("retire", &Pilot::retire, Unlocked())
      .def("system", make_system, nb::arg(), nb::arg(), nb::arg() = Named(), nb::arg().none() = nb::none(),
           Unlocked())
      .def("integrals", integrals_of, Unlocked())
      .def("record_equations", record_equations, Unlocked())
      .def("record_solution", record_solution, Unlocked());
}
