"""A canonical form of U+F, after Pak (arXiv:1111.0868): sectors that share it are the same integral.

The parameters are put in order one at a time, keeping every order that ties. Pak compares sorted monomials;
here each placed parameter is given a fixed value modulo a prime, and the others are compared by the
derivative in them. A random coincidence can only propose a map, which is then proven or dropped.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from math import prod
from operator import or_
from random import Random

from air.algebra.rational import Rational
from air.family.integral import Sector
from air.family.lines import Line, Routing
from air.family.masks import lines_in
from air.family.symanzik import symanzik
from air.family.topology import Family
from air.family.vectors import Scalar, sign

PRIME = 2718281828459045269
Order = tuple[int, ...]

# The largest group of a sector that is followed up in full: that of seven equal lines.
MOST_ORDERS = 5040

_values: list[int] = []
_random = Random(0)


def _generic(count: int) -> list[int]:
    while len(_values) < count:
        _values.append(_random.randrange(1, PRIME))
    return _values[:count]


def residue(value: Scalar) -> int:
    """Return the value at one fixed generic point."""
    if isinstance(value, Rational):
        return value.residue(_generic(2 * value.numerator.context().nvars())[::2], PRIME)
    return value.numerator * pow(value.denominator, -1, PRIME) % PRIME


class Parametric:
    """The polynomial U+F of a family, and of each of its `sectors`. Lines are taken without their scales."""

    def __init__(self, family: Family, routing: Routing, sectors: Sequence[Sector]) -> None:
        self.routing = routing
        self.colours = [_colour(family, k, line) for k, line in enumerate(routing.lines)]
        # A delta function is even, so cuts change their signs as propagators do only in pairs.
        self._parity = prod(sign(routing.lines[k].scale) or 1 for k in lines_in(family.cuts))
        first, second = symanzik(family, reduce(or_, (sector.lines for sector in sectors), 0))
        self._exact: dict[Order, Scalar] = {}
        for powers, coefficient in (first | second).items():
            factors = tuple(k for k, power in enumerate(powers) for _ in range(power))
            scale = prod(routing.lines[k].scale for k in factors)
            self._exact[factors] = coefficient if scale == 1 else coefficient / scale
        self._terms = [
            (sum(1 << k for k in set(factors)), residue(coefficient), factors)
            for factors, coefficient in self._exact.items()
        ]

    def canonical(self, lines: int) -> tuple[object, list[Order]]:
        """Return the form of a sector, and all the orders of its lines that give it."""
        terms = [term for term in self._terms if not term[0] & ~lines]
        holding: dict[int, list[int]] = {k: [] for k in range(lines.bit_length()) if lines >> k & 1}
        for number, (_, _, factors) in enumerate(terms):
            for k in factors:
                holding[k].append(number)
        ties: list[tuple[Order, list[int]]] = [((), [value for _, value, _ in terms])]
        form = []
        for weight in _generic(2 * len(holding))[1::2]:
            scores = [
                ((self.colours[k], sum(map(values.__getitem__, numbers)) % PRIME), order, values, k)
                for order, values in ties
                for k, numbers in holding.items()
                if k not in order
            ]
            form.append(least := min(score[0] for score in scores))
            ties = []
            for score, order, values, k in scores:
                if score == least and len(ties) < MOST_ORDERS:
                    values = values.copy()
                    for number in holding[k]:
                        values[number] = values[number] * weight % PRIME
                    ties.append(((*order, k), values))
        value = min(sum(values) % PRIME for _, values in ties)
        orders = [order for order, values in ties if sum(values) % PRIME == value]
        return (self.routing.loops, self._parity, value, *form), orders

    def renamed(self, names: Mapping[int, int]) -> dict[Order, Scalar]:
        """Return the exact U+F of some lines, with other numbers for their parameters."""
        return {
            tuple(sorted(names[k] for k in factors)): coefficient
            for factors, coefficient in self._exact.items()
            if names.keys() >= set(factors)
        }


def _colour(family: Family, position: int, line: Line) -> tuple[int, ...]:
    """Return what sets a line apart: only lines of one colour are alike.

    A delta function takes the size of a factor, which is unknown where its sign is. A regulator would turn
    any factor of its line into no rational function.
    """
    is_cut = family.cuts >> position & 1
    kind = 2 if line.momentum is None else is_cut
    if is_cut and sign(line.scale) is None:
        return is_cut, kind, residue(line.scale)
    if position in family.regulators:
        return is_cut, kind, residue(family.regulators[position]), residue(line.scale)
    return is_cut, kind
