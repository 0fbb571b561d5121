"""Quasi-Monte-Carlo integration of a convergent integrand, in the logarithms of its parameters."""

from collections.abc import Iterator
from math import gamma

import numpy as np
from numpy.typing import NDArray

from air.checks.integration.integrand import Integrand

RUNS = 8
# Generators of Korobov lattices of 4093 points, by their dimension; each has the least worst-case error.
_POINTS = 4093
_GENERATORS = (1, 1, 1715, 533, 162, 221, 946, 104, 653)
# The logarithms are spread this widely, so that the integrand vanishes smoothly at the ends.
_SPREAD = 2.5


def logarithms(
    size: int, count: int | None = None
) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Yield each of RUNS shifted lattices over all of R^size, with its weights; or `count` of its points."""
    generator = _GENERATORS[min(size, len(_GENERATORS) - 1)]
    steps = np.arange(0, _POINTS if size else 1, _POINTS // (count or _POINTS))
    lattice = np.outer(steps, [pow(generator, k, _POINTS) for k in range(size)])
    for shift in np.random.default_rng(0).random((RUNS, size)):
        t = (lattice / _POINTS + shift) % 1
        yield _SPREAD * np.log(t / (1 - t)), np.prod(_SPREAD / (t * (1 - t)), axis=1) / len(t)


def estimates(integrand: Integrand) -> tuple[NDArray[np.float64], float]:
    """Return an estimate from each of RUNS shifted lattices, and the size of the terms that cancel in it."""
    polynomial, loops, s, start, terms = integrand
    if not terms:
        return np.zeros(RUNS), 0.0
    exponents, values = np.array(list(polynomial), float), np.array(list(polynomial.values()))
    is_u = exponents.sum(axis=1) == loops
    powers = np.array([powers for powers, _ in terms], float) + start
    # The overall scale of the parameters is integrated exactly, which leaves U^-a F^-b.
    totals = s + np.array([k for _, k in terms], float)
    b = powers.sum(axis=1) - loops * totals
    a = totals - b
    factors = np.array(
        [c * gamma(x) * gamma(y) / gamma(x + y) for c, x, y in zip(terms.values(), a, b, strict=True)]
    )
    found = []
    for free, weights in logarithms(len(start) - 1):
        y = np.column_stack([free, np.zeros(len(free))])
        monomials = y @ exponents.T + np.log(values)
        u, f = (np.logaddexp.reduce(monomials[:, part], axis=1) for part in (is_u, ~is_u))
        logs = np.column_stack([y, -u, -f]) @ np.column_stack([powers, a, b]).T
        found.append(weights @ np.exp(logs) * factors)
    return np.sum(found, axis=1), float(np.abs(found[0]).sum())
