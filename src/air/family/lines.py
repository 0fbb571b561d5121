"""Propagators as momenta and masses, and scalar products as propagators."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations
from math import gcd, lcm
from typing import NamedTuple, TypeAlias

from air.algebra.rational import Rational
from air.family.kinematics import loop_products
from air.family.topology import Momenta, Propagator
from air.family.vectors import (
    Matrix,
    Scalar,
    Vector,
    echelon,
    identity,
    inverse,
    moved,
    plain,
    quotient,
    scaled,
    times,
    total,
)

Product: TypeAlias = tuple[Scalar, Vector, Vector]
"""A coefficient times the scalar product of two momenta, each over the loop and then the external momenta."""


class Line(NamedTuple):
    """A propagator: scale * (the sum of `products` + constant).

    If it is the square of a `momentum`, that has coprime integers for the loop momenta, the first of them
    positive, and the scale may hold symbols. The scale of any other line is a number.
    """

    scale: Scalar
    products: tuple[Product, ...]
    constant: Scalar
    momentum: Vector | None


class Shape(NamedTuple):
    """A line, without its scale, in a frame of loop momenta q."""

    quadratic: Mapping[tuple[int, int], Scalar]
    """The coefficient of each q_i.q_j, with i <= j."""
    linear: Matrix
    """The external vector that multiplies each q_i."""
    constant: Scalar


class Gram:
    """Scalar products of external momenta."""

    def __init__(self, matrix: Iterable[Iterable[Rational]]) -> None:
        self.matrix: Matrix = tuple(tuple(map(plain, row)) for row in matrix)
        self.lowered, self.dot = cache(self._lowered), cache(self._dot)

    def _lowered(self, vector: Vector) -> Vector:
        """Return the products of a vector with each external momentum."""
        return times(vector, self.matrix)

    def _dot(self, left: Vector, right: Vector) -> Scalar:
        return total(zip(left, self.lowered(right), strict=True))

    @cached_property
    def regular(self) -> list[int]:
        """Return a largest set of external momenta whose Gram determinant does not vanish."""
        return sorted(echelon(self.matrix))

    def regular_inverse(self) -> Matrix:
        """Return the inverse for the `regular` momenta, with zeros for the others."""
        part = inverse(tuple(tuple(self.matrix[e][f] for f in self.regular) for e in self.regular))
        assert part is not None
        place, legs = {e: k for k, e in enumerate(self.regular)}, range(len(self.matrix))
        return tuple(
            tuple(part[place[e]][place[f]] if {e, f} <= place.keys() else 0 for f in legs) for e in legs
        )


def _content(values: Iterable[Scalar]) -> int | Fraction:
    """Return the positive number that leaves coprime integers; 1 if there is none."""
    entries = [value for value in values if value]
    numbers = [value for value in entries if not isinstance(value, Rational)]
    if not numbers or len(numbers) < len(entries):
        return 1
    top, bottom = gcd(*(n.numerator for n in numbers)), lcm(*(n.denominator for n in numbers))
    return top if bottom == 1 else Fraction(top, bottom)


class Routing:
    """The lines of a family, and the way back from scalar products to its propagators.

    Of the lines that are no squares, those in the mask `negated` get a negative scale.
    """

    def __init__(self, momenta: Momenta, gram: Gram | None = None, negated: int = 0) -> None:
        self.momenta = momenta
        self.gram = gram or Gram(momenta.gram)
        self.loops = len(momenta.loops)
        self.width = self.loops + len(momenta.externals)
        self._pairs = loop_products(momenta)
        self.lines = tuple(
            self._line(one, -1 if negated >> k & 1 else 1) for k, one in enumerate(momenta.propagators)
        )
        self.linear = sum(1 << k for k, line in enumerate(self.lines) if line.momentum is None)
        """The mask of the lines that are no squares."""
        self._expansions = cache(self._expansion)

    def _line(self, propagator: Propagator, direction: int) -> Line:
        products = {pair: plain(value) for pair, value in propagator.products.items() if value}
        if square := self._square(products):
            scale, momentum = square
            outer = momentum[self.loops :]
            constant = plain(quotient(propagator.constant, scale) - self.gram.dot(outer, outer))
            return Line(scale, ((1, momentum, momentum),), constant, momentum)
        scale, units = direction * _content(products.values()), identity(self.width)
        terms = tuple((quotient(value, scale), units[i], units[j]) for (i, j), value in products.items())
        return Line(scale, terms, quotient(propagator.constant, scale), None)

    def _square(self, products: dict[tuple[int, int], Scalar]) -> tuple[Scalar, Vector] | None:
        first = min((i for i, j in products if i == j), default=None)
        if first is None:
            return None
        lead = products[first, first]
        row = tuple(
            1 if j == first else quotient(products.get((first, j), 0), 2 * lead) for j in range(self.width)
        )
        momentum = scaled(quotient(1, _content(row[: self.loops])), row)
        scale = quotient(lead, momentum[first] * momentum[first])
        square = {(i, j): (1 if i == j else 2) * scale * momentum[i] * momentum[j] for i, j in self._pairs}
        return (scale, momentum) if all(products.get(pair, 0) == x for pair, x in square.items()) else None

    def frames(self, squares: Sequence[int]) -> Iterator[tuple[tuple[int, ...], Matrix]]:
        """Yield each largest independent set of these squares, with the family's momenta in their terms.

        Where they are too few, the family's own loop momenta complete them.
        """
        units, loops = identity(self.width), self.loops
        momenta = {k: self.lines[k].momentum or () for k in squares}
        rank = len(spanned := echelon(momentum[:loops] for momentum in momenta.values()))
        rest = tuple(unit for k, unit in enumerate(units) if k not in spanned)
        for basis in combinations(squares, rank):
            if frame := inverse((*(momenta[k] for k in basis), *rest)):
                yield basis, frame

    def shape(self, line: int, frame: Matrix) -> Shape:
        """Return a line in a frame, whose row i is the family's momentum i in the new momenta."""
        loops, constant = self.loops, self.lines[line].constant
        quadratic: dict[tuple[int, int], Scalar] = {}
        linear: list[Vector] = [(0,) * (self.width - loops)] * loops
        for factor, first, second in self.lines[line].products:
            a, b = times(first, frame), times(second, frame)
            constant = total([(1, constant), (factor, self.gram.dot(a[loops:], b[loops:]))])
            for i in range(loops):
                for left, right in ((a, b), (b, a)):
                    if left[i]:
                        linear[i] = moved(linear[i], factor * left[i], right[loops:])
                for j in range(i, loops):
                    weight = a[i] * b[i] if i == j else a[i] * b[j] + a[j] * b[i]
                    quadratic[i, j] = plain(quadratic.get((i, j), 0) + factor * weight)
        return Shape({pair: value for pair, value in quadratic.items() if value}, tuple(linear), constant)

    @cached_property
    def _solved(self) -> list[list[tuple[int, Scalar]]]:
        """Express each scalar product by the propagators and, last, 1; without the zeros."""
        rows = [
            (*(plain(products.get(pair, 0)) for pair in self._pairs), plain(constant))
            for products, constant in self.momenta.propagators
        ]
        solved = inverse((*rows, (*(0 for _ in rows), 1)))
        assert solved is not None, "a family's propagators are complete and independent"
        return [[(k, entry) for k, entry in enumerate(row) if entry] for row in solved[:-1]]

    def _expansion(self, term: Product) -> Vector:
        factor, left, right = term
        columns: list[list[tuple[Scalar, Scalar]]] = [[] for _ in range(len(self.lines) + 1)]
        columns[-1].append((factor, self.gram.dot(left[self.loops :], right[self.loops :])))
        for (i, j), row in zip(self._pairs, self._solved, strict=True):
            weight = left[i] * right[i] if i == j else left[i] * right[j] + left[j] * right[i]
            if weight:
                for k, entry in row:
                    columns[k].append((factor * weight, entry))
        return tuple(total(column) if column else 0 for column in columns)

    def expand(self, products: Iterable[Product], constant: Scalar = 0) -> Vector:
        """Write a sum of scalar products and a constant as weights of the propagators and, last, of 1."""
        rows = list(map(self._expansions, products)) or [(0,) * (len(self.lines) + 1)]
        row = rows[0] if len(rows) == 1 else tuple(plain(sum(column)) for column in zip(*rows, strict=True))
        return (*row[:-1], plain(row[-1] + constant) if row[-1] else constant) if constant else row
