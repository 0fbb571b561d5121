"""Whether the dimension, with the user's regulators, regulates a sector. Only there do its identities hold.

A sector fails in one of three ways, and then so does every sector above it: its lines pinch the contour, it
has a light-cone divergence, or it has a divergence where its cuts leave the momenta unbounded. The tests are
in `singularities/`, which also proves that uncut squares pass them.
"""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from air.errors import AirError
from air.family.integral import Integral, Sector
from air.family.lines import Routing
from air.family.masks import lines_in
from air.family.symmetry.energy import Energies
from air.family.topology import Family, Topology
from air.family.vectors import identity
from air.family.zero import has_scale, is_zero_sector, newton_points, required_lines
from air.wording import listed


class Defect(NamedTuple):
    """Why a sector is not regulated, with the masks of the lines that cause it, are regulated and are cut."""

    kind: Literal["light cone", "pinch", "unbounded"]
    lines: int
    regulated: int = 0
    cuts: int = 0

    def __str__(self) -> str:
        numbers = lines_in(self.lines, 1)
        some = f"line{'s' * (len(numbers) > 1)} {listed(numbers, 30)}"
        if self.kind == "pinch":
            return f"the poles of {some} pinch the contour"
        if self.kind == "unbounded":
            return f"the dimension does not regulate a region that {some} have on the cuts"
        return f"the dimension does not regulate the light-cone divergence of {some}"

    @property
    def way_out(self) -> str:
        uncut = self.lines & ~self.cuts
        if self.kind == "pinch" and uncut.bit_count() == 1 and uncut != self.lines:
            return f"leave out line {uncut.bit_length()}, which vanishes on the cuts, and dot a cut instead"
        if self.kind == "pinch":
            return "leave one of these lines out, give it a residual energy, or keep the directions apart"
        if self.kind == "unbounded":
            return (
                "give a symbolic power, under `regulators`, to a line that grows or shrinks there (cuts that "
                "only pick a part of an uncut reduction can be written as zero_conditions)"
            )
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


def is_undecided(family: Family) -> bool:
    """Return whether the cuts may have regions that no test here is sure to find.

    They are safe where they bound their momenta, or only fix the energies along massive velocities.
    """
    if not (family.momenta and family.cuts):
        return False
    routing, propagators = Routing(family.momenta), family.momenta.propagators
    energies = Energies(routing, family.cuts)
    loose = sum(1 << k for k in lines_in(family.top) if not energies.bounds(propagators[k]))
    if family.cuts & loose & ~routing.linear:
        return True
    # A product with a massless real momentum is a light-like line too.
    shapes = [routing.shape(k, identity(routing.width)) for k in lines_in(loose & routing.linear)]
    if family.cuts & ~routing.linear and any(shape.quadratic for shape in shapes):
        return True
    vectors = (vector for shape in shapes for vector in shape.linear if any(vector))
    return bool(family.cuts & loose) and not all(routing.gram.dot(vector, vector) for vector in vectors)


class _Soundness:
    """What is known so far of one family. Most need no cones, and `air seedgen` then imports no NumPy."""

    def __init__(self, family: Family) -> None:
        assert family.momenta
        self.energies = Energies(routing := Routing(family.momenta), family.cuts)
        self.linear, self.cuts = routing.linear, required_lines(family)
        self.suspects = self.linear | family.regulated | family.cuts
        """Only a sector with one of these lines can fail."""
        self.sound: list[int] = []
        self.unsound: dict[int, Defect] = {}
        if self.linear | family.cuts:
            from air.family.singularities.pinches import pinches

            for lines in pinches(family, self.linear, self.cuts):
                self.unsound[lines] = Defect("pinch", lines, cuts=family.cuts)
        self.is_radiation = self.energies.are_all_real and bool(self.energies.unbounded)
        # Other cuts of squares serve to split an uncut reduction, for which their identities do hold.
        self.is_physical = self.is_radiation and (
            bool(family.top & self.linear)
            or (not self.energies.has_vertex and self.energies.keep_signs(family.top & ~family.cuts))
        )

    def defect(self, family: Family, lines: int) -> Defect | None:
        if any(lines & above == lines for above in self.sound):
            return None
        # A single line that vanishes is light-like, and a regulator may be the way out.
        found = next((one for least, one in self.unsound.items() if lines & least == least), None)
        if found and (found.kind != "pinch" or found.lines.bit_count() > 1):
            return found
        if divergence := self._divergence(family, lines):
            for k in lines_in(lines & ~self.cuts & ~family.regulated):
                if fewer := self._divergence(family, lines ^ 1 << k):
                    lines, divergence = lines ^ 1 << k, fewer
            self.unsound = {lines: (found := divergence), **self.unsound}
        elif not found:
            self.sound.append(lines)
        return found

    def _divergence(self, family: Family, lines: int) -> Defect | None:
        """Return a divergence of the sector which nothing regulates, if it has one."""
        from air.family.singularities.regions import diverges_on_cuts, unregulated_scalings

        if lines & (self.linear | family.regulated):
            for scaling in unregulated_scalings(family, lines, newton_points(family, lines), self.cuts) or ():
                weights = zip(lines_in(lines), scaling, strict=False)
                moving = sum(1 << k for k, weight in weights if weight)
                culprits = moving & self.linear & ~self.cuts or moving & self.linear or moving
                return Defect("light cone", culprits, family.regulated)
        is_tested = self.is_physical or (self.is_radiation and lines & self.linear)
        if is_tested and diverges_on_cuts(family, lines, self.energies):
            return Defect("unbounded", lines)
        return None


_KNOWN: WeakKeyDictionary[Family, _Soundness] = WeakKeyDictionary()


def _soundness(family: Family) -> _Soundness:
    if family not in _KNOWN:
        _KNOWN[family] = _Soundness(family)
    return _KNOWN[family]
