"""A topology as the kernel takes it: integrals as bytes, and coefficients as residues at one point."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from math import inf
from operator import or_
from struct import Struct
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.algebra.rational import Rational, residue
from air.algebra.sparse import Elimination
from air.family.ibp import null_templates
from air.family.index_rows import WIDTH, ranks
from air.family.integral import Integral, Prefer, Sector
from air.family.locus import Locus
from air.family.presolve import presolved
from air.family.soundness import defect
from air.family.topology import (
    Combination,
    Family,
    Image,
    Momenta,
    SectorMap,
    Template,
    Topology,
    ZeroCondition,
)
from air.reduce.pilot.centring import centred
from air.reduce.pilot.checkpoints import PilotCheckpoints
from air.reduce.pilot.sectors import Sectors
from air.reduce.pilot.thresholds import LONG_IMAGE, NO_RANK, TUBE_RANK, syzygy_rank
from air.trace.program import Program, ProgramBuilder

_PACKED = np.dtype([("indices", np.int8, WIDTH), ("family", "<u4")])
_NAMES = b"\xff" * 4
"""The family of the columns that belong to none."""

Terms = list[tuple[bytes, int]]


def _table(terms: Terms) -> NDArray[np.void]:
    return np.frombuffer(b"".join([packed for packed, _ in terms]), dtype=_PACKED)


def burden(terms: Terms) -> float:
    """Return a measure of the equations that a sum takes. Each dot or numerator about triples them."""
    indices = _table(terms)["indices"]
    return float((3.0 ** (np.abs(indices) - (indices > 0)).sum(axis=1)).sum())


class Probe(NamedTuple):
    """The pilot eliminates at this point, modulo this prime."""

    prime: int
    point: list[int]

    @classmethod
    def random(cls, topology: Topology, seed: str | None = None) -> Self:
        locus = topology.locus or Locus()
        return cls(*locus.draw(len(topology.field.symbols), RandomPoints(seed)))


class Encoding:
    """Translates for the kernel. Every coefficient that passes here also becomes an input of the tape."""

    def __init__(self, topology: Topology, probe: Probe) -> None:
        self.topology, self.rng = topology, RandomPoints()
        self.prime, self.point = probe
        self._families = list(topology.families.values())
        self._numbers = {family.name: number for number, family in enumerate(self._families)}
        self._layouts = {
            family.name: Struct(f"<{family.size}b{32 - family.size}xI") for family in self._families
        }
        self._names: dict[Integral, bytes] = {}
        self._named: dict[bytes, Integral] = {}
        self._inputs: dict[int, Rational] = {}
        self._known_images: dict[tuple[int, bool], tuple[Image, list[tuple[int, int]]]] = {}

    def pack(self, integral: Integral) -> bytes:
        return self._layouts[integral.family].pack(*integral.indices, self._numbers[integral.family])

    def has_choice(self, terms: Terms) -> bool:
        """Return whether syzygies serve this sum, and plain seeds may rival them at its hardest part."""
        table = _table(terms)
        rank, least = ranks(table["indices"]), np.array(list(map(syzygy_rank, self._families)))
        is_served = (rank >= least[table["family"]]) & (table["indices"].max(axis=1) <= 1)
        # The cost grows about as the number of subsectors, and as the square of the rank.
        cost = is_served * 2.0 ** (table["indices"] > 0).sum(axis=1) * rank * rank
        return bool(is_served.any() and rank[cost.argmax()] < TUBE_RANK)

    def is_plain(self, terms: Terms) -> bool:
        """Return whether this sum has no dots, and no rank that syzygies serve."""
        table = _table(terms)
        least = np.array(list(map(syzygy_rank, self._families)))[table["family"]]
        return bool((table["indices"] <= 1).all() and (ranks(table["indices"]) < least).all())

    def name(self, integral: Integral) -> bytes:
        """Return a column of its own for `integral`, outside all families."""
        if integral not in self._names:
            self._names[integral] = len(self._names).to_bytes(32, "little") + _NAMES
            self._named[self._names[integral]] = integral
        return self._names[integral]

    def is_name(self, packed: bytes) -> bool:
        return packed[32:] == _NAMES

    def unpack(self, packed: bytes) -> Integral:
        if self.is_name(packed):
            return self._named[packed]
        family = self._families[int.from_bytes(packed[32:], "little")].name
        return Integral(family, self._layouts[family].unpack(packed)[:-1])

    def residue(self, value: Rational) -> int:
        try:
            residue = value.residue(self.point, self.prime)
        except ZeroDivisionError:
            raise kernel.UnluckyError from None
        coincides = self._inputs.setdefault(residue, value) != value or (value and not residue)
        if coincides and not self.topology.locus:
            raise kernel.UnluckyError
        return residue

    def terms(self, combination: Combination) -> Terms:
        return [(self.pack(integral), self.residue(value)) for integral, value in combination.items()]

    def inputs(self, seed: str | None = None) -> tuple[Program, kernel.Inputs]:
        """Return the coefficients so far as a program; and that at the pilot's point, and at a second one."""
        builder = ProgramBuilder(self.topology.field)
        for value in self._inputs.values():
            builder.rational(value)
        program = builder.build()
        other = Probe.random(self.topology, seed)
        leaves = []
        for prime, point in (self.prime, self.point), other:
            leaves.append(
                [*point, *(program.integers.get(k, 0) % prime for k in range(len(point), len(program)))]
            )
        return program, kernel.Inputs(program.starts, program.operands, other.prime, leaves)

    def pilot(
        self,
        sectors: Sectors,
        maps: Sequence[SectorMap],
        prefer: Prefer,
        threads: int,
        checkpoints: PilotCheckpoints | None,
        syzygies: bool = True,
        sheds: bool = True,
    ) -> kernel.Pilot:
        """Make the kernel's pilot.

        `maps` are numbered as they stand, and must include the ones that replace sectors. Unless it `sheds`,
        those sectors get no equations but their maps.
        """
        numbers = {one.source: number for number, one in enumerate(maps) if one.source in sectors.replaced}
        tops = defaultdict(list)
        for first, *_ in sectors.groups:
            tops[first.family].append(first.lines)
        arguments = (
            [
                (
                    family.size,
                    [self._template(family, one) for one in self._templates(family, tops[family.name])],
                    [condition for condition in family.zero_conditions if not _is_by_sector(condition)],
                    syzygy_rank(family) if syzygies else NO_RANK,
                )
                for family in self._families
            ],
            [(self._numbers[one.target.family], self._images(one)) for one in maps],
            [([self._sector(sector) for sector in group], numbers.get(group[0])) for group in sectors.groups],
            self.prime,
            prefer == "dots",
            LONG_IMAGE if sheds else inf,
        )
        pilot = kernel.Pilot(*arguments, threads)
        if checkpoints:
            checkpoints.attach(pilot, arguments)
        return pilot

    def _sector(self, sector: Sector) -> int:
        return self._numbers[sector.family] << 32 | sector.lines

    def _template(
        self, family: Family, template: Template
    ) -> list[tuple[bytes, list[tuple[int, list[int]]]]]:
        by_shift = defaultdict(list)
        for shift, powers, coefficient in template:
            indices = [k for k, power in enumerate(powers) for _ in range(power)]
            by_shift[self._layouts[family.name].pack(*shift, 0)].append((self.residue(coefficient), indices))
        return list(by_shift.items())

    def _images(self, sector_map: SectorMap) -> list[list[tuple[int, int]]]:
        lines = sector_map.source.lines
        return [
            self._image(one, bool(lines >> k & 1)) if one else [] for k, one in enumerate(sector_map.images)
        ]

    def _image(self, image: Image, is_line: bool) -> list[tuple[int, int]]:
        # Many maps share an image, and to hash one would take as long as to encode it.
        key = id(image), is_line
        if key not in self._known_images:
            parts = [*enumerate(image.weights), (-1, image.constant)]
            encoded = [
                (j, self.residue(value.inverse() if is_line else value)) for j, value in parts if value
            ]
            self._known_images[key] = image, encoded
        return self._known_images[key][1]

    def _templates(self, family: Family, tops: Sequence[int]) -> tuple[Template, ...]:
        """Return the identities to seed in the sectors `tops`.

        The Lorentz identities add nothing new, but with them the tape is mostly shorter.
        """
        if not tops:
            return ()
        sets = [family.lorentz_templates, family.templates]
        if family.momenta and family.seeds.top is None:
            sets = [presolved(templates, reduce(or_, tops)) for templates in sets]
        if family.momenta and self.topology.symmetries:
            sets.append(null_templates(self._with_null_space(family.momenta), family.regulators))

        def may_add(lines: int) -> bool:
            return not any(defect(family, top | lines, even_if_excluded=True) for top in reversed(tops))

        return tuple(moved for templates in sets for one in templates for moved in centred(one, may_add))

    def _with_null_space(self, momenta: Momenta) -> Momenta:
        """Replace the Gram matrix by its echelon form on the locus, which has its null vectors there."""
        if not self.topology.locus:
            return momenta
        rows, field, legs = Elimination[int](lambda _: True), self.topology.field, range(len(momenta.gram))
        for row in momenta.gram:
            rest = sorted(rows.substituted(dict(enumerate(row))).items())
            rows.add({k: one for k, one in rest if residue(one.numerator, self.point, self.prime)})
        echelon = [rows.solved[k] | {k: -field.one} if k in rows.solved else {} for k in legs]
        return momenta._replace(gram=tuple(tuple(row.get(k, field.zero) for k in legs) for row in echelon))


def _is_by_sector(condition: ZeroCondition) -> bool:
    """Return whether the condition asks only which indices are positive."""
    return not any(condition.linear.slopes) and all(
        step.constant == 0 and sorted(filter(None, step.slopes)) == [1] for _, step in condition.thetas
    )
