"""Which sectors a reduction can reach, and which of them are seeded."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from air.family.integral import Sector
from air.family.soundness import sound_sectors
from air.family.symmetry.maps import sector_maps
from air.family.topology import Family, SectorMap, Topology
from air.family.zero import above_gaps, nonzero_sectors, subsets
from air.runtime import Runtime

_MOST_DEFAULT_LINES = 8
# A search for a basis runs the pilot several times over the same sectors.
_MAPS = WeakKeyDictionary[Topology, dict[tuple[Sector, ...], list[SectorMap]]]()


@dataclass(frozen=True)
class Sectors:
    groups: tuple[tuple[Sector, ...], ...]
    """Those that are solved together, the ones preferred for masters first. Mostly a group is one sector;
    sectors that differ only in regulated lines are one group, and the first has all of these."""
    replaced: Mapping[Sector, SectorMap]
    """These get no seeds: each of their integrals is mapped."""
    relating: tuple[SectorMap, ...]
    """Maps that only relate masters: of a sector to itself, or valid for some integrals alone."""
    whole: frozenset[str] = frozenset()
    """The families whose templates can add a line, so that all their sectors are one group."""
    above_gaps: frozenset[Sector] = frozenset()
    """The identities of these may eliminate only their own masters."""

    @property
    def are_plain(self) -> bool:
        """Return whether each is solved by itself, and its identities hold in all subsectors."""
        return not (self.whole or self.above_gaps) and all(len(group) == 1 for group in self.groups)


def keeps_sectors(family: Family) -> bool:
    """Return whether no template can add a line. An IBP raises an index only with that index as a factor."""
    return all(
        step <= 0 or (step == 1 and power > 0) or k in family.regulators
        for template in family.templates
        for term in template
        for k, (step, power) in enumerate(zip(term.shift, term.powers, strict=True))
    )


def declared_tops(family: Family) -> list[int]:
    """Return the top sectors. By default that is all lines, unless they are many: then the targets decide."""
    tops = [seeds.top for seeds in family.ranges or (family.seeds,) if seeds.top is not None]
    given = family.size - family.added
    return tops or ([(1 << given) - 1] if given <= _MOST_DEFAULT_LINES else [])


def arrange(
    topology: Topology, reached: Iterable[Sector], replacing: bool = True, runtime: Runtime | None = None
) -> Sectors:
    """Arrange all that lies under `reached`, or under the declared top of a family that is reached.

    The declared top counts because its identities can relate the masters of any sector under it. Sectors that
    are not regulated are left out, for theirs do not hold. Without `replacing` every sector is seeded,
    and the symmetries only relate the masters.
    """
    tops: dict[str, set[int]] = {}
    for name, lines in reached:
        tops.setdefault(name, set()).add(lines)
    whole: list[tuple[Sector, ...]] = []
    ranked: list[tuple[bool, int, int, int, Sector]] = []
    gapped: list[Sector] = []
    for position, (name, family) in enumerate(topology.families.items()):
        if name not in tops:
            continue
        if not keeps_sectors(family):
            whole.append(
                tuple(Sector(name, lines) for lines in nonzero_sectors(family, (1 << family.size) - 1))
            )
            continue
        declared = _under(family, declared_tops(family))
        remaining = declared | _under(family, tops[name] - declared)
        gapped += (Sector(name, lines) for lines in above_gaps(family, remaining))
        for lines in remaining:
            ranked.append((lines not in declared, lines.bit_count(), position, lines, Sector(name, lines)))
    sectors = [entry[-1] for entry in sorted(ranked)]

    with_momenta = tuple(sector for sector in sectors if topology.families[sector.family].momenta)
    if with_momenta not in (known := _MAPS.setdefault(topology, {})):
        runtime = runtime or Runtime()
        runtime.progress.stage("pilot", len(with_momenta))
        runtime.progress.describe("finding the symmetries", "sectors")
        known[with_momenta] = (
            sector_maps(topology, with_momenta, runtime) if topology.symmetries and with_momenta else []
        )
    maps = known[with_momenta]
    replaced = {
        one.source: one
        for one in maps
        if replacing and one.source != one.target and None not in one.images and not one.undotted
    }
    return Sectors(
        (*(_group(topology.families[sector.family], sector) for sector in sectors), *filter(None, whole)),
        replaced,
        tuple(one for one in maps if one.source not in replaced),
        frozenset(group[0].family for group in whole if group),
        frozenset(gapped),
    )


def _group(family: Family, sector: Sector) -> tuple[Sector, ...]:
    return tuple(Sector(family.name, sector.lines ^ lines) for lines in reversed(subsets(family.regulated)))


def _under(family: Family, tops: Iterable[int]) -> set[int]:
    found: set[int] = set()
    for top in sorted((top | family.regulated for top in tops), key=int.bit_count, reverse=True):
        if top not in found:
            found.update(lines | family.regulated for lines in nonzero_sectors(family, top))
    return sound_sectors(family, found)
