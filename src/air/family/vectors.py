"""Momenta as rows of coefficients, and the little exact linear algebra that they need.

An entry is a plain integer wherever it can be, which is nearly always and a hundred times faster.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from air.algebra.rational import Rational

Scalar: TypeAlias = int | Fraction | Rational
Vector: TypeAlias = tuple[Scalar, ...]
Matrix: TypeAlias = tuple[Vector, ...]


def plain(value: Scalar) -> Scalar:
    """Return the value in the simplest type that holds it."""
    if type(value) is int:
        return value
    if isinstance(value, Rational):
        if not value.is_number():
            return value
        value = value.as_fraction()
    return value.numerator if value.denominator == 1 else value


def value_at(value: Scalar, point: Mapping[str, int | Fraction]) -> Fraction:
    """Return the value at a point that has all of its symbols."""
    if not isinstance(value, Rational):
        return Fraction(value)
    return value.substitute(
        {x: value.field.number(point[x]) for x in value.symbols()}, value.field
    ).as_fraction()


def sign(value: Scalar) -> int | None:
    """Return the sign that a value has for all positive values of the symbols, if it plainly has one."""
    if not isinstance(value, Rational):
        return (value > 0) - (value < 0)
    if not value:
        return 0
    top, bottom = ({number > 0 for number in part.coeffs()} for part in (value.numerator, value.denominator))
    return None if len(top) > 1 or len(bottom) > 1 else 1 if top == bottom else -1


def quotient(top: Scalar, bottom: Scalar) -> Scalar:
    if isinstance(top, int) and isinstance(bottom, int):
        return Fraction(top, bottom) if top % bottom else top // bottom
    return plain(top / bottom)  # type: ignore[arg-type]


def total(pairs: Iterable[tuple[Scalar, Scalar]]) -> Scalar:
    """Return the sum of the products of the pairs."""
    result: Scalar = 0
    for left, right in pairs:
        if left and right:
            term = right if type(left) is int and left == 1 else left * right
            result = result + term if result else term
    return plain(result)


def _plain_vector(entries: list[Scalar]) -> Vector:
    return tuple([entry if type(entry) is int else plain(entry) for entry in entries])


def scaled(factor: Scalar, vector: Vector) -> Vector:
    return _plain_vector([factor * entry if entry else 0 for entry in vector])


def moved(vector: Vector, factor: Scalar, step: Vector) -> Vector:
    """Return vector + factor * step."""
    return _plain_vector([a + factor * b if b else a for a, b in zip(vector, step, strict=True)])


def times(vector: Vector, matrix: Matrix) -> Vector:
    result: list[Scalar] = [0] * len(matrix[0]) if matrix else []
    for entry, row in zip(vector, matrix, strict=True):
        if entry:
            for k, value in enumerate(row):
                if value:
                    result[k] += entry * value
    return _plain_vector(result)


def product(left: Matrix, right: Matrix) -> Matrix:
    return tuple(times(row, right) for row in left)


@cache
def identity(size: int) -> Matrix:
    return tuple(tuple(int(i == j) for j in range(size)) for i in range(size))


def echelon(rows: Iterable[Vector]) -> dict[int, Vector]:
    """Return the reduced echelon form: each row by the column of its leading 1."""
    pivots: dict[int, Vector] = {}
    for row in rows:
        for column, pivot in pivots.items():
            if row[column]:
                row = moved(row, -row[column], pivot)
        lead = next((k for k, entry in enumerate(row) if entry), None)
        if lead is not None:
            row = scaled(quotient(1, row[lead]), row)
            pivots = {k: moved(old, -old[lead], row) if old[lead] else old for k, old in pivots.items()}
            pivots[lead] = row
    return pivots


def inverse(matrix: Matrix) -> Matrix | None:
    size = len(matrix)
    pivots = echelon(row + unit for row, unit in zip(matrix, identity(size), strict=True))
    return tuple(pivots[k][size:] for k in range(size)) if max(pivots, default=-1) < size else None


def null_space(rows: Iterable[Vector], size: int) -> list[Vector]:
    """Return a basis of the vectors whose plain product with every row vanishes."""
    pivots = echelon(rows)
    return [
        tuple(-pivots[k][free] if k in pivots else int(k == free) for k in range(size))
        for free in range(size)
        if free not in pivots
    ]


def determinant(matrix: Sequence[Vector]) -> Scalar:
    """Expand the determinant by minors: the matrices are small, and their entries may be polynomials."""
    minors: dict[int, Scalar] = {0: 1}
    for row in matrix:
        larger: dict[int, Scalar] = {}
        for used, minor in minors.items():
            for k, entry in enumerate(row):
                if entry and minor and not used >> k & 1:
                    term = -entry * minor if (used >> k).bit_count() % 2 else entry * minor
                    larger[used | 1 << k] = larger.get(used | 1 << k, 0) + term
        minors = larger
    return plain(sum(minors.values()))
