"""The maps that linear cuts allow, beyond those that take each line to a line.

A delta function is even, and delta(a) delta(b) is delta(a-b) delta(b). So while the linear cuts have no dots,
a change of momenta need only keep their span, and may add any of them to another linear line.
"""

from collections.abc import Iterator
from typing import NamedTuple

from air.algebra.rational import Rational
from air.family.i0 import keeps_i0
from air.family.masks import lines_in
from air.family.symmetry.momenta import Change, Frames, up_to_sign
from air.family.vectors import Matrix, Vector, determinant, identity, product, quotient, scaled


class CutChange(NamedTuple):
    """A change of momenta, as it acts on integrals whose linear cuts have no dots."""

    matrix: Matrix
    images: tuple[Vector, ...]
    """As in `Change`. The first cut bears the Jacobian of them all."""
    lines: dict[int, int]
    """The line that each line becomes, if it becomes a single one, with the same sign of i0."""


def linear_cuts(frames: Frames) -> int:
    """Return the mask of the cut lines that are no squares."""
    return frames.cuts & frames.routing.linear


def on_the_cuts(change: Change, source: Frames, target: Frames) -> CutChange | None:
    """Return what the change does on the linear cuts, if it takes their span to that of the target's."""
    old, new = (lines_in(linear_cuts(frames)) for frames in (source, target))
    size = len(target.routing.lines)
    rest = [tuple(0 if k in new else weight for k, weight in enumerate(image)) for image in change.images]
    if len(old) != len(new) or any(any(rest[k]) for k in old):
        return None
    jacobian = determinant([tuple(change.images[k][j] for j in new) for k in old])
    if isinstance(jacobian, Rational):
        return None
    lines = dict(zip(old, new, strict=True))
    for k, j in lines.items():
        rest[k] = scaled(max(jacobian, -jacobian) if k == old[0] else 1, identity(size + 1)[j])
    for k, image in enumerate(rest):
        if k in old:
            continue
        used = [j for j, weight in enumerate(image) if weight]
        if not source.routing.linear >> k & 1:
            if (line := change.lines[k]) is not None:
                lines[k] = line
        elif len(used) == 1 and target.routing.linear >> used[0] & 1:
            weight = quotient(image[used[0]], source.routing.lines[k].scale)
            if not isinstance(weight, Rational) and keeps_i0(weight, target.routing.lines[used[0]]):
                lines[k] = used[0]
    return CutChange(change.matrix, tuple(rest), lines)


def generators(changes: list[CutChange]) -> Iterator[CutChange]:
    """Yield enough of a sector's maps to itself to make all the others."""
    group, chosen = {identity(len(changes[0].matrix))} if changes else set(), []
    for change in changes:
        if change.matrix not in group:
            yield change
            chosen.append(change.matrix)
            fresh = group
            # More products than changes add nothing, and a degenerate Gram matrix allows endless ones.
            while fresh and len(group) <= len(changes):
                fresh = {up_to_sign(product(member, one)) for member in fresh for one in chosen} - group
                group = group | fresh
