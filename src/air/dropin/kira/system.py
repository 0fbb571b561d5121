"""The job `reduce_user_defined_system`: the user's equations, solved in Kira's order of their unknowns."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path

from air.algebra import parser
from air.algebra.printing import coefficient_text
from air.algebra.rational import Field, Rational
from air.algebra.syntax import parse, symbols_in
from air.dropin.kira.families import CONFIG, fixed_values
from air.dropin.kira.history import STORE
from air.dropin.kira.reduction import Call, Reduction, digest, in_order_of_kira, span_integrals
from air.errors import AirError
from air.family.integral import Integral
from air.family.ordering import Ordering
from air.family.topology import Combination, Family
from air.family.zero import vanishes
from air.formats.read.kira.config import Config
from air.formats.read.kira.files import FAMILIES, KINEMATICS
from air.formats.read.kira.jobs import Jobs, Span, masters_file, relations_file, selections
from air.formats.read.kira.lists import Equation, equations, lone_unknowns
from air.formats.read.kira.project import document_of
from air.formats.read.kira.system import AMPLITUDE, PREFERRED_SUM, WEIGHTS, SystemReader, system_files
from air.formats.read.points import read_points
from air.formats.read.text import read_text
from air.formats.read.topology import build_topology
from air.formats.write.kira import Terms, unknown_text
from air.points.answers import Answer, answers
from air.points.evaluator import Evaluator
from air.reconstruct.melter import melt
from air.reduce.pilot.linear_system import LinearSystem, solution
from air.runtime import Runtime
from air.store.files import sealed, unsealed
from air.store.output import write_output
from air.trace.trace import Trace
from air.wording import listed


class System(Reduction):
    def __init__(self, call: Call, runtime: Runtime) -> None:
        self.call, self.runtime = call, runtime
        runtime.progress.stage("reading")
        source = call.job.need("input_system")
        has_config = (CONFIG / FAMILIES).exists()
        if isinstance(source.value, dict):
            source.names(("files", "config", "otf", "size"))
            has_config &= source.get("config").flag(True)
            source = source.need("files")
        families = CONFIG / FAMILIES if has_config else None
        config = Config(CONFIG, families) if (CONFIG / KINEMATICS).exists() else None
        self._values = values = fixed_values(config, call, runtime)
        self._reader = reader = SystemReader()
        self._families: Mapping[str, Family] = {}
        self.ordering = Ordering(call.ordering, {}, {}, {})
        if config and has_config:
            jobs = Jobs(Path(), config.sizes, config.tops, ordering=call.ordering)
            declared = [name for name in config.invariants if name in values]
            known = {name: values[name] for name in declared}
            request = build_topology(document_of(config, jobs), known, str(CONFIG), declared)
            self._families, self.ordering = request.families, request.ordering or self.ordering
            reader.sizes |= config.sizes

        # Without a config, the families count in the order in which Kira meets them.
        given = [*equations(reader.sums(Path(file)))] if (file := relations_file(call.job)) else []
        self.preferred, sums = self._preferred(masters_file(call.job))
        given += sums
        for name in source.texts() if isinstance(source.value, list) else [source.text()]:
            for path in system_files(Path(name)):
                given += equations(reader.sums(path))
        if not reader.sizes:
            raise source.refuse("holds no equation")
        self.sizes = dict(reader.sizes)
        self.tops = {name: [(1 << size) - 1] for name, size in self.sizes.items()}
        self.tops |= config.tops if config else {}
        self.ordering = self.ordering._replace(families={name: k for k, name in enumerate(self.sizes)})
        restored = config if config and config.unit_symbol and call.restores else None
        self._field, self._equations = self._evaluated(given, values, restored)
        self.symbols = in_order_of_kira(self._field.symbols, config.invariants if config else ())
        self._unknowns = {unknown for equation in self._equations for unknown in equation}

        terms, physics = [one.terms for one in given], config and (config.entry.value, config.families)
        name = digest(terms, physics, self.ordering, [*self.preferred], call.values, bool(restored))
        self._path = call.results / STORE / f"system-{name}.json"
        self._rows = self._kept_rows() if self._path.is_file() else {}

    def _kept_rows(self) -> dict[Integral, Terms]:
        """Return the results of earlier calls. The file names itself, so that of another system is known."""
        name, rows = json.loads(unsealed(self._path.read_bytes()) or "[null, null]")
        if name != self._path.name:
            self.runtime.progress.notice(f"{self._path} has been changed, so its results are computed again")
            return {}
        return {
            Integral(family, tuple(indices)): [(Integral(a, tuple(b)), text) for (a, b), text in terms]
            for (family, indices), terms in rows
        }

    def _preferred(self, file: str) -> tuple[dict[Integral, int], list[Equation]]:
        """Return the preferred masters, and the equations that define those of them that are sums."""
        entries = list(self._reader.sums(Path(file))) if file else []
        plain = [entry.terms[0][0] for entry in entries if entry.is_lone]
        sums = {
            Integral(PREFERRED_SUM, (k,)): one
            for k, one in enumerate((e for e in entries if not e.is_lone), 1)
        }
        defined = [one._replace(terms=[*one.terms, (name, "-1")]) for name, one in sums.items()]
        return {one: k for k, one in enumerate(dict.fromkeys([*plain, *sums]))}, defined

    def _evaluated(
        self, equations: Sequence[Equation], values: Mapping[str, Fraction], restored: Config | None
    ) -> tuple[Field, list[Combination]]:
        """Give each distinct text its value, once. Terms that vanish are dropped."""
        places = {text: equation for equation in equations for _, text in equation.terms}
        trees = {text: parse(text, equation.where, expanded=True) for text, equation in places.items()}
        symbols = set().union(*map(symbols_in, trees.values()), [restored.unit_symbol] if restored else [])
        field = Field.of(symbols - values.keys())
        numbers = {name: field.number(value) for name, value in values.items()}
        known = {
            text: parser.Evaluator(field, places[text].where, numbers, len(text)).rational(tree)
            for text, tree in trees.items()
        }
        is_zero = cache(self.vanishes)
        combinations: list[Combination] = []
        for equation in equations:
            total: dict[Integral, Rational] = {}
            for unknown, text in equation.terms:
                total[unknown] = total[unknown] + known[text] if unknown in total else known[text]
            terms: Combination = {one: value for one, value in total.items() if value and not is_zero(one)}
            if restored and any(unknown.family in (AMPLITUDE, PREFERRED_SUM, WEIGHTS) for unknown in terms):
                raise AirError(
                    f"{equation.where}: reconstruct_mass needs the mass dimension of every unknown"
                )
            combinations.append(restored.unit.restored(terms, equation.where) if restored else terms)
        return field, combinations

    def vanishes(self, unknown: Integral) -> bool:
        return unknown.family in self._families and vanishes(self._families[unknown.family], unknown)

    def read_list(self, path: Path, family: str | None) -> list[Integral]:
        found = lone_unknowns(self._reader.sums(path, family))
        if foreign := self._reader.sizes.keys() - self.sizes.keys():
            raise AirError(f"{path}: no equation holds the family {listed(sorted(foreign))}")
        if absent := [
            unknown_text(one) for one in found if one not in self._unknowns and not self.vanishes(one)
        ]:
            self.runtime.progress.notice(f"{path}: in no equation, and so unreduced: {listed(absent)}")
        return found

    def in_span(self, span: Span, zeros: bool) -> list[Integral]:
        integrals = span_integrals(Family(span.family, self.sizes[span.family], ()), span)
        return [one for one in integrals if one in self._unknowns or (zeros and self.vanishes(one))]

    def mandatory(self, exported: Sequence[Integral]) -> dict[str, list[Integral]]:
        selected = (
            one for entry in self.exports(selections(self.call.job), False) for one in entry.integrals
        )
        targets = list(dict.fromkeys([*selected, *exported])) or sorted(self._unknowns, key=self.key)
        return {next(iter(self.sizes)): targets}

    def home(self, integral: Integral) -> str:
        return next(iter(self.sizes))

    def masters(self, groups: Mapping[str, Sequence[Integral]]) -> dict[str, set[Integral]]:
        return {family: set(self._trace(group).masters) for family, group in groups.items()}

    def _trace(self, targets: Sequence[Integral]) -> Trace:
        unknowns = sorted({*self._unknowns, *targets}, key=self.key)
        zeros = [{target: self._field.one} for target in targets if self.vanishes(target)]
        system = LinearSystem(self._field, unknowns, [*self._equations, *zeros])
        return solution(system, targets, self.runtime)

    def at_points(self, targets: Sequence[Integral], points: Path) -> Iterator[Answer]:
        read = read_points(read_text(points).split("\n"), str(points), self._field.symbols, self._values)
        return answers(Evaluator(self._trace(targets), self.runtime), list(read), self.runtime)

    def solve(self, targets: Sequence[Integral]) -> None:
        if missing := [target for target in dict.fromkeys(targets) if target not in self._rows]:
            scratch = self._path.with_suffix(".scratch")
            scratch.mkdir(parents=True, exist_ok=True)
            for target, terms in melt(self._trace(missing), self.runtime.saving_in(scratch)):
                self._rows[target] = [(master, str(one)) for master, one in terms]
            text = json.dumps([self._path.name, list(self._rows.items())])
            write_output([sealed(text.encode()).decode()], self._path)
            shutil.rmtree(scratch)

    def result(self, target: Integral) -> Terms:
        return self._rows[target]

    def equations(self, targets: Sequence[Integral]) -> Iterator[Terms]:
        for equation in filter(None, self._equations):
            yield [(unknown, coefficient_text(value)) for unknown, value in equation.items()]
