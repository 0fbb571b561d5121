"""The changes of loop momenta that take the lines of an integrand to propagators of a family.

Some lines of the integrand serve as its loop momenta. They are given images among the family's lines, one
after another and with either sign. Each choice fixes the images of further lines, which must be lines too.
The lines of the integrand have +i0, and those of the family are oriented by `family/i0.py`.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from itertools import product as choices
from typing import NamedTuple

from air.family.i0 import keeps_i0
from air.family.lines import Line, Routing
from air.family.vectors import (
    Matrix,
    Scalar,
    Vector,
    determinant,
    echelon,
    identity,
    inverse,
    plain,
    product,
    scaled,
    times,
)


class Shift(NamedTuple):
    """A change of momenta with unit Jacobian, under which line k is scales[k] times propagator lines[k]."""

    matrix: Matrix
    """Row i is what momentum i of the integrand becomes."""
    lines: tuple[int, ...]
    scales: tuple[Scalar, ...]


def shifts(lines: Sequence[Line], target: Routing, legs: Matrix) -> Iterator[Shift]:
    """Yield every shift of independent `lines` into `target` that takes the external momenta to `legs`."""
    fixed = tuple((0,) * target.loops + row for row in legs)
    for matrix in _candidates(lines, target, fixed):
        if shift := proven(lines, target, matrix):
            yield shift


def _candidates(lines: Sequence[Line], target: Routing, legs: Matrix) -> Iterator[Matrix]:
    loops, units = target.loops, identity(target.width)
    squares = [(line.momentum, line.constant) for line in lines if line.momentum]
    basis: Matrix = ()
    for momentum, _ in squares:
        if len(echelon(row[:loops] for row in (*basis, momentum))) > len(basis):
            basis += (momentum,)
    if len(basis) < loops:
        # No square fixes the origin of some loop momentum, so the loop momenta are only renamed.
        for rows, signs in choices(permutations(units[:loops]), choices((1, -1), repeat=loops)):
            yield (*map(scaled, signs, rows), *legs)
        return
    frame = inverse(basis + units[loops:])
    assert frame is not None
    settled: list[list[tuple[Vector, Scalar]]] = [[] for _ in basis]
    for momentum, mass in squares:
        components = times(momentum, frame)
        settled[max(k for k in range(loops) if components[k])].append((components, mass))
    images = {
        (scaled(sign, line.momentum), line.constant): None
        for line in target.lines
        if line.momentum
        for sign in (1, -1)
    }

    def extended(rows: Matrix) -> Iterator[Matrix]:
        if len(rows) == loops:
            yield product(frame, rows + legs)
            return
        for image in dict.fromkeys(momentum for momentum, _ in images):
            trial = (*rows, image, *units[len(rows) + 1 : loops], *legs)
            if all((times(components, trial), mass) in images for components, mass in settled[len(rows)]):
                yield from extended((*rows, image))

    yield from extended(())


def proven(lines: Sequence[Line], target: Routing, matrix: Matrix) -> Shift | None:
    """Substitute exactly into every line. Nothing that led to `matrix` is trusted."""
    if determinant([row[: target.loops] for row in matrix[: target.loops]]) not in (1, -1):
        return None
    positions, scales = [], []
    for line in lines:
        moved = [(factor, times(a, matrix), times(b, matrix)) for factor, a, b in line.products]
        *weights, constant = target.expand(moved, line.constant)
        used = [k for k, weight in enumerate(weights) if weight]
        if constant or len(used) > 1 or not keeps_i0(weights[used[0]], target.lines[used[0]]):
            return None
        positions.append(used[0])
        scales.append(plain(line.scale * weights[used[0]]))
    return Shift(matrix, tuple(positions), tuple(scales))
