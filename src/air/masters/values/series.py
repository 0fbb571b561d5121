"""Series solutions of one block, q(x) x dJ/dx = M(x) J + source, with q(0) not zero.

A solution is x^exponent times a polynomial in log x, whose coefficients are power series. Only midpoints of
balls are kept, for radii would grow with each term. The error is found by a second evaluation instead.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count, zip_longest
from random import Random
from typing import TypeAlias

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq, fmpq_mat, fmpq_poly

from air.algebra.rational import DIMENSION
from air.errors import AirError
from air.family.vectors import value_at
from air.masters.values.graphs import IMAGINARY
from air.masters.values.systems import Block, exact

Series: TypeAlias = list[acb_poly]
"""The power series that multiplies each power of log x."""


class Equations:
    """A block at one value of d. The entries outside it make the source."""

    def __init__(
        self, members: Sequence[int], bottom: acb_poly, rows: Sequence[Mapping[int, acb_poly]]
    ) -> None:
        self.members, self.bottom, self.rows = members, bottom, rows

    @classmethod
    def of(cls, block: Block, d: fmpq) -> "Equations":
        return cls(
            block.members,
            block.bottom.at(d),
            [{k: one.at(d) for k, one in row.items()} for row in block.rows],
        )

    def source(self, known: Mapping[int, Series]) -> list[Series]:
        """Return what the series of the lower blocks contribute to each row."""
        return [combined((one, known[k]) for k, one in row.items() if k in known) for row in self.rows]

    @cached_property
    def _recurrence(self) -> tuple[acb, acb_mat, acb_mat, int]:
        """Give 1/q(0), M(0)/q(0), the weights of the earlier terms and of their derivatives, and their
        number.
        """
        size, scale, zero = len(self.members), (1 / self.bottom[0]).mid(), acb_poly()
        own = [[row.get(k, zero) for k in self.members] for row in self.rows]
        depth = max(1, self.bottom.degree(), *(one.degree() for row in own for one in row))
        weights = [
            entry
            for i, row in enumerate(own)
            for k in range(depth, 0, -1)
            for entry in (*(one[k] for one in row), *(-self.bottom[k] if j == i else 0 for j in range(size)))
        ]
        first = acb_mat([[one[0] for one in row] for row in own]) * scale
        return scale, first.mid(), (acb_mat(size, 2 * size * depth, weights) * scale).mid(), depth

    def _sources(self, source: Sequence[Series], log: int, terms: int) -> list[list[acb]]:
        scale = self._recurrence[0]
        columns = [(one[log].truncate(terms) * scale).coeffs() if log < len(one) else [] for one in source]
        return [
            list(row) for row in zip(*(one + [acb()] * (terms - len(one)) for one in columns), strict=True)
        ]

    def frobenius(
        self,
        exponent: fmpq,
        projectors: Mapping[fmpq, acb_mat],
        source: Sequence[Series],
        terms: int,
        start: tuple[fmpq, acb_mat] | None = None,
    ) -> list[Series]:
        """Return a solution at a singular point. It may `start` with a vector at an eigenvalue of M(0)/q(0).

        At an eigenvalue, the part of a term in its generalized eigenspace leads to the next power of log x.
        """
        size, (_, first, weights, depth) = len(self.members), self._recurrence
        width, unit, nothing = 2 * size * depth, first**0, acb_mat(size, 1)
        given = [self._sources(source, log, terms) for log in range(max(1, *map(len, source)))]
        histories = [[acb()] * width for _ in given]
        singular = {int(root - exponent): one for root, one in projectors.items() if (root - exponent).q == 1}
        for j in range(terms):
            power = exponent + j
            sides = [weights * acb_mat(width, 1, history[-width:]) for history in histories]
            for log, rows in enumerate(given):
                sides[log] += acb_mat(size, 1, rows[j])
            gap, parts = unit * acb(power) - first, [nothing] * len(sides)
            if (projector := singular.get(j)) is not None:
                begin = start[1] if start and start[0] == power else nothing
                scale = max(abs(x).mid() for one in (*sides, begin) for x in one.entries())
                parts = _in_eigenspace(begin, gap, [projector * side for side in sides], scale)
                sides = [side - projector * side for side in sides] + [nothing] * (len(parts) - len(sides))
                histories += [[acb()] * len(histories[0]) for _ in parts[len(histories) :]]
                gap += projector
            above = whole_above = nothing
            for log in reversed(range(len(histories))):
                above = gap.mid().solve((sides[log] - above * (log + 1)).mid(), algorithm="approx")
                term = (above + parts[log]).mid()
                histories[log] += term.entries() + (term * acb(power) + whole_above * (log + 1)).entries()
                whole_above = term
        return [[acb_poly(history[width + i :: 2 * size]) for history in histories] for i in range(size)]

    def projectors(self, polynomial: fmpq_poly) -> dict[fmpq, acb_mat]:
        """Return the projector on each generalized eigenspace of M(0)/q(0), given its characteristic
        polynomial.
        """
        first, found = self._recurrence[1], {}
        for root, times in polynomial.roots():
            own = fmpq_poly([-root, 1]) ** times
            _, factor, _ = (others := polynomial // own).xgcd(own)
            matrix = first * 0
            for number in reversed((factor * others).coeffs()):
                matrix = matrix * first + first**0 * acb(number)
            found[root] = matrix.mid()
        return found


def _in_eigenspace(begin: acb_mat, gap: acb_mat, sides: Sequence[acb_mat], scale: arb) -> list[acb_mat]:
    """Return the eigenspace's part in the term of each power of log x. Rounding noise opens no new power."""
    parts = [begin]
    for log in count():
        part = (((sides[log] if log < len(sides) else 0 * begin) - gap * parts[-1]) / (log + 1)).mid()
        is_noise = all(abs(x).mid() <= scale * arb(2) ** (-ctx.prec * 2 // 3) for x in part.entries())
        if log + 1 >= len(sides) and (is_noise or log + 1 >= len(sides) + begin.nrows()):
            break
        parts.append(part)
    return parts


def characteristic(block: Block, d: fmpq) -> fmpq_poly:
    """Return the polynomial whose roots are the block's exponents.

    They are rational, and free of the masses.
    """
    point = {DIMENSION: Fraction(int(d.p), int(d.q)), IMAGINARY: Fraction(7919, 1009)}
    polynomial = fmpq_mat(
        [[exact(value_at(entry, point)) for entry in row] for row in block.residue]
    ).charpoly()
    if sum(times for _, times in polynomial.roots()) < len(block.members):
        raise AirError("the differential equations in the auxiliary mass have an irrational exponent")
    return polynomial


def starts(polynomial: fmpq_poly, projectors: Mapping[fmpq, acb_mat]) -> Iterator[tuple[fmpq, acb_mat]]:
    """Yield a basis of each generalized eigenspace, with its eigenvalue."""
    random = Random(0)
    for root, times in polynomial.roots():
        size = projectors[root].nrows()
        for _ in range(times):
            yield (
                root,
                (projectors[root] * acb_mat(size, 1, [random.uniform(1, 2) for _ in range(size)])).mid(),
            )


def combined(terms: Iterator[tuple[acb_poly | acb | int, Series]]) -> Series:
    """Return a sum of series, each times a factor."""
    total: Series = []
    for factor, series in terms:
        total = [one + other * factor for one, other in zip_longest(total, series, fillvalue=acb_poly())]
    return total


def midpoints(series: Series, terms: int) -> Series:
    return [acb_poly([x.mid() for x in one.truncate(terms).coeffs()]) for one in series]


def value_of(series: Series, exponent: fmpq, x: acb) -> acb:
    return x ** acb(exponent) * sum((one(x) * x.log() ** log for log, one in enumerate(series)), acb())
