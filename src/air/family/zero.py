"""Which integrals vanish: those that lack a cut line, those without a scale, and by the user's conditions.

A sector has no scale if some weights k_i give sum k_i x_i dG/dx_i = G for G = U + F (Lee, arXiv:1310.1145),
that is, if the exponents of all monomials of G lie in a plane that misses the origin. A line with a regulator
belongs to every sector, and a plane through the origin then serves too if it weighs the regulator.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations, islice
from math import inf
from operator import mul, or_
from typing import TypeAlias
from weakref import WeakKeyDictionary

from flint import fmpz_mat

from air import limits
from air.algebra.rational import Rational
from air.errors import AirError
from air.family.integral import Integral
from air.family.masks import lines_in
from air.family.symanzik import Exponents, monomials
from air.family.topology import Affine, Family, ZeroCondition

Support: TypeAlias = list[tuple[int, Exponents]]
"""Monomials, each after the mask of its lines."""
Interval: TypeAlias = tuple[float, float]

_MOST_EXAMINED = 1024


def has_scale(family: Family, lines: int) -> bool:
    """Return whether a sector has all the cut lines and a scale, whatever the user's conditions say."""
    return lines & family.cuts == family.cuts and (not family.momenta or _scales(family).has_scale(lines))


def vanishes(family: Family, integral: Integral) -> bool:
    if not has_scale(family, integral.sector.lines):
        return True
    return any(_holds(condition, integral.indices) for condition in family.zero_conditions)


def is_zero_sector(family: Family, lines: int) -> bool:
    """Return whether every integral of the sector vanishes. A zero condition may hit only some."""
    return _excluded(family, lines, 0) or not has_scale(family, lines)


def nonzero_sectors(family: Family, top: int) -> list[int]:
    """Return the subsectors of `top` that do not vanish, by number of lines and then by mask."""
    known = _SECTORS.setdefault(family, {})
    if top not in known:
        if top & family.cuts != family.cuts:
            found = []
        elif family.momenta:
            signs = subsets(top & family.regulated)
            scaled = _scales(family).under(top | family.regulated)
            found = [lines & ~family.regulated | more for lines in scaled for more in signs]
            found = [lines for lines in found if not _excluded(family, lines, 0)]
        else:
            found = []
            for lines in _not_excluded(family, family.cuts, top & ~family.cuts):
                found.append(lines)
                _check_count(family.name, len(found))
        known[top] = sorted(found, key=lambda lines: (lines.bit_count(), lines))
    return list(known[top])


def zero_tops(family: Family, top: int) -> list[int]:
    """Return a few masks, each such that an integral vanishes if all its lines lie in it.

    They cover every sector under `top` that lacks a cut line or a scale.
    """
    everything = (1 << family.size) - 1
    found = [everything ^ 1 << k for k in lines_in(family.cuts)]
    level = {top | family.cuts}
    while level:
        left = [lines for lines in sorted(level) if all(lines & ~known for known in found)]
        zero = {lines for lines in left if not has_scale(family, lines) or _excluded(family, 0, lines)}
        found += sorted(zero)
        level = {lines ^ 1 << k for lines in left if lines not in zero for k in lines_in(lines)}
    return found


def above_gaps(family: Family, sectors: Iterable[int]) -> set[int]:
    """Return those of the sectors that lie above a gap. `sectors` are all that remain under some top.

    A gap is a sector that a zero condition removes although one under it remains. It does not truly vanish,
    so the identities above it lack terms, and must not be used to relate the masters under it.
    """
    if not (family.momenta and family.zero_conditions):
        return set()
    remaining, found = set(sectors), set()
    smallest: list[int] = []
    for lines in sorted(remaining, key=int.bit_count):
        if not any(lines & small == small for small in smallest):
            smallest.append(lines)
        for below in (lines ^ 1 << k for k in lines_in(lines)):
            if below in found or (below not in remaining and any(below & s == s for s in smallest)):
                found.add(lines)
    return found


def dropped_sector(family: Family) -> int | None:
    """Return a sector under the top that has a scale, but in which a zero condition sets integrals to zero.

    A line that the conditions forbid altogether is a numerator. Of many sectors the largest are looked at.
    """
    if not (family.momenta and family.zero_conditions):
        return None
    lines = [1 << k for k in lines_in(family.top)]
    lines = [line for line in lines if not _excluded(family, line, family.top ^ line)]
    sectors = (sum(some) for size in range(len(lines), 0, -1) for some in combinations(lines, size))
    for sector in islice(sectors, _MOST_EXAMINED) if len(lines) <= limits.LINES else ():
        box = _box(family, sector, 0)
        if any(_may_hold(one, box) for one in family.zero_conditions) and has_scale(family, sector):
            return sector
    return None


def subsets(lines: int) -> list[int]:
    """Return every mask within `lines`, the whole one first."""
    found = [lines]
    for k in lines_in(lines):
        found += [mask ^ 1 << k for mask in found]
    return found


def required_lines(family: Family) -> int:
    """Return the cut lines, and those that zero conditions cut by removing every integral without them."""
    everything = (1 << family.size) - 1
    return family.cuts | sum(1 << k for k in range(family.size) if _excluded(family, 0, everything ^ 1 << k))


def newton_points(family: Family, lines: int) -> list[Exponents]:
    """Return the exponents of the monomials of U + F in a sector."""
    return [powers for mask, powers in _scales(family).support(lines) if not mask & ~lines]


def is_regulated(
    regulators: Mapping[int, Rational],
    dimension: Rational | None,
    positions: Sequence[int],
    scaling: Sequence[int],
) -> bool:
    """Return whether an integral scales with a power that is no integer.

    `scaling` has the weight of the Feynman parameter at each of `positions`, and last that of 1/G.
    """
    parts = [regulators[k] * weight for k, weight in zip(positions, scaling, strict=False) if k in regulators]
    if not parts or (scaling[-1] and dimension is None):
        return scaling[-1] != 0
    power = sum(parts[1:], parts[0])
    if dimension is not None:
        power += dimension * scaling[-1] / 2
    return not power.is_number() or power.as_fraction().denominator != 1


def _check_count(name: str, sectors: int) -> None:
    if sectors > limits.SECTORS:
        raise AirError(
            f"the family {name} has more sectors than the limit of {limits.SECTORS:,}; "
            "list under seeds.top only the lines that may be positive"
        )


class _Scales:
    """Lee's criterion for one family, with what is known so far. Adding lines never takes a scale away."""

    def __init__(self, family: Family) -> None:
        assert family.momenta
        self.name, self.momenta, self.regulators = family.name, family.momenta, family.regulators
        self.dimension = family.dimension
        self.regulated, self.kept = family.regulated, family.cuts | family.regulated
        self.usual_top = (family.seeds.top or 0) | family.regulated
        if self.usual_top.bit_count() > limits.LINES:
            self.usual_top = 0
        self.supports: dict[int, Support] = {}
        self.known: dict[int, bool] = {}
        self.smallest = 0
        """A bit for each of the smallest sectors with a scale that have been found."""
        self.holders = [0] * family.size
        """For each line, the bits of those that have it."""

    def support(self, lines: int) -> Support:
        top = next((top for top in self.supports if lines & top == lines), None)
        if top is None:
            if lines.bit_count() > limits.LINES:
                raise AirError(
                    f"a sector of {self.name} has {lines.bit_count()} lines, and the limit is "
                    f"{limits.LINES}; list under seeds.top only the lines that may be positive"
                )
            top = self.usual_top if lines & self.usual_top == lines else lines
            self.supports[top] = [
                (sum(1 << k for k, power in enumerate(powers) if power), powers)
                for powers in monomials(self.momenta, top)
            ]
        return self.supports[top]

    def has_scale(self, lines: int, support: Support | None = None) -> bool:
        lines |= self.regulated
        if lines not in self.known:
            outside = (some for k, some in enumerate(self.holders) if not lines >> k & 1)
            if self.smallest & ~reduce(or_, outside, 0):
                self.known[lines] = True
            else:
                support = self.support(lines) if support is None else support
                points = [powers for mask, powers in support if not mask & ~lines]
                self.known[lines] = not _in_a_plane(points) and not self._scales_a_regulator(points)
        return self.known[lines]

    def _scales_a_regulator(self, points: list[Exponents]) -> bool:
        if not self.regulators:
            return False
        from air.algebra.cones import kernel_of

        lines = range(len(self.momenta.propagators))
        scalings = kernel_of([(*point, 1) for point in points], len(lines) + 1)
        return any(is_regulated(self.regulators, self.dimension, lines, scaling) for scaling in scalings)

    def under(self, top: int) -> set[int]:
        """Return the sectors with a scale under `top`. Of the others only the largest are looked at."""
        found: set[int] = set()

        def descend(lines: int, support: Support) -> None:
            found.add(lines)
            _check_count(self.name, max(len(found), 1 << (top ^ lines).bit_count()))
            support = [entry for entry in support if not entry[0] & ~lines]
            is_smallest = True
            for k in range(lines.bit_length()):
                below = lines ^ 1 << k
                if (lines & ~self.kept) >> k & 1 and self.has_scale(below, support):
                    is_smallest = False
                    if below not in found:
                        descend(below, support)
            if is_smallest:
                bit = self.smallest + 1
                self.smallest |= bit
                for k in lines_in(lines):
                    self.holders[k] |= bit

        if self.has_scale(top):
            descend(top, self.support(top))
        return found


def _in_a_plane(points: list[Exponents]) -> bool:
    """Return whether k.point = 1 can be solved for all points at once."""
    if not points:
        return True
    matrix = fmpz_mat([(*point, 1) for point in points])
    reduced, _, rank = (matrix.transpose() * matrix).rref()
    return any(reduced[rank - 1, column] != 0 for column in range(len(points[0])))


_SCALES: WeakKeyDictionary[Family, _Scales] = WeakKeyDictionary()
_SECTORS: WeakKeyDictionary[Family, dict[int, list[int]]] = WeakKeyDictionary()


def _scales(family: Family) -> _Scales:
    if family not in _SCALES:
        _SCALES[family] = _Scales(family)
    return _SCALES[family]


def _holds(condition: ZeroCondition, indices: Sequence[int]) -> bool:
    def value(affine: Affine) -> int:
        return affine.constant + int(sum(map(mul, affine.slopes, indices)))

    total = value(condition.linear) + sum(weight for weight, step in condition.thetas if value(step) > 0)
    return total < 0 if condition.relation == "<" else (total == 0) == (condition.relation == "=")


def _not_excluded(family: Family, lines: int, undecided: int) -> Iterator[int]:
    if _excluded(family, lines, undecided):
        return
    if not undecided:
        yield lines
        return
    line = undecided & -undecided
    yield from _not_excluded(family, lines, undecided ^ line)
    yield from _not_excluded(family, lines | line, undecided ^ line)


def _excluded(family: Family, lines: int, undecided: int) -> bool:
    """Return whether one condition holds wherever `lines` are positive, and only `undecided` may be too."""
    if not family.zero_conditions:
        return False
    box = _box(family, lines, undecided)
    return any(_holds_throughout(condition, box) for condition in family.zero_conditions)


def _box(family: Family, lines: int, undecided: int) -> list[Interval]:
    return [
        (1, inf) if lines >> k & 1 else (-inf, inf if undecided >> k & 1 else 0) for k in range(family.size)
    ]


def _holds_throughout(condition: ZeroCondition, box: Sequence[Interval]) -> bool:
    low, high = _range(condition, box)
    return {"<": high < 0, "=": low == high == 0, "!=": high < 0 or low > 0}[condition.relation]


def _may_hold(condition: ZeroCondition, box: Sequence[Interval]) -> bool:
    low, high = _range(condition, box)
    return {"<": low < 0, "=": low <= 0 <= high, "!=": not low == high == 0}[condition.relation]


def _range(condition: ZeroCondition, box: Sequence[Interval]) -> Interval:
    low, high = _interval(condition.linear, box)
    for weight, step in condition.thetas:
        ends = [weight * (end > 0) for end in _interval(step, box)]
        low, high = low + min(ends), high + max(ends)
    return low, high


def _interval(affine: Affine, box: Sequence[Interval]) -> Interval:
    low = high = float(affine.constant)
    for slope, (least, most) in zip(affine.slopes, box, strict=True):
        if slope:
            low += slope * (least if slope > 0 else most)
            high += slope * (most if slope > 0 else least)
    return low, high
