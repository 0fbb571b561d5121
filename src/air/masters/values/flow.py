"""The flow of eta at one value of d: from the series at infinity, down the lower half plane, to eta = 0.

No integral is singular there. At 0 it is the term with neither a power nor a logarithm of eta.
"""

import cmath
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, log2, pi
from typing import TypeAlias

from flint import acb, acb_mat, arb, ctx, fmpq

from air.errors import AirError
from air.masters.values.series import Equations, Series, characteristic, combined, midpoints, starts, value_of
from air.masters.values.systems import Block, End, Polynomial, Quotient, System, exact, roots
from air.masters.values.transport import transported

Place: TypeAlias = tuple[int, int, int]
"""A term of a master at infinity: the number of large loops k, the master, and n in eta^(k d/2 - n)."""
Solution: TypeAlias = dict[fmpq, dict[int, Series]]
"""For each fractional part of an exponent, the series of the unknowns."""

# The shares of the radius of convergence that a step, and a series at an end, go. Terms per distance are
# least near the first; the series at an end are not in the kernel, and so are kept short.
_STEP, _END = 0.4, 0.01
_DIRECTIONS = [-pi / 2 + 0.17 * k + 0.03 for k in range(-5, 6)]
_SPARE_TERMS, _MOST_STEPS = 12, 2000
_TOLERANCE = 1e-12
_GENERIC = fmpq(3_141_592_653, 1_000_000_007)


class ImpreciseError(AirError):
    """A check within one evaluation has failed. More digits may mend that."""


class _Local:
    """Solves the system at one of its ends, block by block."""

    def __init__(self, end: End, d: fmpq, terms: int) -> None:
        self._end, self._d = end, d
        self._polynomials = [characteristic(block, d) for block in end.blocks]
        roots = [root for one in self._polynomials for root, _ in one.roots()]
        self.lowest = {_fraction(root): root for root in sorted(roots, reverse=True)}
        """The exponent of the series, for each fractional part."""
        self.terms = terms + int(max(root - self.lowest[_fraction(root)] for root in roots))
        self.solution: Solution = {part: {} for part in self.lowest}

    def blocks(self, parts: Sequence[fmpq]) -> Iterator[tuple[list[int], Solution, list[Solution]]]:
        """Yield each block's members, a solution with its source, and those without, for some exponents."""
        for block, polynomial in zip(self._end.blocks, self._polynomials, strict=True):
            equations, members = Equations.of(block, self._d), block.members
            projectors, particular, free = equations.projectors(polynomial), Solution(), list[Solution]()
            for part in self.lowest.keys() & set(parts):
                if any(source := equations.source(self.solution[part])):
                    found = equations.frobenius(self.lowest[part], projectors, source, self.terms)
                    particular[part] = dict(zip(members, found, strict=True))
            for start in starts(polynomial, projectors):
                if (part := _fraction(start[0])) in parts:
                    found = equations.frobenius(
                        self.lowest[part], projectors, [[]] * len(members), self.terms, start
                    )
                    free.append({part: dict(zip(members, found, strict=True))})
            yield members, particular, free

    def add(self, members: Sequence[int], terms: Sequence[tuple[acb | int, Solution]]) -> None:
        """Record the block's true solution, which is this sum."""
        for part, known in self.solution.items():
            for k in members:
                if series := combined((factor, one[part][k]) for factor, one in terms if part in one):
                    known[k] = midpoints(series, self.terms)

    def value(self, solution: Solution, unknown: int, x: acb) -> acb:
        found = (
            value_of(one[unknown], self.lowest[part], x) for part, one in solution.items() if unknown in one
        )
        return sum(found, acb())

    def term(self, solution: Solution, row: int, power: fmpq, log: int = 0) -> tuple[acb, arb]:
        """Return a coefficient in the series of an integral of interest, and the size of its largest part."""
        total, size, part = acb(), arb(), _fraction(power)
        for k, quotient in self._end.backward[row].items():
            series = solution.get(part, {}).get(k, [])
            if log < len(series) and (last := int(power - self.lowest[part]) - quotient.shift) >= 0:
                if last >= self.terms:
                    raise ImpreciseError("a series at an end of the flow is too short")
                for j, factor in enumerate(_expanded(quotient, self._d, last + 1)):
                    total += (one := factor * series[log][last - j])
                    size = max(size, abs(one).mid())
        return total.mid(), size


def needed_terms(system: System, loops: int, leading: Mapping[tuple[int, int], int]) -> list[Place]:
    """Return terms at infinity that fix the solution, with as few orders beyond the `leading` ones as can be.

    A term before the leading one vanishes, and so costs nothing. The choice is made at one generic d.
    """
    with ctx.workprec(600):
        d, chosen = _GENERIC, list[Place]()
        local = _Local(system.infinity, d, _SPARE_TERMS)
        larges = {_fraction(-k * d / 2): k for k in range(loops + 1)}
        for members, _, free in local.blocks(list(larges)):
            for part, k in larges.items():
                own, basis = [one for one in free if part in one], list[list[acb]]()
                first = int(local.lowest[part] + k * d / 2) if own else 0
                places = [
                    (k, i, first + shift + j)
                    for i in members * bool(own)
                    for shift in [min(one.shift for one in system.infinity.backward[i].values())]
                    for j in range(local.terms)
                ]
                for place in sorted(
                    places, key=lambda at: (max(at[2] - leading.get(at[:2], at[2] + 1), -1), at[2])
                ):
                    if len(basis) == len(own):
                        break
                    row = [local.term(one, place[1], place[2] - k * d / 2)[0] for one in own]
                    chosen += [place] * _extends(basis, row)
                if len(basis) < len(own):
                    raise AirError(
                        "the expansion at infinite auxiliary mass does not fix all of its constants"
                    )
        return chosen


def flow(
    system: System,
    d: fmpq,
    loops: int,
    fixing: Sequence[Place],
    boundary: Mapping[Place, acb],
    way: int,
) -> list[acb]:
    """Return the targets at eta = 0. Those terms of the `boundary` that are not `fixing` check the others.

    Two values of `way` take two different paths.
    """
    points = [acb(point.real, point.imag) for point in _path(system, d, way)]
    values = _from_infinity(system, d, loops, fixing, boundary, (1 / points[0]).mid())
    blocks = [Equations.of(block, d) for block in system.blocks]
    (values,) = transported(blocks, values, [(points, _terms(_STEP))])
    return at_origin(system, d, values, points[-1])


def scan(
    blocks: Sequence[Block],
    poles: Sequence[Polynomial],
    d: fmpq,
    values: Mapping[int, acb],
    stops: Sequence[Fraction],
    way: int,
) -> list[dict[int, acb]]:
    """Return the solution at each of some rising real points after the first, between which lies no pole."""
    places, legs = roots(poles, d), []
    for begin, end in pairwise(stops):
        points, place, share = [acb(exact(begin)).mid()], float(begin), _END
        while True:
            distance = min((abs(place - pole) for pole in places), default=2 * float(end - begin) / _STEP)
            step = min(distance * _STEP * (1 - way % 2 / 8), float(end) - place)
            if not step or len(points) > _MOST_STEPS:
                raise AirError("two points lie too near to each other, or to a pole between them")
            share = max(share, step / distance)
            if step == float(end) - place:
                break
            points.append(acb(place := place + step))
        # Without a pole the solution may be a polynomial of any degree.
        legs.append(([*points, acb(exact(end)).mid()], _terms(share) + _SPARE_TERMS))
    return transported([Equations.of(block, d) for block in blocks], values, legs)


def _from_infinity(
    system: System, d: fmpq, loops: int, fixing: Sequence[Place], boundary: Mapping[Place, acb], x: acb
) -> dict[int, acb]:
    local = _Local(system.infinity, d, _terms(_END))

    def term(solution: Solution, place: Place) -> tuple[acb, arb]:
        return local.term(solution, place[1], place[2] - place[0] * d / 2)

    for members, particular, free in local.blocks([_fraction(-k * d / 2) for k in range(loops + 1)]):
        places = [place for place in fixing if place[1] in members]
        sides = [boundary.get(place, 0) - term(particular, place)[0] for place in places]
        factors = _solved([[term(one, place)[0] for one in free] for place in places], sides)
        local.add(members, [(1, particular), *zip(factors, free, strict=True)])
    for place, value in boundary.items():
        found, size = term(local.solution, place)
        if not abs(found - value).mid() <= _TOLERANCE * max(
            size, abs(value).mid(), _size(boundary, place) * _TOLERANCE
        ):
            raise ImpreciseError("a boundary term contradicts the differential equations")
    own = {k: local.value(local.solution, k, x) for k in range(len(system.infinity.backward))}
    return {k: _applied(row, own, d, x) for k, row in enumerate(system.infinity.backward)}


def _size(boundary: Mapping[Place, acb], place: Place) -> arb:
    return max(abs(value).mid() for other, value in boundary.items() if other[0] == place[0])


def near_origin(system: System) -> Fraction:
    """Return a real point from which the series at the origin converge quickly."""
    return Fraction(1, ceil(1 / (_END * min(map(abs, roots(system.poles, _GENERIC)), default=1))))


def at_origin(system: System, d: fmpq, values: Mapping[int, acb], x: acb) -> list[acb]:
    """Return the targets at the origin, from the `values` of the masters at x."""
    if (share := max([_END, *(abs(complex(x) / pole) for pole in roots(system.poles, d))])) > _STEP:
        raise AirError("a pole of the differential equations moves too near to their origin")
    local = _Local(system.origin, d, _terms(share))
    for members, particular, free in local.blocks(list(local.lowest)):
        sides = [
            _applied(system.origin.forward[k], values, d, x) - local.value(particular, k, x) for k in members
        ]
        factors = _solved([[local.value(one, k, x) for one in free] for k in members], sides)
        local.add(members, [(1, particular), *zip(factors, free, strict=True)])
    found = []
    for row in range(len(system.origin.backward)):
        value, size = local.term(local.solution, row, fmpq(0))
        for power, log in ((0, 1), (-1, 0)):
            singular, own = local.term(local.solution, row, fmpq(power), log)
            if not abs(singular).mid() <= _TOLERANCE * max(size * abs(x).mid() ** -power, own):
                raise ImpreciseError("an integral has no limit as the auxiliary mass goes to zero")
        found.append(value)
    return found


def _path(system: System, d: fmpq, way: int) -> list[complex]:
    """Return points on a ray that keeps away from the poles of the equations, from far out to near zero."""
    if not (poles := roots(system.poles, d)):
        return [cmath.rect(1, _DIRECTIONS[way % 2])]
    far, near = max(map(abs, poles)) / _END, min(map(abs, poles)) * _END

    def ray(direction: float) -> list[complex]:
        points, unit = [cmath.rect(far, direction)], cmath.rect(1, direction)
        while abs(points[-1]) > near * (1 + 1e-9) and len(points) < _MOST_STEPS:
            reach = _STEP * min(abs(points[-1] - pole) for pole in (0, *poles))
            points.append(unit * max(near, abs(points[-1]) - reach))
        return points

    if len(points := sorted(map(ray, _DIRECTIONS), key=len)[way % 2]) >= _MOST_STEPS:
        raise AirError("the scales of this point lie too far apart")
    return points


def _terms(share: float) -> int:
    return ceil(ctx.prec / -log2(share)) + _SPARE_TERMS


def _fraction(exponent: fmpq) -> fmpq:
    return exponent - exponent.floor()


def _expanded(quotient: Quotient, d: fmpq, terms: int) -> list[acb]:
    _, top, bottom = quotient.at(d)
    found: list[acb] = []
    for j in range(terms):
        rest = sum((bottom[k] * found[j - k] for k in range(1, min(j + 1, bottom.length()))), acb())
        found.append(((top[j] - rest) / bottom[0]).mid())
    return found


def _applied(row: Mapping[int, Quotient], values: Mapping[int, acb], d: fmpq, x: acb) -> acb:
    parts = ((values[k], *quotient.at(d)) for k, quotient in row.items())
    return sum((value * x**shift * top(x) / bottom(x) for value, shift, top, bottom in parts), acb()).mid()


def _solved(rows: list[list[acb]], sides: list[acb]) -> list[acb]:
    try:
        column = acb_mat(len(sides), 1, sides).mid()
        return list(acb_mat(rows).mid().solve(column, algorithm="approx").entries()) if rows else []
    except ZeroDivisionError:
        raise ImpreciseError("the constants of a block cannot be told apart") from None


def _extends(basis: list[list[acb]], row: list[acb]) -> bool:
    """Add what is left of a row to an orthonormal basis, unless that is only noise."""
    for other in basis:
        overlap = sum((a.conjugate() * b for a, b in zip(other, row, strict=True)), acb())
        row = [(b - overlap * a).mid() for a, b in zip(other, row, strict=True)]
    size = sum((abs(x) ** 2 for x in row), arb()).mid().sqrt()
    if is_new := bool(size > arb(2) ** (-ctx.prec // 2)):
        basis.append([(x / size).mid() for x in row])
    return is_new
