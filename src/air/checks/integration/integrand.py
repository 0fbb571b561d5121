"""An integral as a sum of convergent integrals over its Feynman parameters.

With G = U + F and s = d/2, an integral of L loops is (Lee and Pomeransky, arXiv:1308.6676)

    Gamma(s) / Gamma((L+1) s - sum of nu) * the integral of the product of x^(nu-1) / Gamma(nu), times G^-s,

in which a numerator is minus the derivative in its parameter, at zero. Where that diverges along a facet of
the Newton polytope of G, a partial integration in that scaling continues it (Nilsson and Passare,
arXiv:1010.5060).
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from math import gamma, prod
from operator import add, mul
from typing import NamedTuple, TypeAlias

from air.algebra.cones import Ray, dual_cone
from air.algebra.rational import Rational
from air.family.i0 import line_signs
from air.family.integral import Integral
from air.family.masks import lines_in
from air.family.symanzik import Exponents, symanzik
from air.family.topology import Family
from air.family.vectors import value_at

Point: TypeAlias = Mapping[str, Fraction]
"""A value for each symbol."""
Polynomial: TypeAlias = dict[Exponents, float]
Terms: TypeAlias = dict[tuple[Exponents, int], float]
"""The coefficient of x^powers * G^(-s-k), under (powers, k)."""

_MOST_TERMS = 4000
# Each term is continued until it falls off at least this fast, in the logarithms of the parameters.
_MARGIN = 0.4


class NotIntegrableError(Exception):
    """The integral cannot be evaluated at this point."""


class Integrand(NamedTuple):
    """`terms` times x^(powers - 1), in the parameters of the lines. They are empty without a scale."""

    polynomial: Polynomial
    loops: int
    half_dimension: float
    powers: tuple[float, ...]
    terms: Terms


@lru_cache(maxsize=256)
def _euclidean_form(family: Family, used: int) -> tuple[dict[Exponents, Rational], list[int]]:
    """Return U + F of the `used` propagators, and the sign with which each is taken."""
    signs = list(line_signs(family).values())
    first, second = symanzik(family, used)
    form = {powers: value * prod(map(pow, signs, powers)) for powers, value in (first | second).items()}
    return form, [-sign for sign in signs]


def is_euclidean(family: Family, lines: int, point: Point) -> bool:
    """Return whether every term of U + F of a sector is positive at the point."""
    form, _ = _euclidean_form(family, lines | family.regulated)
    try:
        return all(value_at(coefficient, point) > 0 for coefficient in form.values())
    except ZeroDivisionError:
        return False


def integrand(family: Family, integral: Integral, point: Point, dimension: Fraction) -> Integrand:
    """Return the integrand at a Euclidean point, for the measure d^dk/(i pi^(d/2)).

    The phase of a regulator is left out.
    """
    assert family.momenta
    lines = integral.sector.lines | family.regulated
    used = lines | sum(1 << k for k, index in enumerate(integral.indices) if index)
    form, signs = _euclidean_form(family, used)
    polynomial = {powers: float(value_at(coefficient, point)) for powers, coefficient in form.items()}
    loops, s, positions = len(family.momenta.loops), float(dimension / 2), lines_in(lines)
    shifts = {k: float(value_at(regulator, point)) for k, regulator in family.regulators.items()}
    powers = tuple(integral.indices[k] + shifts.get(k, 0.0) for k in positions)
    factor = prod(sign ** (index % 2) for sign, index in zip(signs, integral.indices, strict=True))
    factor *= gamma(s) / gamma((loops + 1) * s - sum(integral.indices) - sum(shifts.values()))
    terms: Terms = {((0,) * family.size, 0): factor / prod(map(gamma, powers))}
    for k, index in enumerate(integral.indices):
        if k not in positions:
            for _ in range(-index):
                terms = _derivative(terms, polynomial, k, s)
            terms = {key: value for key, value in terms.items() if not key[0][k]}
            polynomial = {key: value for key, value in polynomial.items() if not key[k]}

    def narrowed(exponents: Exponents) -> Exponents:
        return tuple(exponents[k] for k in positions)

    polynomial = {narrowed(key): value for key, value in polynomial.items()}
    terms = {(narrowed(key), k): value for (key, k), value in terms.items()}
    return _continued(Integrand(polynomial, loops, s, powers, terms))


def _derivative(terms: Terms, polynomial: Polynomial, line: int, s: float) -> Terms:
    """Return minus the derivative in the parameter of `line`."""

    def lowered(powers: Exponents) -> Exponents:
        return (*powers[:line], powers[line] - 1, *powers[line + 1 :])

    slope = {lowered(powers): value * powers[line] for powers, value in polynomial.items() if powers[line]}
    result: Terms = defaultdict(float)
    for (powers, k), value in terms.items():
        if powers[line]:
            result[lowered(powers), k] -= value * powers[line]
        for more, factor in slope.items():
            result[tuple(map(add, powers, more)), k + 1] += value * factor * (s + k)
    return result


def _continued(whole: Integrand) -> Integrand:
    """Return the integrand with terms that converge, but for the overall scale of the parameters."""
    polynomial, _, s, start, terms = whole

    def height(facet: Ray, powers: tuple[float, ...], last: float) -> float:
        return float(sum(map(mul, facet, (*powers, last))))

    free, facets = dual_cone([(*powers, 1) for powers in polynomial], len(start) + 1)
    if any(abs(height(scaling, start, s)) > 1e-9 for scaling in free):
        return whole._replace(terms={})
    if free:
        raise NotIntegrableError("nothing regulates it")
    facets = [facet for facet in facets if len(set(facet[:-1])) > 1]
    done: Terms = {}
    while terms:
        later: Terms = defaultdict(float)
        for (powers, k), value in terms.items():
            total = tuple(map(add, start, powers))
            margin, facet = min(((height(facet, total, s + k), facet) for facet in facets), default=(1.0, ()))
            if margin >= _MARGIN:
                done[powers, k] = done.get((powers, k), 0.0) + value
                continue
            if abs(margin) < 1e-9:
                raise NotIntegrableError("nothing regulates it")
            for more, factor in polynomial.items():
                if step := height(facet, more, 1):
                    later[tuple(map(add, powers, more)), k + 1] += value * factor * step * (s + k) / margin
        terms = later
        if len(done) + len(terms) > _MOST_TERMS:
            raise NotIntegrableError("it diverges too strongly")
    return whole._replace(terms=done)
