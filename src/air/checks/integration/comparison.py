"""Whether a relation among integrals holds, by integration at a Euclidean point or over the cuts."""

from collections.abc import Callable, Collection, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import islice, product
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np

from air.checks.integration.cuts import Array, Setting, can_integrate, cut_estimates, is_positive
from air.checks.integration.integrand import NotIntegrableError, Point, integrand, is_euclidean
from air.checks.integration.quadrature import RUNS, estimates
from air.family.integral import Integral
from air.family.topology import Combination, Topology
from air.family.vectors import value_at

# Values of d that are no poles, from those that suit massless lines to those that suit massive ones.
_DIMENSIONS = tuple(Fraction(n, 1009) for n in (3413, 4591, 2371, 1423, 5783, -701))
# Bounded cuts converge in high dimensions, and the others only in a window.
_CUT_DIMENSIONS = tuple(Fraction(n, 1009) for n in (7411, 5557, 9781, 6379, 4663, 5273, 3701, 4337, 13121))
_POINTS_TRIED = 100
_PRECISE = 0.01
_ROUNDING = 1e-9

Estimate: TypeAlias = Callable[[Integral], tuple[Array, float]]
"""Gives independent estimates of an integral, and a bound on the error that they share."""


class Comparison(NamedTuple):
    """The sum of the terms of a relation at `point`, and its error, both as parts of the largest term."""

    point: Point
    gap: float
    error: float

    @property
    def fails(self) -> bool:
        return self.gap > 10 * self.error + 1e-6 and self.error < 5 * _PRECISE

    @property
    def holds(self) -> bool:
        return self.gap <= 4 * self.error + 1e-6 and self.error < _PRECISE

    def __str__(self) -> str:
        return ", ".join(f"{name}={float(value):.3g}" for name, value in self.point.items()) or "these values"


def compare(topology: Topology, relation: Combination) -> Comparison | None:
    """Integrate a sum that should vanish; return None if that cannot be done well enough to tell.

    An error is only an estimate, so a failure has to be seen twice.
    """
    families, failure = topology.named_families, None
    if any(one.family not in families or not families[one.family].momenta for one in relation):
        return None
    has_cuts = any(families[one.family].cuts for one in relation)
    for point, estimate in (_cut_trials if has_cuts else _euclidean_trials)(topology, relation):
        try:
            found = _comparison(relation, point, estimate)
        except (NotIntegrableError, ArithmeticError, ValueError):
            continue
        if found.holds or (found.fails and failure):
            return found
        failure = found if found.fails else failure
    return None


def _comparison(relation: Combination, point: Point, estimate: Estimate) -> Comparison:
    terms, size, doubt = [], 0.0, 0.0
    for one, coefficient in relation.items():
        factor = float(value_at(coefficient, point))
        values, bias = estimate(one)
        terms.append(factor * values)
        size, doubt = max(size, abs(terms[-1].mean())), doubt + abs(factor) * bias
    total, size = np.sum(terms, axis=0), size or 1.0
    error = total.std(ddof=1) / RUNS**0.5 + doubt
    return Comparison(point, float(abs(total.mean()) / size), float(error / size))


def _euclidean_trials(
    topology: Topology, integrals: Collection[Integral]
) -> Iterator[tuple[Point, Estimate]]:
    def estimate(point: Point, dimension: Fraction, one: Integral) -> tuple[Array, float]:
        values, magnitude = estimates(integrand(topology.named_families[one.family], one, point, dimension))
        return values, _ROUNDING * magnitude

    fixed = topology.fixed_dimension
    dimensions = _DIMENSIONS if fixed is None else (fixed,) * 3
    for dimension, kinematics in zip(dimensions, _euclidean_points(topology, integrals), strict=False):
        point = _with_dimension(topology, kinematics, dimension)
        yield point, partial(estimate, point, dimension)


def _cut_trials(topology: Topology, integrals: Collection[Integral]) -> Iterator[tuple[Point, Estimate]]:
    families, fixed = topology.named_families, topology.fixed_dimension

    def estimate(setting: Setting, point: Point, dimension: Fraction, one: Integral) -> tuple[Array, float]:
        return cut_estimates(families[one.family], one, setting, point, float(dimension))

    if not all(can_integrate(families[one.family], one) for one in integrals):
        return
    sectors = {one.sector for one in integrals}
    positive = (
        setting
        for setting in _settings(topology)
        if all(is_positive(families[name], lines, setting) for name, lines in sectors)
    )
    settings = list(islice(positive, 2))
    for dimension, setting in product(_CUT_DIMENSIONS if fixed is None else [fixed], settings):
        point = _with_dimension(topology, dict(setting.values), dimension)
        yield point, partial(estimate, setting, point, dimension)


def _with_dimension(topology: Topology, point: Point, dimension: Fraction) -> Point:
    written = topology.dimension
    return {**point, written.symbol: written.symbol_at(dimension)} if written.symbol in point else point


def _settings(topology: Topology) -> Iterator[Setting]:
    """Yield positive symbols of like size, then those of very different sizes, then with any signs."""
    random = Random(0)
    for attempt in range(_POINTS_TRIED):
        spread, signs = min(1.5 + attempt, 15), (1,) if attempt < _POINTS_TRIED // 4 else (1, -1)
        values = tuple(
            (name, Fraction(random.choice(signs) * round(997 * spread ** random.uniform(-1, 1)), 997))
            for name in topology.field.symbols
        )
        yield from (Setting(values, time) for time in (1, -1))


def _euclidean_points(topology: Topology, integrals: Iterable[Integral]) -> Iterator[Point]:
    """Yield points, with random signs and sizes of the symbols, at which every U + F is positive."""
    random, families = Random(0), topology.named_families
    sectors = {one.sector for one in integrals}
    signs = None
    for _ in range(_POINTS_TRIED):
        drawn = signs or [random.choice((1, -1)) for _ in topology.field.symbols]
        point = {
            name: Fraction(sign * random.randint(300, 1500), 997)
            for name, sign in zip(topology.field.symbols, drawn, strict=True)
        }
        signs = drawn if all(is_euclidean(families[name], lines, point) for name, lines in sectors) else None
        if signs:
            yield point
