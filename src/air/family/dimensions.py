"""Dimensional analysis: weights of the symbols under which every reduction coefficient is homogeneous."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from math import gcd, lcm
from operator import sub

from flint import fmpz_mat

from air.algebra.rational import Rational
from air.family.integral import Integral
from air.family.topology import Combination, Family, Momenta, Topology

_MOMENTUM = "a momentum"
_MOST_DENSE_COLUMNS = 200


def mass_dimensions(topology: Topology, definitions: Mapping[Integral, Combination]) -> tuple[int, ...]:
    """Return a weight for each symbol: coprime, none negative, and all 0 if there is no scaling."""
    return _solved(_balance(topology, definitions))[0]


def line_dimensions(
    topology: Topology, definitions: Mapping[Integral, Combination]
) -> dict[str, list[Fraction]]:
    """Return the weight of each propagator of each family, in the units of `mass_dimensions`."""
    weights = _solved(_balance(topology, definitions))[1]
    return {
        name: [weights.get((name, k), Fraction(0)) for k in range(family.size)]
        for name, family in topology.families.items()
    }


def _balance(topology: Topology, definitions: Mapping[Integral, Combination]) -> "_Balance":
    balance = _Balance(topology.field.symbols, topology.dimension.symbol)
    for family in topology.families.values():
        if family.momenta:
            _balance_propagators(balance, family.name, family.momenta)
            for regulator in family.regulators.values():
                balance.equate(regulator, {}, {})
        else:
            _balance_templates(balance, family)
    for name, terms in definitions.items():
        # Partial fractions are as homogeneous as the propagators that they come from.
        if not name.indices:
            balance.equate_terms(terms)
    for family in topology.dependent.values():
        assert family.momenta
        _balance_propagators(balance, family.name, family.momenta)
    for relation in topology.relations:
        balance.equate_terms(relation)
    return balance


def _solved(balance: "_Balance") -> tuple[tuple[int, ...], dict[Hashable, Fraction]]:
    """Return the weights of the symbols, and those of all the unknowns."""
    for solution in balance.solutions():
        weights = [solution[name] for name in balance.symbols]
        divisor = gcd(*weights) * (1 if sum(weights) > 0 else -1)
        if divisor and all(weight * divisor >= 0 for weight in weights):
            every = {key: Fraction(weight, divisor) for key, weight in solution.items()}
            return tuple(weight // divisor for weight in weights), every
    return (0,) * len(balance.symbols), {}


class _Balance:
    """Linear equations between weights. An unknown is a symbol, or any other key."""

    def __init__(self, symbols: tuple[str, ...], dimension: str) -> None:
        self.symbols = symbols
        self.rows: set[frozenset[tuple[Hashable, int]]] = set()
        self.unknowns: dict[Hashable, None] = {}
        self._steps: set[tuple[object, ...]] = set()
        if dimension in symbols:
            self._add([(dimension, 1)], [])

    def equate(self, value: Rational, left: Mapping[Hashable, int], right: Mapping[Hashable, int]) -> None:
        """Demand that `value` is homogeneous, and that its weight plus `left` is `right`."""
        if value:
            self._add([*self._weight_of(value), *left.items()], right.items())

    def equate_terms(self, terms: Combination) -> None:
        """Demand that all terms of a sum are homogeneous, and have one weight."""
        weights = [[*self._weight_of(value), *_weight(one).items()] for one, value in terms.items() if value]
        for other in weights[1:]:
            self._add(weights[0], other)

    def _weight_of(self, value: Rational) -> list[tuple[Hashable, int]]:
        """Return the weight of a quotient, and demand that it has one. Few steps between terms are new."""
        tops, bottoms = value.numerator.monoms(), value.denominator.monoms()
        for step in {tuple(map(sub, one, some[0])) for some in (tops, bottoms) for one in some} - self._steps:
            self._steps.add(step)
            self._add(zip(self.symbols, map(int, step), strict=True), [])
        return list(zip(self.symbols, map(int, map(sub, tops[0], bottoms[0])), strict=True))

    def _add(self, left: Iterable[tuple[Hashable, int]], right: Iterable[tuple[Hashable, int]]) -> None:
        row = Counter[Hashable]()
        for sign, side in ((1, left), (-1, right)):
            for unknown, amount in side:
                row[unknown] += sign * amount
        self.unknowns.update(dict.fromkeys(row))
        self.rows.add(frozenset((unknown, amount) for unknown, amount in row.items() if amount))

    def solutions(self) -> list[dict[Hashable, int]]:
        """Return the weights in a basis of solutions, the one that scales the momenta first."""
        others = [key for key in self.unknowns if key not in self.symbols and key != _MOMENTUM]
        # The last unknowns are left free, and the momenta are to set the scale if they can.
        columns = [*others, *self.symbols, _MOMENTUM]
        places = {key: place for place, key in enumerate(columns)}
        rows = [{places[key]: amount for key, amount in row} for row in self.rows]
        found = _nullspace(_fewer(rows, len(columns)), len(columns))
        found.sort(key=lambda weights: (weights[-1] == 0, weights[len(others) :].count(0)))
        return [dict(zip(columns, weights, strict=True)) for weights in found]


def _fewer(rows: list[dict[int, int]], width: int) -> list[dict[int, int]]:
    """Return rows with the same solutions. A long sum gives thousands, over the columns of a few families."""
    if width > _MOST_DENSE_COLUMNS or len(rows) < 4 * width:
        return rows
    matrix = fmpz_mat(len(rows), width)
    for number, row in enumerate(rows):
        for column, amount in row.items():
            matrix[number, column] = amount
    echelon, _, rank = (matrix.transpose() * matrix).rref()
    return [{k: int(x) for k, x in enumerate(row) if x} for row in echelon.tolist()[:rank]]


def _nullspace(rows: Iterable[dict[int, int]], width: int) -> list[list[int]]:
    """Return a solution for each free column, in which the other free ones are 0.

    Each propagator of each family has a column, so the rows are kept sparse.
    """
    echelon: dict[int, dict[int, int]] = {}
    for row in rows:
        while row and (other := echelon.setdefault(lead := min(row), row)) is not row:
            a, b = other[lead], row[lead]
            rest = {k: x for k in row.keys() | other.keys() if (x := a * row.get(k, 0) - b * other.get(k, 0))}
            divisor = gcd(*rest.values())
            row = {k: x // divisor for k, x in rest.items()}
    found = []
    for free in sorted(set(range(width)).difference(echelon)):
        solution = {free: Fraction(1)}
        for lead in sorted(echelon, reverse=True):
            if total := sum(x * solution[k] for k, x in echelon[lead].items() if k in solution):
                solution[lead] = -Fraction(total, echelon[lead][lead])
        scale = lcm(*(value.denominator for value in solution.values()))
        found.append([int(solution.get(k, 0) * scale) for k in range(width)])
    return found


def _weight(integral: Integral) -> dict[Hashable, int]:
    return {(integral.family, k): -index for k, index in enumerate(integral.indices)}


def _balance_propagators(balance: _Balance, name: str, momenta: Momenta) -> None:
    """Give all momenta one weight, as symmetries may exchange them; but a velocity, v^2 = 1, has none."""
    loops = len(momenta.loops)
    squares = [row[i] for i, row in enumerate(momenta.gram)]
    scales = [1] * loops + [0 if square and square.is_number() else 1 for square in squares]
    for i, row in enumerate(momenta.gram):
        for j, value in enumerate(row[: i + 1]):
            balance.equate(value, {}, {_MOMENTUM: scales[loops + i] + scales[loops + j]})
    for k, propagator in enumerate(momenta.propagators):
        balance.equate(propagator.constant, {}, {(name, k): 1})
        for (i, j), value in propagator.products.items():
            balance.equate(value, {_MOMENTUM: scales[i] + scales[j]}, {(name, k): 1})


def _balance_templates(balance: _Balance, family: Family) -> None:
    for number, template in enumerate(family.templates):
        for term in template:
            shifted = _weight(Integral(family.name, term.shift))
            balance.equate(term.coefficient, shifted, {(family.name, "template", number): 1})
