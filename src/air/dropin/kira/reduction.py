"""What the jobs of `air-kira` need of a reduction, be it one of families or one of a user-defined system."""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from air.algebra.rational import DIMENSION
from air.family.integral import Integral
from air.family.ordering import Ordering
from air.family.seeds import seeds
from air.family.topology import Family, SeedRange
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.jobs import Jobs, Span
from air.formats.read.kira.system import AMPLITUDE, WEIGHTS
from air.formats.write.kira import Terms
from air.points.answers import Answer
from air.runtime import Runtime


class Call(NamedTuple):
    """One job that reduces, with the choices of the command line."""

    job: Entry
    values: Mapping[str, str]
    ordering: int
    restores: bool
    """Whether the results are to hold `symbol_to_replace_by_one`."""
    results: Path
    """Kira's folder of that name."""


class Export(NamedTuple):
    """The integrals of one file, results/FAMILY/kira_NAME."""

    family: str
    name: str
    integrals: list[Integral]


class Reduction(Protocol):
    call: Call
    runtime: Runtime
    ordering: Ordering
    preferred: Mapping[Integral, int]
    """The place of each preferred master."""
    sizes: Mapping[str, int]
    tops: Mapping[str, list[int]]
    symbols: Sequence[str]
    """Those of the coefficients, in Kira's order."""

    def read_list(self, path: Path, family: str | None) -> list[Integral]:
        """Return the integrals of a file. `family` is that of those that name none."""

    def in_span(self, span: Span, zeros: bool) -> list[Integral]:
        """Return the integrals of a range. Those that vanish are needed only with `zeros`."""

    def vanishes(self, integral: Integral) -> bool:
        """Return whether the sector of an integral is known to vanish, without any reduction."""

    def mandatory(self, exported: Sequence[Integral]) -> dict[str, list[Integral]]:
        """Return the job's targets, with `exported` among them, by the family whose folder they belong in."""

    def home(self, integral: Integral) -> str:
        """Return the family in whose folder the masters of an integral are listed."""

    def masters(self, groups: Mapping[str, Sequence[Integral]]) -> dict[str, set[Integral]]:
        """Return the masters of each group of targets, without computing any coefficient."""

    def solve(self, targets: Sequence[Integral]) -> None:
        """Reduce those of the targets that no earlier call has reduced."""

    def result(self, target: Integral) -> Terms:
        """Return the reduction of an integral that was given to `solve`."""

    def at_points(self, targets: Sequence[Integral], points: Path) -> Iterator[Answer]:
        """Yield the coefficients of the targets at each point of a file."""

    def equations(self, targets: Sequence[Integral]) -> Iterator[Terms]:
        """Yield equations from which another solver can reduce the targets."""

    def key(self, integral: Integral) -> tuple[object, ...]:
        """Return a sort key for Kira's order, simplest first. The preferred masters lead it."""
        if integral in self.preferred:
            return 0, self.preferred[integral]
        if integral.family == AMPLITUDE:
            return 2, -integral.indices[0]
        return 1, integral.indices if integral.family == WEIGHTS else self.ordering.key(integral)

    def exports(self, entries: Sequence[Entry], zeros: bool = True) -> list[Export]:
        """Return what the entries of `target` or `select_integrals` name.

        A family's ranges share a file, and give each integral once. A list keeps its repeated lines.
        """
        found: dict[tuple[str, str], list[Integral]] = {}
        for entry in {str(entry.value): entry for entry in entries}.values():
            parts = entry.texts() if isinstance(entry.value, list) else [entry.value]
            jobs = Jobs(Path(), self.sizes, self.tops)
            if isinstance(entry.value, dict) or len(parts) not in (1, 2):
                jobs.select(entry, optional=False)
                for span in jobs.selected:
                    key = span.family, "_".join(parts[1:]) or span.family
                    found[key] = list(dict.fromkeys([*found.get(key, ()), *self.in_span(span, zeros)]))
            else:
                family = jobs.family(entry.items()[0]) if parts[1:] else next(iter(self.sizes))
                integrals = self.read_list(Path(parts[-1]), family)
                found.setdefault((family, parts[-1].replace("/", "")), []).extend(integrals)
        return [Export(*key, integrals) for key, integrals in found.items()]


def span_integrals(family: Family, span: Span) -> list[Integral]:
    """Return the integrals of a range that the family does not know to vanish."""
    powers = None if span.r is None else (0, span.r)
    return seeds(family, SeedRange(span.sector, (1, family.size), (0, span.s), (0, span.dots), powers))


def in_order_of_kira(symbols: Collection[str], invariants: Iterable[str]) -> list[str]:
    """Sort symbols as Kira hands them to Fermat: the dimension, and then the invariants as declared."""
    return [name for name in dict.fromkeys([DIMENSION, *invariants, *symbols]) if name in symbols]


def digest(*parts: Any) -> str:
    """Name a place for results after all that decides them, so that one folder can serve several jobs."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]
