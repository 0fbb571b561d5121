"""Lines whose poles meet from both sides of the contour. Symbols are taken to be positive.

That happens where a positive combination of linear lines, plus any combination of cut ones, vanishes
identically. A cut has poles on both sides, so it also pinches a square that vanishes on it.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from operator import mul
from random import Random

from air.algebra.cones import dual_cone, kernel_of
from air.family.kinematics import field_of
from air.family.masks import lines_in
from air.family.topology import Family
from air.family.vectors import value_at


def pinches(family: Family, linear: int, cuts: int) -> list[int]:
    """Return the smallest sets of lines that pinch, given the masks of the linear and the cut lines."""
    squares = lines_in((1 << family.size) - 1 & ~linear & ~cuts) if cuts else ()
    sets = [linear, *(1 << k for k in squares)]
    return [pinch for lines in sets for pinch in _vanishing_sums(family, lines | cuts, cuts)]


def _vanishing_sums(family: Family, lines: int, cuts: int) -> list[int]:
    """Return the smallest sets of the lines that have a vanishing sum, positive in the uncut ones."""
    positions = lines_in(lines)
    relations = kernel_of(_coefficients(family, positions), len(positions))
    if not relations:
        return []
    columns = list(zip(*relations, strict=True))
    cone = dual_cone([columns[n] for n, k in enumerate(positions) if not cuts >> k & 1], len(relations))
    return [
        sum(1 << k for k, column in zip(positions, columns, strict=True) if sum(map(mul, mixture, column)))
        for mixture in (*cone.lines, *cone.rays)
    ]


def _coefficients(family: Family, positions: Sequence[int]) -> list[list[int]]:
    """Return the lines as columns of numbers, at a generic point.

    A direction counts only through its products with the legs, so u and v are one where (u-v) has none.
    """
    momenta, random = family.momenta, Random(0)
    assert momenta
    field, loops = field_of(momenta), len(momenta.loops)
    point = {name: random.getrandbits(40) for name in field.symbols}
    rows: dict[object, list[Fraction]] = {}
    for column, k in enumerate(positions):
        line = momenta.propagators[k]
        entries = [(None, line.constant)]
        for (i, j), value in line.products.items():
            lowered = [(j, field.one)] if j < loops else enumerate(momenta.gram[j - loops], loops)
            entries += [((i, leg), value * product) for leg, product in lowered]  # type: ignore[misc]
        for key, value in entries:
            row = rows.setdefault(key, [Fraction(0)] * len(positions))
            row[column] += value_at(value, point)
    scale = lcm(*(entry.denominator for row in rows.values() for entry in row))
    return [[int(entry * scale) for entry in row] for row in rows.values()]
