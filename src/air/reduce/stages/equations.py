"""The rules of each sector on one level. The pilot selects equations, and the kernel makes rules of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.family.index_rows import sector_masks
from air.family.integral import Sector
from air.family.presolve import presolved
from air.reduce.pilot.encoding import Encoding
from air.reduce.pilot.sectors import Sectors
from air.reduce.pilot.selection import recording_of
from air.reduce.pilot.supervision import within_memory
from air.reduce.request import Request
from air.runtime import Runtime
from air.runtime.array_file import Arrays, from_json, to_json
from air.trace.program import Chain, Program, ProgramBuilder

Flow = dict[bytes, int]
"""A sum of integrals as the kernel takes them, with residues as its coefficients."""

_Templates = list[list[tuple[tuple[int, ...], list[int], int]]]
_PACKED = np.dtype([("indices", np.int8, 32), ("family", "<u4")])


class Rules(NamedTuple):
    """The rules of one sector, as kernel/stages/sector.hpp explains them."""

    program: Program
    starts: NDArray[np.uint32]
    sources: NDArray[np.uint32]
    values: NDArray[np.uint32]
    terms: NDArray[np.uint64]
    """One number."""
    flow: NDArray[np.uint64]
    named: NDArray[np.uint32]
    packed: NDArray[np.uint8]

    @property
    def integrals(self) -> list[bytes]:
        return list(map(bytes, self.packed.reshape(-1, _PACKED.itemsize)))

    def to_arrays(self) -> Arrays:
        program = self.program
        arrays: tuple[Any, ...] = (to_json(program.leaves()), program.starts, program.operands, *self[1:])
        return {str(k): array for k, array in enumerate(arrays)}

    @staticmethod
    def of_arrays(arrays: Arrays) -> "Rules":
        leaves, starts, operands, *rest = (arrays[str(k)] for k in range(len(arrays)))
        return Rules(Program.of(from_json(leaves), starts, operands), *rest)


def levels_of(sectors: Sectors) -> list[list[Sequence[Sector]]]:
    """Return the groups of sectors by level. Equations lead from a level only to later ones."""
    levels = defaultdict(list)
    for group in sectors.groups:
        levels[group[0].lines.bit_count(), group[0] in sectors.replaced].append(group)
    return [list(levels[height]) for height in sorted(levels, reverse=True)]


def _joined(integrals: Sequence[bytes]) -> NDArray[np.uint8]:
    return np.frombuffer(b"".join(integrals), np.uint8)


def _sectors_of(integrals: Sequence[bytes]) -> NDArray[np.uint64]:
    table = _joined(integrals).view(_PACKED)
    return table["family"].astype(np.uint64) << np.uint64(32) | sector_masks(table["indices"])


def level_tasks(
    request: Request,
    sectors: Sectors,
    encoding: Encoding,
    level: Sequence[Sequence[Sector]],
    flow: Flow,
    runtime: Runtime,
) -> list[Callable[[], Rules]]:
    """Take the level's part out of the sum, and return for each group that has any what finds its rules."""
    names, held = list(request.families), sorted(flow)

    def numbers(some: Iterable[Sector]) -> NDArray[np.uint64]:
        return np.array(sorted(names.index(name) << 32 | lines for name, lines in some), np.uint64)

    homes = _sectors_of(held)
    shares = [(group, [held[k] for k in np.flatnonzero(np.isin(homes, numbers(group)))]) for group in level]
    if not (whole := {one: flow.pop(one) for _, own in shares for one in own}):
        return []
    # Syzygies have long denominators of their own, and so has a mapped sector, which gets no spare rows.
    maps = list(sectors.replaced.values())
    pilot = encoding.pilot(sectors, maps, request.prefer, runtime.threads, None, syzygies=False, sheds=False)
    with within_memory(runtime, pilot, "the pilot"):
        masters = [master for master, _ in pilot.reduce(list(whole.items()), True)]
        unknowns = (system := pilot.system([], [])).unknowns()
        others = sorted(set(pilot.integrals(system)).difference(unknowns))
        inputs, native = encoding.inputs()
        recorded = recording_of(inputs, *pilot.record_equations(pilot.system([], others), native))

    builder = ProgramBuilder(request.field)
    templates = [_templates(request, sectors, group[0], builder) if own else [] for group, own in shares]
    integers, chain = [builder.integer(k) for k in range(-128, 128)], Chain(builder.build())
    values = chain.append(recorded.program, range(len(encoding.point)))[recorded.values].astype(np.uint32)
    program, prime = chain.build(), encoding.prime
    residues = np.zeros(len(program), np.uint64)
    residues[[*range(len(encoding.point)), *program.integers]] = [
        *encoding.point,
        *(one % prime for one in program.integers.values()),
    ]
    slopes = RandomPoints().residues(len(encoding.point), prime)
    given = program.starts, program.operands, residues, slopes, integers
    columns, live = _joined([*unknowns, *others]), numbers(one for group in sectors.groups for one in group)
    selected = recorded.starts, recorded.columns, values, columns, _joined(masters), live
    homes = _sectors_of(unknowns)

    def rules(group: Sequence[Sector], own: list[bytes], templates: _Templates) -> Rules:
        rows = np.flatnonzero(np.isin(homes, numbers(group))).astype(np.uint32)
        share = numbers(group), rows, _joined(own), [whole[one] for one in own]
        starts, operands, leaves, origins, *rest = kernel.sector_rules(
            given, selected, share, templates, prime
        )
        constants = dict(
            zip(leaves.tolist(), map(program.integers.__getitem__, origins.tolist()), strict=True)
        )
        return Rules(Program(program.symbols, constants, starts, operands), *rest)

    return [partial(rules, *share, some) for share, some in zip(shares, templates, strict=True) if share[1]]


def _templates(request: Request, sectors: Sectors, sector: Sector, builder: ProgramBuilder) -> _Templates:
    """Return the identities for spare rows. There are none where the kernel cannot tell what vanishes."""
    family = request.families[sector.family]
    if sector in sectors.replaced or family.zero_conditions:
        return []
    return [
        [
            (shift, [k for k, n in enumerate(powers) for _ in range(n)], builder.rational(value))
            for shift, powers, value in template
        ]
        for some in (family.lorentz_templates, family.templates)
        for template in presolved(some, family.top)
    ]
