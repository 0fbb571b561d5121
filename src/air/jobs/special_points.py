"""Answers at any points. Where the family degenerates or the table has a pole, it is reduced anew.

Points at which the same polynomials vanish share one trace. One at which that divides by zero gets its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, TypeAlias

from flint import fmpz_mpoly

from air.algebra.printing import polynomial_text
from air.errors import AirError, SingularError
from air.family.divergence import divergence_notices
from air.family.integral import Integral
from air.family.lines import Routing
from air.family.locus import LEAST_PRIME, Locus
from air.family.soundness import unsound
from air.formats.read.topology import build_topology
from air.points.answers import Answer, Remark, answers
from air.points.degeneracy import Degeneracies
from air.points.evaluator import Evaluator, Values, with_random_rest
from air.points.poles import vanishes_at
from air.reduce.pilot.independence import integrals_up_to
from air.reduce.pilot.sectors import arrange
from air.reduce.request import Request
from air.reduce.tracing import trace_of
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.trace.compose import at
from air.trace.trace import Trace
from air.wording import listed

Point: TypeAlias = tuple[Values, int | None]

# Every residue is an integer, so modulo a prime only a small number is taken to be meant as such.
_SMALL = 12
_LONGEST = 60
_POINTS_AT_ONCE, _MOST_VERDICTS, _MOST_TRACES = 1024, 256, 4


class _Verdict(NamedTuple):
    refusal: str | None = None
    """Why a target or a master is not defined in some kinematics."""
    is_sound: bool = False
    """Whether the identities of every sector hold there."""


class _Way(NamedTuple):
    """How a point is answered: on a locus, or else by the general table, and with what remark."""

    locus: Locus | None = None
    place: str | None = None
    is_exact: bool = True
    """Whether the point is special in rational numbers, and not only modulo its prime."""
    refusal: str | None = None


class SpecialPoints:
    """Evaluates the targets of one trace. The traces of special kinematics are kept in `folder`."""

    def __init__(self, request: Request, trace: Trace, runtime: Runtime, folder: Path | None = None) -> None:
        self._request, self._runtime, self._folder = request, runtime, folder
        self.general, self.hasty = Evaluator(trace, self._runtime), Evaluator(trace, self._runtime, True)
        self._integrals = self._one_of_each_sector([*trace.targets, *trace.masters])
        self.degeneracies = Degeneracies(request.topology, self._integrals)
        families = request.topology.named_families.values()
        self._has_linear_lines = any(Routing(one.momenta).linear for one in families if one.momenta)
        # A reduction holds for all values of the dimension and of the regulators, so these stay symbols.
        regulators = [value for family in families for value in family.regulators.values()]
        self._free = {request.dimension.symbol}.union(*(value.symbols() for value in regulators))
        self._verdicts: dict[str, _Verdict] = {}
        self._evaluator = lru_cache(_MOST_TRACES)(self._reduced_on)

    def answers(self, points: Iterable[Point]) -> Iterator[Answer]:
        """Yield the answer for each point and prime, in their order."""
        for way, run in groupby(self._ways(iter(points)), key=itemgetter(0)):
            for answer in self._answers(way, map(itemgetter(1), run), self.hasty):
                if answer.error:
                    point = answer.point, answer.prime
                    (answer,) = self._answers(self._alone(*point, way), [point], self.general)
                yield answer

    def remark(self, point: Values, factors: Sequence[fmpz_mpoly]) -> Remark:
        """Return what must be said of the general table at a point where these polynomials vanish."""
        exact = [factor for factor in factors if vanishes_at(factor, point, None)]
        refusal = self._verdict(point, exact).refusal if exact else None
        return _remark(_Way(place=_zeros(factors), refusal=refusal))

    def integer_notice(self, point: Values, prime: int | None) -> str | None:
        """Return a warning if a master may diverge at the point's dimension or regulators."""
        values = {
            x: point[x] for x in self._free if x in point and (not prime or -_SMALL <= point[x] <= _SMALL)
        }
        return next(divergence_notices(self._request.topology, values), None) if values else None

    def _answers(self, way: _Way, points: Iterable[Point], general: Evaluator) -> Iterator[Answer]:
        if not (evaluator := way.locus and self._evaluator(way.locus)):
            evaluator, way = general, way._replace(locus=None)
        remark = _remark(way) if way.place else None
        # A cluster is worth its start only for a run of points.
        runtime = self._runtime if general is self.hasty else replace(self._runtime, scheduler=None)
        return answers(
            evaluator,
            points,
            runtime,
            lambda batch: dict.fromkeys(range(len(batch.points)), remark) if remark else {},
        )

    def _ways(self, points: Iterator[Point]) -> Iterator[tuple[_Way, Point]]:
        symbols, general = self._request.field.symbols, _Way()
        for prime, alike in groupby(points, key=itemgetter(1)):
            while some := [point for point, _ in islice(alike, _POINTS_AT_ONCE)]:
                met = self._met(some, prime)
                exact = self._met(some, None) if met and prime else met
                for k, point in enumerate(some):
                    if k not in met:
                        yield general, (point, prime)
                        continue
                    is_exact = exact.get(k) == met[k]
                    refusal, is_sound = self._verdict(point, exact.get(k, []), is_exact)
                    way = _Way(None, _zeros(met[k]), is_exact, refusal)
                    if is_sound:
                        modulus, (residues,) = with_random_rest([point], symbols, None if is_exact else prime)
                        locus = Locus.through(met[k], residues.tolist(), modulus)
                        way = way._replace(locus=locus or self._point(point, None if is_exact else prime))
                    yield way, (point, prime)

    def _met(self, points: Sequence[Values], prime: int | None) -> dict[int, list[fmpz_mpoly]]:
        """Return the polynomials that vanish, for each point that has any. Modulo 2 no tape can tell."""
        prime = None if prime == 2 else prime
        finite = [k for k, point in enumerate(points) if _has_residues(point, prime)]
        symbols = self._request.field.symbols
        met = self.degeneracies.met(*with_random_rest([points[k] for k in finite], symbols, prime))
        return {finite[row]: factors for row, factors in met.items()}

    def _alone(self, point: Values, prime: int | None, way: _Way) -> _Way:
        """Return the way for a point that has got no value: its own locus, if the kinematics may be why."""
        if way.locus:
            return way._replace(locus=self._point(point, None if way.is_exact else prime))
        if way.place or not _has_residues(point, prime):
            return way
        kinematics = [self._kinematics(point)]
        is_exact = bool(self.general.failing(kinematics))
        if is_exact or (prime and self.general.failing(kinematics, prime)):
            locus = self._point(point, None if is_exact else prime)
            if locus and self._verdict(point, None if is_exact else [], is_exact).is_sound:
                return _Way(locus, "a pole of its table") if self._evaluator(locus) else way
        return way

    def _point(self, point: Values, prime: int | None) -> Locus | None:
        """Return the point's kinematics as a locus; or the point modulo a prime, if that is large enough."""
        given, symbols = point if prime else self._kinematics(point), self._request.field.symbols
        values = tuple((k, Fraction(given[name])) for k, name in enumerate(symbols) if name in given)
        return None if prime and prime < LEAST_PRIME else Locus(values, prime=prime)

    def _kinematics(self, point: Values) -> dict[str, Fraction]:
        return {name: Fraction(value) for name, value in point.items() if name not in self._free}

    def _reduced_on(self, locus: Locus) -> Evaluator | None:
        """Return None where an identity or a sum has a pole, or where no target has a scale."""
        request, general = self._request, self.general.trace
        if request.basis == "factorized":
            request = replace(request, basis="laporta", masters=general.masters)
        runtime = replace(self._runtime.saving_in(None), progress=Progress())
        try:
            trace = trace_of(request.altered(locus=locus), general.targets, runtime, self._folder)
        except SingularError:
            return None
        held = {trace.symbols[k]: value for k, value in locus.values}
        trace = at(trace, held) if held else replace(trace, is_confined=True)
        return Evaluator(trace, self._runtime) if trace.masters else None

    def _verdict(self, point: Values, exact: Sequence[fmpz_mpoly] | None, is_exact: bool = True) -> _Verdict:
        """Judge a point at which these polynomials vanish in rational numbers, or some that are not known."""
        # Whether linear lines pinch depends on signs, which residues lack, and not only on what vanishes.
        key = str(self._kinematics(point) if self._has_linear_lines or exact is None else exact)
        if key not in self._verdicts:
            if len(self._verdicts) > _MOST_VERDICTS:
                self._verdicts.clear()
            self._verdicts[key] = _Verdict(None, True) if exact == [] else self._judged(point)
        return (
            self._verdicts[key]
            if is_exact or not self._has_linear_lines
            else _Verdict(self._verdicts[key][0])
        )

    def _judged(self, point: Values) -> _Verdict:
        request = self._request
        fixed = {**request.topology.fixed, **self._kinematics(point)}
        document = {
            key: value
            for key, value in request.topology.document.items()
            if key not in ("masters", "targets", "relations")
        }
        try:
            special = build_topology(
                document, fixed, symbols=[*request.field.symbols, *request.topology.fixed]
            )
        except AirError as error:
            return _Verdict(f"it is refused: {error}")
        for integral, defect in unsound(special.topology, self._integrals):
            return _Verdict(f"{integral} is not defined: {defect}")
        return _Verdict(None, not any(unsound(special.topology, self._corners)))

    @cached_property
    def _corners(self) -> list[Integral]:
        """One integral of each sector whose identities the pilot may use."""
        request = self._request
        named = [*request.masters, *(one for relation in request.topology.relations for one in relation)]
        reached = [one.sector for one in (*self._integrals, *self._one_of_each_sector(named))]
        groups = arrange(replace(request.topology, symmetries=False), reached).groups
        return [integrals_up_to(first, request.families[first.family].size, 0)[0] for first, *_ in groups]

    def _one_of_each_sector(self, named: Iterable[Integral]) -> list[Integral]:
        parts = (part for one in named for part in self._request.definitions.get(one, (one,)))
        return list({part.sector: part for part in parts}.values())


def _has_residues(point: Values, prime: int | None) -> bool:
    return not prime or all(value.denominator % prime for value in point.values())


def _zeros(factors: Sequence[fmpz_mpoly]) -> str:
    texts = map(polynomial_text, factors)
    return listed(f"{text if len(text) <= _LONGEST else text[:_LONGEST] + '...'} = 0" for text in texts)


def _remark(way: _Way) -> Remark:
    if way.refusal:
        return Remark(f"the family degenerates at {way.place}, where {way.refusal}", is_refusal=True)
    if way.locus:
        return Remark(f"the family degenerates at {way.place}, so it is reduced there, to masters of its own")
    return Remark(
        f"the family degenerates at {way.place}, where the masters may vanish or be related; "
        "for independent ones fix the symbols with --set"
    )
