"""What slices tell of the outputs: their denominators, and bounds on the terms of their numerators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, count
from math import gcd, inf

import numpy as np
from flint import fmpz_mpoly
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.kernel import nested
from air.reconstruct.costs import MANY_VARIABLES
from air.reconstruct.expanded.denominators import Denominators, Slice, find_denominators
from air.reconstruct.expanded.lines import scan
from air.sample.sampler import Exponents, Functions, Numbers, Residues

_FIRST_NODES = 16
_HIGHEST_DIMENSION = 4096
# Each further bound costs a slice; in few variables there is little for it to cut off.
_VARIABLES_FOR_MORE_BOUNDS = 3
_MOST_BOUNDS = 64


@dataclass(frozen=True, eq=False, repr=False)
class DegreeBounds:
    """A numerator is a polynomial in the symbols `variables`, each raised to its stride.

    The exponents e of its terms have weights @ e <= bounds[k]. One more symbol, the scale, may be set to one.
    In the whole term the symbols have the exponents (printed @ e + shifts[k]) / divisors.
    """

    denominators: Denominators
    """Its monomials are negative where a symbol divides the numerator."""
    prime: Residues
    image: Residues
    """The terms of all numerators modulo that one prime, if the first line has shown them; or else empty."""
    origin: Residues
    """The values of the symbols that are no variables."""
    variables: Numbers
    strides: Exponents
    weights: Exponents
    bounds: Exponents
    printed: Exponents
    shifts: Exponents
    divisors: Exponents

    @property
    def axes(self) -> tuple[Numbers, Exponents, Residues]:
        return self.variables, self.strides, self.origin

    @property
    def begins_with_dimension(self) -> bool:
        """Return whether the first symbol is the dimension, as it is in a topology's field unless it is
        fixed.

        It has no mass dimension. Where no symbol has, it shows in poles that are mostly free of the others.
        """
        count, below = len(self.variables), self.denominators
        if self.variables[0] or len(self.weights) > count:
            return not (self.variables[0] or self.weights[count:, 0].any())
        orders = zip(
            map(fmpz_mpoly.degrees, below.factors), below.exponents.sum(axis=0).tolist(), strict=True
        )
        return bool(sum(-order if any(others) else order for (own, *others), order in orders if own) >= 0)

    def holding(self, place: int, value: int) -> DegreeBounds:
        """Return the bounds in the other variables, when this one, of no mass dimension, has a value."""
        shifts, origin, symbol = self.shifts.copy(), self.origin.copy(), self.variables[place]
        shifts[:, symbol], origin[symbol] = 0, value
        names = "variables", "strides", "bounds", "printed"
        return replace(
            self,
            **{name: np.delete(getattr(self, name), place, axis=-1).copy() for name in names},
            weights=np.delete(np.delete(self.weights, place, axis=0), place, axis=1).copy(),
            shifts=shifts,
            origin=origin,
        )


def mass_degrees(functions: Functions, dimensions: Sequence[int], rng: RandomPoints) -> Exponents | None:
    """Return the degree of each output under these weights, if all are homogeneous."""
    if not any(dimensions):
        return None
    prime = rng.prime(kernel.MAX_LANE_PRIME)
    factor, *point = rng.point(len(dimensions) + 1, prime)
    scaled = [
        [x * pow(factor, n * w, prime) % prime for x, w in zip(point, dimensions, strict=True)]
        for n in range(3)
    ]
    once, twice, thrice = functions.values(prime, np.array(scaled, dtype=np.uint64)).T.copy()
    if (kernel.multiply(once, thrice, prime) != kernel.multiply(twice, twice, prime)).any():
        return None
    degrees, outputs = np.zeros(len(functions), dtype=np.int32), np.arange(len(functions))
    for step in count():
        degree = (step + 1) // 2 * (-1) ** step
        if not len(outputs) or degree > _HIGHEST_DIMENSION:
            break
        power = np.full(len(outputs), pow(factor, degree, prime), dtype=np.uint64)
        fits = kernel.multiply(once[outputs], power, prime) == twice[outputs]
        degrees[outputs[fits]] = degree
        outputs = outputs[~fits]
    return None if len(outputs) else degrees


def find_degree_bounds(
    functions: Functions, dimensions: Sequence[int], rng: RandomPoints, memory: int
) -> DegreeBounds:
    symbols, progress = functions.field.symbols, functions.progress
    progress.stage("denominators")
    line = Slice(functions, rng, memory)
    degrees = mass_degrees(functions, dimensions, rng)
    # The scale is one at every later check, so only a second prime can expose an unlucky one here.
    if degrees is None or mass_degrees(functions, dimensions, rng) is None:
        degrees, dimensions = None, [0] * len(symbols)
    denominators = find_denominators(functions, line, dimensions, rng)

    progress.stage("degrees")
    axes = [line.powers]
    if len(symbols) > 1:
        cleared = functions.cleared(denominators.clearing(functions))
        axes = _all_powers(cleared, line.prime, [[k] for k in range(len(symbols))], rng, memory)
    low, high, steps = np.stack(axes, axis=2).transpose(1, 0, 2)
    spans = np.maximum(high - low, 0)
    all_strides = np.array([gcd(*np.flatnonzero(np.bincount(column)).tolist()) or 1 for column in steps.T])

    # The scale drops out of the grid, so it should be the symbol that would take the most nodes.
    nodes = (spans // all_strides + 1).astype(float)
    savings = (nodes.prod(axis=1, keepdims=True) / nodes).sum(axis=0)
    scales = [k for k, weight in enumerate(dimensions) if weight]
    if len(symbols) > MANY_VARIABLES and len(scales) > 1 and not scales[0]:
        del scales[0]  # a sparse ansatz prints by the powers of its first variable
    scale = min(scales, key=savings.__getitem__, default=None)
    variables = [k for k in range(len(symbols)) if k != scale] or [0]
    strides = all_strides[variables]

    weights = list(np.eye(len(variables), dtype=np.int64))
    bounds = [spans[:, k] // all_strides[k] * (k != scale) for k in variables]
    printed = np.zeros((len(symbols), len(variables)), dtype=np.int64)
    printed[variables, range(len(variables))] = strides
    monomials = denominators.monomials - low
    shifts, divisors = np.maximum(-monomials, 0), np.ones(len(symbols), dtype=np.int32)
    if degrees is not None and scale is not None:
        of_factors = [
            np.dot(list(map(int, factor.monomial(0))), dimensions) for factor in denominators.factors
        ]
        below = (denominators.exponents @ np.array(of_factors, dtype=np.int64))[denominators.rows]
        total = np.maximum(degrees + below + monomials @ np.array(dimensions), 0)
        weights.append(np.array(dimensions)[variables] * strides)
        bounds.append(total)
        printed[scale], divisors[scale] = -weights[-1], dimensions[scale]
        shifts[:, scale] = shifts[:, scale] * dimensions[scale] + total
    parts = strides, weights, np.stack(bounds, axis=1), printed, shifts, divisors
    return DegreeBounds(
        denominators._replace(monomials=monomials),
        np.array(line.prime, dtype=np.uint64),
        line.numerators(denominators, int(strides[0])),
        np.ones(len(symbols), dtype=np.uint64),
        np.array(variables),
        *(np.ascontiguousarray(part, dtype=np.int32) for part in parts),
    )


def joint_bounds(
    functions: Functions, degree_bounds: DegreeBounds, rng: RandomPoints, memory: int
) -> tuple[Exponents, Exponents]:
    """Return the weights and bounds, with more for sets of variables. `functions` are the numerators."""
    prime, weights, bounds = rng.prime(kernel.MAX_LANE_PRIME), [degree_bounds.weights], [degree_bounds.bounds]
    # A numerator whose denominator an unlucky prime has hidden is no polynomial, and has no degree to find.
    most = int((degree_bounds.bounds[:, : len(degree_bounds.variables)] @ degree_bounds.strides).max())
    subsets = _subsets(degree_bounds)
    for moving, powers in zip(
        subsets, _all_powers(functions, prime, subsets, rng, memory, most), strict=True
    ):
        weights.append(np.isin(degree_bounds.variables, moving) * degree_bounds.strides)
        bounds.append(np.maximum(powers[:, 1:2], 0))
    return np.vstack(weights, dtype=np.int32), np.hstack(bounds, dtype=np.int32)


def _subsets(degree_bounds: DegreeBounds) -> list[list[int]]:
    """Return the sets of variables whose joint degree is worth a slice."""
    variables, factors = degree_bounds.variables.tolist(), degree_bounds.denominators.factors
    kinematic = variables[degree_bounds.begins_with_dimension :]
    bounded = degree_bounds.variables[degree_bounds.weights[len(variables) :].any(axis=0)]
    subsets = [kinematic] if len(kinematic) > 1 and not np.isin(kinematic, bounded).all() else []
    is_mixed = any(factor.degrees()[0] and any(factor.degrees()[1:]) for factor in factors)
    if is_mixed and 0 < len(kinematic) < len(variables):
        subsets.append(variables)
    if len(kinematic) >= _VARIABLES_FOR_MORE_BOUNDS:
        for size in range(2, len(kinematic)):
            more = [list(some) for some in combinations(kinematic, size)]
            if len(subsets) + len(more) > _MOST_BOUNDS:
                break
            subsets += more
    return subsets


def _all_powers(
    functions: Functions,
    prime: int,
    subsets: Sequence[Sequence[int]],
    rng: RandomPoints,
    memory: int,
    most: float = inf,
) -> list[Exponents]:
    """Return the powers in each of these sets of symbols. A scan has few points, so they run side by side."""
    ways, seed = max(min(len(subsets), functions.threads), 1), rng.point(1, prime)
    sharing = replace(functions, memory=functions.memory // ways)
    return nested(
        lambda moving: _powers(
            sharing, prime, moving, RandomPoints(f"{seed} {moving}"), memory // ways, most
        ),
        subsets,
        functions.threads,
    )


def _powers(
    functions: Functions, prime: int, moving: Sequence[int], rng: RandomPoints, memory: int, most: float
) -> Exponents:
    """Return each polynomial's lowest and highest power and step, as the symbols `moving` scale together."""
    point = rng.point(len(functions.field.symbols), prime)
    origin = [0 if k in moving else value for k, value in enumerate(point)]
    direction = [value if k in moving else 0 for k, value in enumerate(point)]
    powers = np.zeros((len(functions), 3), dtype=np.int32)

    def judge(outputs: Numbers, nodes: Residues, values: Residues) -> NDArray[np.bool_]:
        powers[outputs] = kernel.find_powers(prime, nodes, values, functions.threads).reshape(-1, 3)
        return np.asarray((powers[outputs, 1] < len(nodes) - 1) | (len(nodes) > most))

    scan(functions, prime, (origin, direction), _FIRST_NODES, judge, rng, memory)
    return powers
