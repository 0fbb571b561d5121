"""The job `reduce_sectors`: the request of `air solve`, in a directory under results/air."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from air.algebra.printing import coefficient_text
from air.algebra.random_points import RandomPoints
from air.checks.kira_job import checked_masters, without_undefined
from air.dropin.kira.history import STORE
from air.dropin.kira.reduction import Call, Reduction, digest, in_order_of_kira, span_integrals
from air.errors import AirError
from air.family.integral import Integral, Sector
from air.family.soundness import unsound
from air.family.topology import Family
from air.family.zero import vanishes
from air.formats.read.kira.config import Config
from air.formats.read.kira.files import FAMILIES
from air.formats.read.kira.jobs import Jobs, Span, selections
from air.formats.read.kira.lists import lone_unknowns, read_sums
from air.formats.read.kira.project import document_of, restored_relations
from air.formats.read.targets import add_targets
from air.formats.read.topology import build_topology
from air.formats.write.kira import Terms
from air.jobs import solve as solving
from air.points.answers import Answer
from air.reduce.ordered import in_ordering, ordered_masters
from air.reduce.pilot.selection import select
from air.runtime import Runtime
from air.store.directory import Directory
from air.store.record import meaning
from air.wording import listed

CONFIG = Path("config")


class Families(Reduction):
    def __init__(self, call: Call, runtime: Runtime) -> None:
        self.call, self.runtime = call, runtime
        self.config = config = Config(CONFIG, CONFIG / FAMILIES)
        self.sizes, self.tops = config.sizes, config.tops
        self._jobs = jobs = Jobs(Path(), config.sizes, config.tops, ordering=call.ordering)
        jobs.reduce(call.job, selecting=False)
        values = fixed_values(config, call, runtime)
        if call.restores and config.unit_symbol:
            jobs.relations = restored_relations(config, jobs.relations)
        declared = [name for name in config.invariants if name in values or jobs.points]
        document = document_of(config, jobs)
        if jobs.points:
            values |= self._values_at(jobs.points, document, values)
        request = build_topology(document, values, str(CONFIG), declared)
        for name, family in request.topology.named_families.items():
            if family.added or name in request.topology.dependent:
                raise config.entries[name].refuse(
                    "the propagators must be as many as the scalar products, and independent; `air solve` "
                    "takes other families too"
                )
        if len(kept := checked_masters(request, runtime, runtime.progress.notice)) < len(request.masters):
            request = build_topology(document | {"masters": kept}, values, str(CONFIG), declared)
        self.request = request
        assert request.ordering
        self.ordering, self.preferred = request.ordering, {one: k for k, one in enumerate(request.masters)}
        self.symbols = in_order_of_kira(request.field.symbols, config.invariants)
        physics = meaning(request.topology.document), str(request.topology.fixed)
        self._path = call.results / STORE / digest(*physics, call.ordering, request.ordering.permutations)

    def _values_at(
        self, points: Path, document: Mapping[str, Any], values: Mapping[str, Fraction]
    ) -> dict[str, Fraction]:
        """Check the points, and return the values that the job's relations may rely on."""
        from air.dropin.kira.points import check_points, common_values

        config = self.config
        general = build_topology(document, values, str(CONFIG), config.invariants)
        check_points(points, general)
        if not self._jobs.relations:
            return {}
        regulators = {name for one in config.families.values() for name in one.get("regulators", {}).values()}
        invariants = config.invariants.keys() - regulators - values.keys()
        tops = [Sector(name, top) for name, own in self.tops.items() for top in own]
        tops += (Sector(span.family, span.sector) for span in self._jobs.seeded)
        common = common_values(points, general, invariants, tops)
        if varying := sorted(invariants - common.keys()):
            self.runtime.progress.notice(f"extra_relations are taken to hold for all {listed(varying)}")
        # A later export must not take the relations to other kinematics either.
        self.call = self.call._replace(values={name: str(value) for name, value in common.items()})
        return common

    def read_list(self, path: Path, family: str | None) -> list[Integral]:
        found = lone_unknowns(read_sums(path, self.sizes, family))
        for integral, cause in unsound(self.request.topology, found):
            regulate = ", or name such a line under the family's symbolic_ibp" * (cause.kind == "light cone")
            raise AirError(f"{path}: {integral} is not defined, for {cause}; take it off the list{regulate}")
        return found

    def in_span(self, span: Span, zeros: bool) -> list[Integral]:
        family = self.request.families[span.family]
        integrals = span_integrals(Family(family.name, family.size, ()) if zeros else family, span)
        return without_undefined(self.request, integrals, self.runtime.progress.notice)

    def vanishes(self, integral: Integral) -> bool:
        return vanishes(self.request.families[integral.family], integral)

    def mandatory(self, exported: Sequence[Integral]) -> dict[str, list[Integral]]:
        """Return the targets. Where nothing of a family is selected or exported, they are its seeds."""
        selected = self.exports(selections(self.call.job), zeros=False)
        request, amplitudes = add_targets(self.request, self._jobs.amplitudes)
        integrals = [*(one for entry in selected for one in entry.integrals), *exported]
        integrals += request.parts(amplitudes)
        groups: dict[str, list[Integral]] = {span.family: [] for span in self._jobs.seeded}
        for integral in integrals:
            groups.setdefault(integral.family, []).append(integral)
        has_plain_list = any(len(entry.value) == 1 for entry in selections(self.call.job))
        chosen = {entry.family for entry in selected} | {one.family for one in exported}
        for span in () if has_plain_list else self._jobs.seeded:
            if span.family not in chosen:
                groups[span.family] += self.in_span(span, False)
        return {family: list(dict.fromkeys(group)) for family, group in groups.items()}

    def home(self, integral: Integral) -> str:
        return integral.family

    def masters(self, groups: Mapping[str, Sequence[Integral]]) -> dict[str, set[Integral]]:
        every = [target for group in groups.values() for target in group]
        found: dict[str, set[Integral]] = {family: set() for family in groups}
        if not (targets := self._nonzero(every)):
            return found
        if self._jobs.points:
            # The directory keeps the traces, so the tables need no second elimination.
            for trace, _ in groupby(answer.trace for answer in self.at_points(every, self._jobs.points)):
                for family, group in groups.items():
                    found[family].update(trace.pruned(group).masters)
            return found
        selection = select(in_ordering(self.request, targets, self.runtime), targets, self.runtime)
        for family, group in groups.items():
            # A random sum of the targets holds every master that one of them does.
            own = self._nonzero(group)
            found[family].update(
                selection.value(own, RandomPoints().residues(len(own), selection.prime).tolist())
            )
        return found

    def solve(self, targets: Sequence[Integral]) -> None:
        if nonzero := self._nonzero(list(dict.fromkeys(targets))):
            solving.solve(self._path, self.request, nonzero, self.runtime)
            vars(self).pop("_directory", None)

    @cached_property
    def _directory(self) -> Directory:
        return Directory.open(self._path)

    def result(self, target: Integral) -> Terms:
        return [] if self.vanishes(target) else self._directory.result(target)

    def at_points(self, targets: Sequence[Integral], points: Path) -> Iterator[Answer]:
        from air.jobs.evaluate import evaluate

        return evaluate(self._path, self.request, targets, points, None, self.runtime)

    def equations(self, targets: Sequence[Integral]) -> Iterator[Terms]:
        """Yield the pilot's equations, which also reach the masters of a solver in another ordering."""
        nonzero = self._nonzero(targets)
        yield from ([(target, "1")] for target in sorted(set(targets).difference(nonzero)))
        if not nonzero:
            return
        request, plain = self.request, replace(self.request, masters=())
        wanted = [*nonzero, *request.parts(request.masters)]
        orderings = [self.ordering._replace(number=number, permutations={}) for number in (1, 2, 3, 4)]
        for ordering in (self.ordering, *orderings):
            wanted += ordered_masters(plain, ordering, wanted, self.runtime)
        wanted = self._nonzero(list(dict.fromkeys(wanted)))
        texts: dict[int, str] = {}
        key = cache(self.ordering.key)
        for equation in select(plain, wanted, self.runtime).equations(whole=True):
            for value in equation.values():
                if id(value) not in texts:
                    texts[id(value)] = coefficient_text(value)
            yield [(one, texts[id(equation[one])]) for one in sorted(equation, key=key, reverse=True)]

    def _nonzero(self, integrals: Sequence[Integral]) -> list[Integral]:
        return [one for one in integrals if not self.vanishes(one)]


def fixed_values(config: Config | None, call: Call, runtime: Runtime) -> dict[str, Fraction]:
    """Return the values of --set_value, and 1 for symbol_to_replace_by_one unless that is restored."""
    values = {name: Fraction(value) for name, value in call.values.items()}
    if not config or not (unit := config.unit_symbol):
        return values
    if values.pop(unit, 1) != 1:
        runtime.progress.notice(
            f"{unit} is the symbol_to_replace_by_one, so it is 1 whatever --set_value says"
        )
    if not call.restores:
        return values | {unit: Fraction(1)}
    for name in filter(config.unit.dimensions.get, values):
        raise AirError(f"reconstruct_mass cannot restore {unit} where --set_value gives {name} a value")
    return values
