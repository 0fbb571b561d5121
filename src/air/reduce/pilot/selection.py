"""The masters of some targets, and the equations that take them there."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.errors import AirError, FaultError, SingularError
from air.family.index_rows import index_rows, ranks, sector_masks
from air.family.integral import Integral, Sector, canonical_order
from air.family.soundness import omissions, require_sound
from air.family.topology import Combination, SectorMap
from air.family.zero import vanishes
from air.reduce.pieces import pieces
from air.reduce.pilot.checkpoints import PilotCheckpoints
from air.reduce.pilot.encoding import Encoding, Probe, Terms
from air.reduce.pilot.first_pass import first_pass
from air.reduce.pilot.relations import LEAST_DEPTH, Relations
from air.reduce.pilot.sectors import Sectors, arrange, declared_tops
from air.reduce.pilot.supervision import SectorCount, within_memory
from air.reduce.pilot.thresholds import FAR_RANK, LONG_TAPE
from air.reduce.request import Request
from air.runtime import Runtime
from air.trace.program import Graph, Program
from air.wording import listed

_ATTEMPTS = 5


class DependentMastersError(AirError):
    """The user's masters are no basis."""


class Recording(NamedTuple):
    """Sparse rows whose entries are values of a program: row k is from starts[k] up to starts[k + 1]."""

    program: Program
    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: NDArray[np.uint32]


class Selection:
    """Holds a finished pilot. The targets reduce to `masters`; `basis` has those of all sectors looked at."""

    def __init__(
        self,
        request: Request,
        targets: Sequence[Integral],
        sectors: Sectors,
        probe: Probe,
        runtime: Runtime,
        checkpoints: PilotCheckpoints,
        is_for_tape: bool,
    ) -> None:
        self.request, self.targets, self._runtime = request, targets, runtime
        self._checkpoints, self._is_for_tape = checkpoints, is_for_tape
        self._encoding = encoding = Encoding(request.topology, probe)
        self.prime, self.point = encoding.prime, encoding.point
        maps = [*sectors.replaced.values(), *sectors.relating]
        whole = self._sum(targets, encoding.rng.residues(len(targets), self.prime).tolist())
        count = SectorCount(runtime.progress, len(sectors.groups))
        make = partial(encoding.pilot, sectors, maps, request.prefer, runtime.threads)
        may_join = is_for_tape and not request.suits_exact and sectors.are_plain
        self._pilot, whole, reduced, self._top = first_pass(
            make, whole, encoding, checkpoints, count, runtime, may_join
        )
        with within_memory(runtime, self._pilot, "the pilot"):
            reduced, chosen = self._eliminate(sectors, maps, whole, reduced, count)
        relations = self._relations
        names = [encoding.name(master) for master, terms in chosen.items() if self._choose(master, terms)]

        self._columns = sorted(
            [*relations.masters(), *names],
            key=lambda one: canonical_order(encoding.unpack(one)),
        )
        self.basis = tuple(map(encoding.unpack, self._columns))
        used = set(map(encoding.unpack, relations.reduce(reduced)))
        self.masters = tuple(master for master in self.basis if master in used)
        self.seeded = self._pilot.equations()
        self.solved = 0
        """The equations of the last `record`."""

    def _eliminate(
        self, sectors: Sectors, maps: list[SectorMap], whole: Terms, reduced: Terms, count: SectorCount
    ) -> tuple[Terms, dict[Integral, Terms]]:
        """Return the sum `whole` and each chosen master in the masters of the cuts.

        `reduced` is what the first pass has made of that sum.
        """
        request, pilot, encoding = self.request, self._pilot, self._encoding
        again = ""
        # Wider seeds for one sum may undo a master of an earlier one; then all is done again on those seeds.
        while True:
            self._relations = relations = Relations(pilot, encoding, sectors, request.prefer)
            count.begin(f"finding the masters{again}")
            relations.note(pilot.survey(LEAST_DEPTH))
            chosen = {master: pilot.reduce(self._sum([master], [1]), True) for master in request.masters}
            relations.note(master for terms in (reduced, *chosen.values()) for master, _ in terms)
            count.begin(f"relating the masters{again}")
            relations.absorb(
                lambda: [pilot.add_given(encoding.terms(one)) for one in request.topology.relations]
            )
            relations.find(maps)
            if all(map(pilot.is_master, relations.seen)):
                count.done = count.total
                self._runtime.progress.stage("pilot")
                return reduced, chosen
            again = " again, since the seeds were widened"
            pilot.clear_selection()
            count.begin(f"reducing the targets{again}")
            reduced = pilot.reduce(whole, True)

    @property
    def supplied(self) -> dict[Integral, Sector]:
        """Return the masters of a cut that only a higher sector's identities eliminate, with that sector."""
        return {self._encoding.unpack(master): sector for master, sector in self._relations.supplied.items()}

    def _sum(self, integrals: Iterable[Integral], factors: Iterable[int]) -> Terms:
        definitions, pack = self.request.definitions, self._encoding.pack
        terms: Terms = []
        for integral, factor in zip(integrals, factors, strict=True):
            if definitions and integral in definitions:
                parts = self._encoding.terms(definitions[integral])
                terms += [(part, value * factor % self.prime) for part, value in parts]
            else:
                terms.append((pack(integral), factor))
        return terms

    def _define(self, integral: Integral) -> int:
        """Add a candidate that equates the column named after `integral` with what it stands for."""
        one = self.request.field.one
        terms = self._encoding.terms(self.request.definitions.get(integral, {integral: one}))
        return self._pilot.add_given([*terms, (self._encoding.name(integral), self._encoding.residue(-one))])

    def _choose(self, master: Integral, terms: Terms) -> bool:
        """Make it a master in the place of one of the pilot's, and return whether that could be done."""
        row = self._relations.reduce([*terms, (self._encoding.name(master), self.prime - 1)])
        if all(map(self._encoding.is_name, row)):
            if self.request.topology.locus:
                return False
            others = [
                str(one) for one in self.request.masters if one != master and self._encoding.name(one) in row
            ]
            if not others:
                raise DependentMastersError(
                    f"masters: {master} vanishes, so it cannot be a master; remove it"
                )
            raise DependentMastersError(
                f"masters: {master} reduces to {listed(others)}, so these are dependent; remove one of them"
            )
        self._relations.impose(self._define(master), row)
        return True

    def value(self, integrals: Sequence[Integral], factors: Sequence[int]) -> dict[Integral, int]:
        """Return a sum of targets in terms of the masters, at `point` modulo `prime`."""
        row = self._relations.reduce(self._pilot.reduce(self._sum(integrals, factors), False))
        return {self._encoding.unpack(master): value for master, value in row.items()}

    def _system(self, others: Sequence[bytes] = ()) -> kernel.System:
        defined = {target for target in self.targets if target in self.request.definitions}
        sums = [(self._define(one), self._encoding.name(one)) for one in sorted(defined - set(self.basis))]
        return self._pilot.system(self._relations.rows, [*self._columns, *others], sums, self._top)

    def record(self, targets: Sequence[Integral]) -> Recording:
        """Record a row for each target, with a column for each of `basis`."""
        encoding, definitions = self._encoding, self.request.definitions
        with within_memory(self._runtime, self._pilot, "the pilot"):
            self.solved = len(system := self._system())
            if self._is_for_tape:
                self._pilot.retire()
        columns = [
            encoding.name(one) if definitions and one in definitions else encoding.pack(one)
            for one in targets
        ]
        inputs, native = encoding.inputs(f"{self._checkpoints.seed} again")
        try:
            with within_memory(self._runtime, self._pilot, "recording the tape"):
                recorded = self._pilot.record_solution(
                    system, native, columns, self.request.suits_exact, LONG_TAPE
                )
        except kernel.UnluckyError:
            self._checkpoints.discard()
            raise FaultError("the pilot's equations are singular at a second random point") from None
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; reduce the targets in several parts") from None
        return recording_of(inputs, *recorded)

    def equations(self, whole: bool = False) -> list[Combination]:
        """Return the selected equations.

        Unless they are `whole`, they lack the integrals that cancel from every target, and so hold for the
        targets alone.
        """
        from air.algebra.rational import Rational
        from air.trace.plain import evaluate

        assert not self._top
        known = {*(system := self._system()).unknowns(), *self._columns}
        others = [one for one in self._pilot.integrals(system) if one not in known] if whole else []
        system = self._system(others) if others else system
        inputs, native = self._encoding.inputs()
        program, starts, columns, values = recording_of(inputs, *self._pilot.record_equations(system, native))
        coefficients = evaluate(program)
        integrals = list(map(self._encoding.unpack, [*system.unknowns(), *self._columns, *others]))
        entries = list(zip(columns.tolist(), values.tolist(), strict=True))
        equations: list[Combination] = []
        for begin, end in pairwise(starts.tolist()):
            # A chosen master has two columns, which its own equation merely equates.
            row: dict[Integral, Rational] = {}
            for column, value in entries[begin:end]:
                integral = integrals[column]
                row[integral] = (
                    row[integral] + coefficients[value] if integral in row else coefficients[value]
                )
            if any(row.values()):
                equations.append({integral: value for integral, value in row.items() if value})
        return equations


def recording_of(
    inputs: Program,
    starts: NDArray[np.uint32],
    operands: NDArray[np.uint32],
    integers: list[tuple[int, int]],
    rows: NDArray[np.uint32],
    columns: NDArray[np.uint32],
    values: NDArray[np.uint32],
    graph: tuple[int, NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint32]] | None,
) -> Recording:
    numbers = {**inputs.integers, **dict(integers)}
    program = Program(inputs.symbols, numbers, starts, operands, Graph(*graph) if graph else None)
    return Recording(program, rows, columns, values)


def select(
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    probe: Probe | None = None,
    is_for_tape: bool = False,
) -> Selection:
    """Run the pilot. With checkpoints a long one, and a long `record` after it, go on after a kill.

    One that `is_for_tape` may take longer to find fewer equations, which then serve one `record` alone.
    """
    return _select(request, targets, (), runtime, probe, is_for_tape)


def find_masters(request: Request, runtime: Runtime) -> tuple[Integral, ...]:
    """Return the masters of all regulated sectors under each family's top."""
    tops = [
        Sector(name, top)
        for name, family in request.families.items()
        for top in declared_tops(family) or [(1 << family.size - family.added) - 1]
    ]
    for notice in dict.fromkeys(omissions(request.topology, tops)):
        runtime.progress.notice(notice)
    return _select(request, pieces(request.definitions, request.targets), tops, runtime).basis


def _seeded_under(far: Collection[Sector], sectors: Sectors) -> Sectors:
    """Let the symmetries replace no sector under these, but only relate its masters."""
    seeded = {
        source: one
        for source, one in sectors.replaced.items()
        if any(source.family == family and not source.lines & ~lines for family, lines in far)
    }
    replaced = {source: one for source, one in sectors.replaced.items() if source not in seeded}
    return replace(sectors, replaced=replaced, relating=(*sectors.relating, *seeded.values()))


def _select(
    request: Request,
    targets: Sequence[Integral],
    tops: Iterable[Sector],
    runtime: Runtime,
    probe: Probe | None = None,
    is_for_tape: bool = False,
) -> Selection:
    runtime.progress.stage("pilot")
    named = [
        *targets,
        *request.masters,
        *(integral for relation in request.topology.relations for integral in relation),
    ]
    if request.definitions:
        named = [part for one in named for part in request.definitions.get(one, (one,))]
    rows = index_rows(named)
    signs = dict(
        zip(zip((one.family for one in named), sector_masks(rows).tolist(), strict=True), named, strict=True)
    )
    require_sound(request.topology, signs.values())
    reached = [
        one.sector
        for one in signs.values()
        if request.families[one.family].zero_conditions or not vanishes(request.families[one.family], one)
    ]
    is_far = (rows.min(axis=1) < -2) & (ranks(rows) >= FAR_RANK)
    far = {named[k].sector for k in np.flatnonzero(is_far).tolist()}.intersection(reached)
    sectors = _seeded_under(far, arrange(request.topology, [*tops, *reached], runtime=runtime))
    given = (
        request.topology.document,
        request.topology.fixed,
        request.topology.symmetries,
        request.masters,
        request.prefer,
    )
    for _ in range(_ATTEMPTS):
        checkpoints = PilotCheckpoints(runtime.checkpoints, (given, named))
        try:
            return Selection(
                request,
                targets,
                sectors,
                probe or Probe.random(request.topology, checkpoints.seed),
                runtime,
                checkpoints,
                is_for_tape,
            )
        except kernel.UnluckyError:
            checkpoints.discard()
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; ask for integrals with fewer dots or numerators") from None
    raise SingularError("the equations are singular")
