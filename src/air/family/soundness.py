"""Whether the dimension, with the user's regulators, regulates a sector. Only there do its identities hold.

A sector fails in one of two ways, and then so does every sector above it.

- A light-cone divergence. Each facet w.a + c = 0 of the Newton polytope of U + F brings a factor
  Gamma(w.nu + c*d/2). Where c is zero, d has no part in it. The facets a_k = 0 are harmless.
- A pinch. A positive combination of linear lines, plus any combination of cut ones, vanishes identically.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import lcm
from operator import mul
from random import Random
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from air.errors import AirError
from air.family.integral import Integral, Sector
from air.family.kinematics import field_of
from air.family.lines import Routing
from air.family.topology import Family, Topology
from air.family.zero import has_scale, is_regulated, is_zero_sector, newton_points, required_lines
from air.wording import listed


class Defect(NamedTuple):
    """Why a sector is not regulated, with the masks of the lines that cause it and that have regulators."""

    kind: Literal["light cone", "pinch"]
    lines: int
    regulated: int = 0

    def __str__(self) -> str:
        numbers = [k + 1 for k in Sector("", self.lines).positions]
        some = f"line{'s' * (len(numbers) > 1)} {listed(numbers)}"
        if self.kind == "pinch":
            return f"the poles of {some} pinch the contour"
        return f"the dimension does not regulate the light-cone divergence of {some}"

    @property
    def way_out(self) -> str:
        if self.kind == "pinch":
            return "leave one of these lines out, give it a residual energy, or keep the directions apart"
        if not (bare := self.lines & ~self.regulated):
            return "give these lines different regulators, for theirs cancel"
        line, name = bare.bit_length(), "eta2" if self.regulated else "eta"
        return f"give line {line} a symbolic power, with `regulators: {{{line}: {name}}}`"


def defect(family: Family, lines: int, even_if_excluded: bool = False) -> Defect | None:
    """Return what keeps the identities of a sector from holding; None if they hold, or if it vanishes.

    Zero conditions may exclude a sector merely because it is not wanted. `even_if_excluded` looks past them.
    """
    if family.momenta is None:
        return None
    known, lines = _soundness(family), lines | family.regulated
    if not lines & known.suspects or not has_scale(family, lines):
        return None
    if not even_if_excluded and is_zero_sector(family, lines):
        return None
    return known.defect(family, lines)


def sound_sectors(family: Family, sectors: Iterable[int]) -> set[int]:
    """Return those of the sectors that are regulated. The largest go first, as they settle all under them."""
    return {lines for lines in sorted(sectors, key=int.bit_count, reverse=True) if not defect(family, lines)}


def unsound(topology: Topology, integrals: Iterable[Integral]) -> Iterator[tuple[Integral, Defect]]:
    """Yield those of the integrals that are not regulated, each with the cause."""
    suspects = {
        name: family
        for name, family in topology.named_families.items()
        if family.momenta and _soundness(family).suspects
    }
    for integral in integrals if suspects else ():
        if (family := suspects.get(integral.family)) and (found := defect(family, integral.sector.lines)):
            yield integral, found


def require_sound(topology: Topology, integrals: Iterable[Integral]) -> None:
    """Refuse the first integral that is not regulated, with the cause and the way out."""
    for integral, found in unsound(topology, integrals):
        raise AirError(
            f"{integral} is not defined, and no identity holds for it: {found}. To reduce it, "
            f"{found.way_out}; to pass over it, keep such lines out of the targets and of seeds.top"
        )


def omissions(topology: Topology, tops: Iterable[Sector]) -> Iterator[str]:
    """Yield a notice for each of these sectors that is not regulated."""
    for name, lines in tops:
        if found := defect(topology.families[name], lines):
            yield f"sectors of {name} are left out, in which {found}; to have them, {found.way_out}"


class _Soundness:
    """What is known so far of one family."""

    def __init__(self, family: Family) -> None:
        assert family.momenta
        self.linear = Routing(family.momenta).linear
        # Where all lines are squares with integer powers, every facet is an ultraviolet or infrared region.
        self.suspects = self.linear | family.regulated
        self.cuts = required_lines(family)
        self.sound: list[int] = []
        self.unsound: dict[int, Defect] = {}
        if self.linear:
            self.unsound = {
                lines: Defect("pinch", lines) for lines in _pinches(family, self.linear, self.cuts)
            }

    def defect(self, family: Family, lines: int) -> Defect | None:
        if any(lines & above == lines for above in self.sound):
            return None
        # A single line that vanishes is light-like, and a regulator may be the way out.
        found = next((one for least, one in self.unsound.items() if lines & least == least), None)
        if found and (found.kind != "pinch" or found.lines.bit_count() > 1):
            return found
        if culprits := self._divergence(family, lines):
            for k in Sector("", lines & ~self.cuts & ~family.regulated).positions:
                if fewer := self._divergence(family, lines ^ 1 << k):
                    lines, culprits = lines ^ 1 << k, fewer
            self.unsound = {
                lines: (found := Defect("light cone", culprits, family.regulated)),
                **self.unsound,
            }
        elif not found:
            self.sound.append(lines)
        return found

    def _divergence(self, family: Family, lines: int) -> int:
        """Return the lines that cause a divergence which nothing regulates, or 0."""
        positions = Sector("", lines).positions
        for scaling in unregulated_scalings(family, lines, self.cuts):
            moving = sum(1 << k for k, weight in zip(positions, scaling, strict=False) if weight)
            return moving & self.linear & ~self.cuts or moving & self.linear or moving
        return 0


def unregulated_scalings(family: Family, lines: int, cuts: int) -> Iterator[tuple[int, ...]]:
    """Yield the scalings of a sector's Feynman parameters along which its integrals diverge for every d."""
    from air.algebra.cones import dual_cone  # most families need no cones, and `air seedgen` then no NumPy

    assert family.momenta
    positions, loops = Sector("", lines).positions, len(family.momenta.loops)
    points = [(*(powers[k] for k in positions), 1) for powers in newton_points(family, lines)]
    free, facets = dual_cone(points, len(positions) + 1)
    if any(is_regulated(family.regulators, family.dimension, positions, scaling) for scaling in free):
        return  # the sector has no scale
    walls = {tuple(not point[k] for point in points) for k in range(len(positions))}
    in_u = [point for point in points if sum(point) == loops + 1]
    on_shell = [positions.index(k) for k in Sector("", cuts & lines).positions]

    def weight(scaling: Sequence[int], point: Sequence[int]) -> int:
        return int(sum(map(mul, scaling, point)))

    # A divergence survives a cut only if that line may stay on shell in it: a mass would add x * U to F.
    shifts = [[-scaling[k] for scaling in free] for k in on_shell]
    cone = dual_cone(shifts, len(free)) if free else ([], [])
    for mixture in (*cone[0], *cone[1]):
        yield tuple(weight(mixture, column) for column in zip(*free, strict=True))
    for facet in facets:
        if is_regulated(family.regulators, family.dimension, positions, facet):
            continue
        if tuple(not weight(facet, point) for point in points) in walls:
            continue
        least = min(weight(facet, point) for point in in_u)
        rows = [[-facet[k] - least, *shift] for k, shift in zip(on_shell, shifts, strict=True)]
        if any(ray[0] for ray in dual_cone([*rows, [1] + [0] * len(free)], len(free) + 1).rays):
            yield facet


def _pinches(family: Family, linear: int, cuts: int) -> list[int]:
    """Return the smallest sets of lines that pinch. Symbols are taken to be positive."""
    from air.algebra.cones import dual_cone, kernel_of

    assert family.momenta
    positions = Sector("", linear | cuts).positions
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
    point = {name: field.number(random.getrandbits(40)) for name in field.symbols}
    rows: dict[object, list[Fraction]] = {}
    for column, k in enumerate(positions):
        line = momenta.propagators[k]
        entries = [(None, line.constant)]
        for (i, j), value in line.products.items():
            lowered = [(j, field.one)] if j < loops else enumerate(momenta.gram[j - loops], loops)
            entries += [((i, leg), value * product) for leg, product in lowered]  # type: ignore[misc]
        for key, value in entries:
            row = rows.setdefault(key, [Fraction(0)] * len(positions))
            row[column] += value.substitute(point, field).as_fraction()
    return [
        [int(entry * scale) for entry in row]
        for row in rows.values()
        for scale in [lcm(*(entry.denominator for entry in row))]
    ]


_KNOWN: WeakKeyDictionary[Family, _Soundness] = WeakKeyDictionary()


def _soundness(family: Family) -> _Soundness:
    if family not in _KNOWN:
        _KNOWN[family] = _Soundness(family)
    return _KNOWN[family]
