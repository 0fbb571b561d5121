"""The equations from which a sector's substitutions are chosen: the pilot's, and spare ones beside them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from math import prod
from typing import NamedTuple

from air.family.integral import Integral, Sector
from air.family.presolve import presolved
from air.family.topology import Family
from air.family.zero import vanishes
from air.reduce.pilot.encoding import Encoding, Probe
from air.reduce.pilot.independence import integrals_up_to
from air.reduce.pilot.sectors import Sectors
from air.reduce.pilot.selection import recording_of
from air.reduce.pilot.supervision import within_memory
from air.reduce.request import Request
from air.reduce.stages.arithmetic import Arithmetic
from air.reduce.stages.keys import SECTOR, indices_of, key_of, packed_of, shift_of
from air.reduce.stages.pivoting import Terms
from air.runtime import Runtime
from air.trace.program import Program, ProgramBuilder


class Share(NamedTuple):
    """What the pilot has selected in one group of sectors, for the sum `flow` of its integrals."""

    flow: Terms
    rows: list[Terms]
    """Their entries are values of the program."""
    program: Program
    masters: set[int]
    """Those of the cut."""
    family: Family | None
    """It is None where a symmetry gives the rows."""
    lines: int
    own: set[int]
    others: Collection[int]
    """The sectors of the group, and all that do not vanish."""


class Equations:
    """Asks the pilot for equations. Integrals are keys here, and a sector is the bits that they share."""

    def __init__(self, request: Request, sectors: Sectors, probe: Probe) -> None:
        self._request, self._sectors = request, sectors
        self._encoding = Encoding(request.topology, probe)
        self._groups = {
            self._bits(sector): number for number, group in enumerate(sectors.groups) for sector in group
        }

    def _bits(self, sector: Sector) -> int:
        return self.key(integrals_up_to(sector, self._request.families[sector.family].size, 0)[0]) & SECTOR

    def key(self, integral: Integral) -> int:
        return key_of(self._encoding.pack(integral))

    def integral(self, key: int) -> Integral:
        return self._encoding.unpack(packed_of(key))

    def levels(self) -> list[list[int]]:
        """Return the numbers of the groups. Equations lead from a level only to later ones."""
        levels = defaultdict(list)
        for number, (first, *_) in enumerate(self._sectors.groups):
            levels[first.lines.bit_count(), first in self._sectors.replaced].append(number)
        return [levels[height] for height in sorted(levels, reverse=True)]

    def shares(self, flow: Terms, level: Sequence[int], runtime: Runtime) -> list[Share]:
        """Return a share for each group of the level in which the sum has terms."""
        encoding, sectors, groups = self._encoding, self._sectors, self._groups
        flows: dict[int | None, Terms] = {group: {} for group in level}
        for key, value in sorted(flow.items()):
            flows.get(groups.get(key & SECTOR), {})[key] = value
        if not (whole := [(packed_of(key), value) for own in flows.values() for key, value in own.items()]):
            return []
        # The coefficients of syzygies have long denominators of their own.
        maps = list(sectors.replaced.values())
        pilot = encoding.pilot(sectors, maps, self._request.prefer, runtime.threads, None, syzygies=False)
        with within_memory(runtime, pilot, "the pilot"):
            masters = {key_of(master) for master, _ in pilot.reduce(whole, True)}
            unknowns = (system := pilot.system([], [])).unknowns()
            rest = sorted(set(pilot.integrals(system)).difference(unknowns))
            inputs, native = encoding.inputs()
            recorded = pilot.record_equations(pilot.system([], rest), native)
        program, starts, columns, values = recording_of(inputs, *recorded)
        keys, rows = list(map(key_of, [*unknowns, *rest])), defaultdict[int | None, list[Terms]](list)
        for key, (begin, end) in zip(keys, pairwise(starts.tolist()), strict=False):
            if (group := groups.get(key & SECTOR)) in flows:
                held = map(keys.__getitem__, columns[begin:end].tolist())
                rows[group].append(dict(sorted(zip(held, values[begin:end].tolist(), strict=True))))
        shares = []
        for group in filter(flows.__getitem__, level):
            first, own = sectors.groups[group][0], set(map(self._bits, sectors.groups[group]))
            family = None if first in sectors.replaced else self._request.families[first.family]
            shares.append(
                Share(flows[group], rows[group], program, masters, family, first.lines, own, groups)
            )
        return shares


def spare_rows(share: Share, rows: Sequence[Terms], arithmetic: Arithmetic) -> Iterator[Terms]:
    """Yield further identities that hold no other integrals of the sector than its `rows` do."""
    if not (family := share.family):
        return
    builder, own = ProgramBuilder(arithmetic.builder.field), share.own
    templates = [
        [
            (shift_of(shift), [k for k, n in enumerate(powers) for _ in range(n)], builder.rational(value))
            for shift, powers, value in template
        ]
        for some in (family.lorentz_templates, family.templates)
        for template in presolved(some, share.lines)
    ]
    value_of, known = arithmetic.reader(builder.build()), set(map(tuple, rows))
    held = {key for row in rows for key in row if key & SECTOR in own}
    seeds = held | {key - (1 << 8 * k) for key in held for k in range(family.size)}
    for seed in sorted(seed for seed in seeds if seed & SECTOR in own):
        indices = indices_of(seed, family.size)
        for template in templates:
            for shift, places, _ in template:
                if (
                    (key := seed + shift) not in held
                    and key & SECTOR in own
                    and all(map(indices.__getitem__, places))
                ):
                    break
            else:
                sums = defaultdict(list)
                for shift, places, number in template:
                    if (seed + shift) & SECTOR in share.others and (
                        factor := prod([indices[k] for k in places])
                    ):
                        sums[seed + shift].append((value_of(number), arithmetic.integer(factor)))
                row = {key: value for key in sorted(sums) if (value := arithmetic.dot(sums[key]))}
                for key in list(row) if family.zero_conditions else ():
                    if vanishes(family, Integral(family.name, indices_of(key, family.size))):
                        del row[key]
                if tuple(row) not in known:
                    yield row
