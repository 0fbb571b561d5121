"""The substitutions of a reduction, found sector by sector from the top, and put into stages.

A random sum of the targets flows down, as in the pilot. But each sector has its own choice of equations, and
so of what it hands on. That is why the pilot is asked anew for each level.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from operator import call
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.errors import AirError, SingularError
from air.family.integral import Integral
from air.family.zero import vanishes
from air.reduce.pilot.encoding import Encoding, Probe
from air.reduce.pilot.sectors import Sectors, arrange
from air.reduce.request import Request
from air.reduce.stages.equations import Flow, Rules, level_tasks, levels_of
from air.runtime import Runtime
from air.runtime.checkpoints import source_digest
from air.runtime.pool import mapped
from air.runtime.seed import next_seed
from air.trace.program import Program

_ATTEMPTS = 3


class Substitutions(NamedTuple):
    """Each vertex is a sum of later ones, or one of the `leaves`, or else vanishes.

    Term p belongs to the vertex owners[p], and is the vertex sources[p] times a value of a sector's program.
    """

    roots: list[int]
    """The vertex of each target."""
    leaves: dict[int, Integral]
    programs: list[Program]
    terms: list[int]
    """About how many the values of each program have."""
    owners: NDArray[np.int64]
    sources: NDArray[np.int64]
    sectors: NDArray[np.int64]
    values: NDArray[np.int64]


def substitutions_of(request: Request, integrals: Sequence[Integral], runtime: Runtime) -> Substitutions:
    """Return the substitutions that take the integrals to the masters of the cuts."""
    topology = request.topology
    given = topology.document, topology.fixed, topology.symmetries, request.prefer, request.field.symbols
    runtime = runtime.under("stages", source_digest(), given, integrals)
    seed = runtime.checkpoints.array("seed", lambda: np.array(next_seed()))
    live = [one for one in integrals if not vanishes(request.families[one.family], one)]
    sectors = arrange(topology, {one.sector for one in live}, runtime=runtime)
    for attempt in range(_ATTEMPTS):
        encoding = Encoding(topology, Probe.random(topology, f"{seed} {attempt}"))
        factors = RandomPoints(f"{seed} sum").point(len(live), encoding.prime)
        flow = dict(zip(map(encoding.pack, live), factors, strict=True))
        try:
            parts = list(_descend(request, sectors, encoding, flow, runtime.under(str(seed), attempt)))
        except kernel.UnluckyError:
            continue
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; ask for integrals with fewer dots or numerators") from None
        leaves = {key: encoding.unpack(key) for key in sorted(flow)}
        return _joined(parts, list(map(encoding.pack, integrals)), leaves)
    raise SingularError("the equations are singular")


def _descend(
    request: Request, sectors: Sectors, encoding: Encoding, flow: Flow, runtime: Runtime
) -> Iterator[Rules]:
    """Yield the rules of each sector, and leave in `flow` what they make of it."""
    levels, checkpoints, progress = levels_of(sectors), runtime.checkpoints, runtime.progress
    for depth, level in enumerate(levels):
        progress.stage("pilot")
        tasks = {
            f"{depth}-{k}": task
            for k, task in enumerate(level_tasks(request, sectors, encoding, level, flow, runtime))
        }
        progress.stage("stages", len(tasks))
        progress.describe(f"choosing the rules of level {depth + 1} of {len(levels)}", "sectors")
        kept = {name: arrays for name in tasks if (arrays := checkpoints.load(name))}
        found = mapped(call, [task for name, task in tasks.items() if name not in kept], runtime.threads)
        for name in tasks:
            rules = Rules.of_arrays(kept[name]) if name in kept else next(found)
            if name not in kept:
                checkpoints.save(name, rules.to_arrays())
            for integral, value in zip(rules.integrals[::-1], rules.flow[::-1].tolist(), strict=False):
                if total := (flow.pop(integral, 0) + value) % encoding.prime:
                    flow[integral] = total
            progress.advance()
            yield rules


def _joined(parts: list[Rules], roots: list[bytes], leaves: dict[bytes, Integral]) -> Substitutions:
    firsts = np.cumsum([0, *(len(rules.starts) - 1 for rules in parts)]).tolist()
    vertices: dict[bytes, int] = {}
    for first, rules in zip(firsts, parts, strict=False):
        named = zip(rules.integrals, rules.named.tolist(), strict=True)
        vertices |= {integral: first + k for integral, k in named if k < len(rules.starts) - 1}
    fresh = count(firsts[-1])

    def vertex(integral: bytes) -> int:
        return vertices[integral] if integral in vertices else vertices.setdefault(integral, next(fresh))

    terms = [np.zeros((4, 0), np.int64)]
    for number, rules in enumerate(parts):
        own = np.arange(*firsts[number : number + 2])
        left = rules.integrals[len(rules.named) - len(rules.flow) :]
        sources = np.array([*own, *map(vertex, left)], np.int64)[rules.sources]
        owners = np.repeat(own, np.diff(rules.starts))
        terms.append(np.stack([owners, sources, np.full_like(owners, number), rules.values]))
    ends = {vertex(packed): integral for packed, integral in leaves.items()}
    return Substitutions(
        list(map(vertex, roots)),
        ends,
        [rules.program for rules in parts],
        [int(rules.terms[0]) for rules in parts],
        *np.concatenate(terms, axis=1),
    )


def needed(found: Substitutions, ends: Iterable[int]) -> NDArray[np.int64]:
    """Return the positions of the terms that lie on a way from a root to one of the vertices `ends`."""
    terms = list(enumerate(zip(found.owners.tolist(), found.sources.tolist(), strict=True)))
    live, reached = set(ends), set(found.roots)
    for _, (owner, source) in reversed(terms):
        if source in live:
            live.add(owner)
    kept = []
    for position, (owner, source) in terms:
        if owner in reached and source in live:
            reached.add(source)
            kept.append(position)
    return np.array(kept, np.int64)
