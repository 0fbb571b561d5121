"""A system of differential equations in eta, made ready for series: exactly, and once for all values of d.

About eta = 0 and about infinity it is brought to a form with a simple pole, x dJ/dx = B(x) J. A block
gets that form from the lattice that its derivatives generate.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import acb, acb_poly, fmpq, fmpz_mpoly, fmpz_poly

from air.algebra.rational import DIMENSION, Rational, factored
from air.algebra.sparse import accumulate
from air.errors import AirError
from air.family.symanzik import common_denominator
from air.masters.values.graphs import ETA, IMAGINARY

Row: TypeAlias = dict[int, Rational]

_SINGULAR = "the point is singular for these complex masses; move one of them a little"


class Polynomial(NamedTuple):
    """A polynomial in d, I and eta, as plain data."""

    terms: list[tuple[int, int, list[int]]]
    """A power of eta, one of I, and the coefficients of a polynomial in d."""

    @staticmethod
    def of(polynomial: fmpz_mpoly) -> Polynomial:
        found, names = defaultdict[tuple[int, int], dict[int, int]](dict), polynomial.context().names()
        for exponents, number in polynomial.terms():
            powers = dict(zip(names, map(int, exponents), strict=True))
            found[powers.get(ETA, 0), powers.get(IMAGINARY, 0)][powers[DIMENSION]] = int(number)
        return Polynomial(
            [(*key, [row.get(k, 0) for k in range(max(row) + 1)]) for key, row in found.items()]
        )

    def at(self, d: fmpq) -> acb_poly:
        """Return the polynomial in eta.

        The sums are exact, so a coefficient that vanishes is exactly zero.
        """
        parts = [[fmpq(), fmpq()] for _ in range(1 + max((term[0] for term in self.terms), default=0))]
        for eta, imaginary, numbers in self.terms:
            parts[eta][imaginary % 2] += fmpz_poly(numbers)(d) * (-1) ** (imaginary // 2)
        return acb_poly([acb(*pair).mid() for pair in parts])


class Quotient(NamedTuple):
    """The power `shift` of the variable, times a quotient of polynomials that do not vanish with it."""

    shift: int
    top: Polynomial
    bottom: Polynomial

    @staticmethod
    def of(value: Rational) -> Quotient:
        shift = valuation(value) if ETA in value.field.symbols else 0
        value = value / value.field.symbol(ETA) ** shift if shift else value
        return Quotient(shift, Polynomial.of(value.numerator), Polynomial.of(value.denominator))

    def at(self, d: fmpq) -> tuple[int, acb_poly, acb_poly]:
        if not (bottom := self.bottom.at(d)).length() or bottom[0] == 0:
            raise AirError(_SINGULAR)
        return self.shift, self.top.at(d), bottom

    def number(self, d: fmpq) -> acb:
        """Return the value of a quotient that is free of eta."""
        _, top, bottom = self.at(d)
        return top[0] / bottom[0]


class Block(NamedTuple):
    """The equations `bottom` * (derivative of a member) = the sum of its row times the unknowns."""

    members: list[int]
    bottom: Polynomial
    rows: list[dict[int, Polynomial]]
    residue: list[list[Rational]]
    """In a system with a simple pole, the diagonal block at x = 0."""


class End(NamedTuple):
    """The system about eta = 0 or infinity, in x = eta or 1/eta."""

    blocks: list[Block]
    forward: list[dict[int, Quotient]]
    """Each J by the masters."""
    backward: list[dict[int, Quotient]]
    """Each integral of interest by the J."""


class System(NamedTuple):
    blocks: list[Block]
    """Each depends only on itself and on those before it."""
    poles: list[Polynomial]
    infinity: End
    origin: End


def system_of(matrix: Sequence[Row], targets: Sequence[Row], eta: Rational) -> System:
    """Prepare dI/deta = matrix * I, where the `targets` are wanted at eta = 0."""
    groups, field = _groups(matrix), eta.field
    far = [{k: -value.substitute({ETA: 1 / eta}, field) / eta for k, value in row.items()} for row in matrix]
    near = [{k: value * eta for k, value in row.items()} for row in matrix]
    units = [{k: field.one} for k in range(len(matrix))]
    ends = _end(far, groups, units, eta), _end(near, groups, targets, eta)
    return System(
        blocks_of(matrix, eta),
        poles_of(value / eta ** valuation(value) for row in matrix for value in row.values()),
        *ends,
    )


def blocks_of(matrix: Sequence[Row], eta: Rational) -> list[Block]:
    return [_block(group, matrix, eta) for group in _groups(matrix)]


def poles_of(values: Iterable[Rational]) -> list[Polynomial]:
    """Return the factors of the denominators that hold eta."""
    bottoms = {str(value.denominator): value.denominator for value in values}
    factors = {str(one): one for bottom in bottoms.values() for one, _ in factored(bottom)[1]}
    return [Polynomial.of(one) for one in factors.values() if ETA in Rational.of(one).symbols()]


def roots(polynomials: Iterable[Polynomial], d: fmpq) -> list[complex]:
    """Return where the polynomials vanish, in machine precision."""
    found: list[complex] = []
    for polynomial in polynomials:
        numbers = polynomial.at(d).coeffs()
        if len(numbers) <= max(term[0] for term in polynomial.terms) or (
            numbers[0] == 0 and len(polynomial.terms) > 1
        ):
            raise AirError(_SINGULAR)
        found += np.roots([complex(number / numbers[-1]) for number in reversed(numbers)]).tolist()
    return found


def valuation(value: Rational) -> int:
    """Return the lowest power of eta, which is the last symbol."""
    top, bottom = (min(powers[-1] for powers in one.monoms()) for one in (value.numerator, value.denominator))
    return int(top - bottom)


def reached(matrix: Mapping[int, Iterable[int]] | Sequence[Iterable[int]], start: Iterable[int]) -> set[int]:
    """Return the unknowns on which some depend, with these."""
    found, waiting = set[int](), list(start)
    while waiting:
        if (one := waiting.pop()) not in found:
            found.add(one)
            waiting += matrix[one]
    return found


def _groups(matrix: Sequence[Row]) -> list[list[int]]:
    groups = defaultdict(list)
    for k in range(len(matrix)):
        groups[frozenset(reached(matrix, [k]))].append(k)
    return [groups[key] for key in sorted(groups, key=len)]


def _block(members: list[int], matrix: Sequence[Row], x: Rational, has_residue: bool = False) -> Block:
    field = x.field
    bottom = common_denominator((value for k in members for value in matrix[k].values()), field.ring)
    rows = [
        {k: Polynomial.of(value.numerator * (bottom / value.denominator)) for k, value in matrix[one].items()}
        for one in members
    ]
    residue = [
        [matrix[i].get(j, field.zero).substitute({ETA: field.zero}, field) for j in members]
        for i in members * has_residue
    ]
    return Block(members, Polynomial.of(bottom), rows, residue)


def _end(matrix: Sequence[Row], groups: list[list[int]], wanted: Sequence[Row], x: Rational) -> End:
    """Transform x dI/dx = matrix * I to a matrix that is regular at x = 0."""
    forward, backward, regular = ([Row() for _ in matrix] for _ in range(3))
    for group in groups:
        own = _lattice({k: {j: matrix[k][j] for j in group if j in matrix[k]} for k in group}, x)
        derived = {k: _derived(own[k], matrix, x) for k in group}
        below = [
            _times({j: value for j, value in derived[k].items() if j not in own}, backward) for k in group
        ]
        shift = max((-valuation(value) for row in below for value in row.values()), default=0)
        for k in reversed(group):  # the lattice's basis is triangular
            forward[k] = {j: value * x**shift for j, value in own[k].items()}
            rest = _times({j: -value / forward[k][k] for j, value in forward[k].items() if j != k}, backward)
            backward[k] = {k: 1 / forward[k][k], **rest}
        regular_rows = (_times(_derived(forward[k], matrix, x), backward) for k in group)
        for k, row in zip(group, regular_rows, strict=True):
            regular[k] = row

    def quotients(rows: Iterable[Row]) -> list[dict[int, Quotient]]:
        return [{k: Quotient.of(value) for k, value in row.items()} for row in rows]

    blocks = [_block(group, regular, x, has_residue=True) for group in groups]
    return End(blocks, quotients(forward), quotients(_times(row, backward) for row in wanted))


def _lattice(matrix: Mapping[int, Row], x: Rational) -> dict[int, Row]:
    """Return a triangular basis of the sums that a block's members and their derivatives span near x = 0.

    The members themselves belong to that lattice, so only the poles of a further sum matter.
    """
    basis = {k: {k: x.field.one} for k in matrix}
    for _ in range(len(matrix) + 1):
        has_grown = False
        waiting = [_derived(row, matrix, x) for row in basis.values()]
        while waiting:
            if not (row := _poles_of(waiting.pop(), x)):
                continue
            old = basis[lead := min(row)]
            if valuation(row[lead]) < valuation(old[lead]):
                unit = x ** valuation(row[lead]) / row[lead]
                basis[lead] = _poles_of({k: value * unit for k, value in row.items()}, x)
                # What the old row had beyond the new one still belongs to the lattice.
                accumulate(old, -old[lead] / basis[lead][lead], basis[lead])
                waiting.append(old)
                has_grown = True
            else:
                accumulate(row, -row[lead] / old[lead], old)
                waiting.append(row)
        if not has_grown:
            return basis
    raise AirError("the differential equations in the auxiliary mass have an irregular singular point")


def _poles_of(row: Row, x: Rational) -> Row:
    """Return the terms of each entry's series that have negative powers."""
    poles = {}
    for k, value in row.items():
        total = x.field.zero
        while value and (power := valuation(value)) < 0:
            term = (value / x**power).substitute({ETA: x.field.zero}, x.field) * x**power
            total, value = total + term, value - term
        if total:
            poles[k] = total
    return poles


def _derived(row: Row, matrix: Mapping[int, Row] | Sequence[Row], x: Rational) -> Row:
    """Return x d/dx of a sum of the unknowns."""
    total = _times(row, matrix)
    accumulate(total, x, {k: rate for k, value in row.items() if (rate := value.derivative(ETA))})
    return total


def _times(row: Row, matrix: Mapping[int, Row] | Sequence[Row]) -> Row:
    total: Row = {}
    for k, value in row.items():
        accumulate(total, value, matrix[k])
    return total


def exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)
