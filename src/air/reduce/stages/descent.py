"""The substitutions of a reduction, found sector by sector from the top, and put into stages.

A random sum of the targets flows down, as in the pilot. But each sector has its own choice of equations, and
so of what it hands on. That is why the pilot is asked anew for each level.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.errors import AirError, SingularError
from air.family.integral import Integral
from air.family.zero import vanishes
from air.reduce.pilot.encoding import Probe
from air.reduce.pilot.sectors import arrange
from air.reduce.request import Request
from air.reduce.stages.equations import Equations
from air.reduce.stages.sector import Rules, sector_rules
from air.runtime import Runtime
from air.runtime.checkpoints import source_digest
from air.runtime.seed import next_seed
from air.trace.program import Chain, Program, ProgramBuilder

_ATTEMPTS = 3


class Graph(NamedTuple):
    """Each vertex is a sum of later ones, or one of the `leaves`, or else vanishes.

    Term p belongs to the vertex owners[p], and is the vertex sources[p] times the value values[p].
    """

    roots: list[int]
    """The vertex of each target."""
    leaves: dict[int, Integral]
    program: Program
    owners: NDArray[np.int64]
    sources: NDArray[np.int64]
    values: NDArray[np.int64]
    weights: NDArray[np.int64]
    sectors: NDArray[np.int64]
    """For each term a number of its sector. The values of different sectors have nothing in common."""


def graph_of(request: Request, integrals: Sequence[Integral], runtime: Runtime) -> Graph:
    """Return the substitutions that take the integrals to the masters of the cuts."""
    topology = request.topology
    given = topology.document, topology.fixed, topology.symmetries, request.prefer, request.field.symbols
    runtime = runtime.under("stages", source_digest(), given, integrals)
    seed = runtime.checkpoints.array("seed", lambda: np.array(next_seed()))
    live = [one for one in integrals if not vanishes(request.families[one.family], one)]
    sectors = arrange(topology, {one.sector for one in live}, runtime=runtime)
    for attempt in range(_ATTEMPTS):
        probe = Probe.random(topology, f"{seed} {attempt}")
        equations = Equations(request, sectors, probe)
        factors = RandomPoints(f"{seed} sum").point(len(live), probe.prime)
        flow = dict(zip(map(equations.key, live), factors, strict=True))
        try:
            parts = list(_descend(equations, flow, request, probe, runtime.under(str(seed), attempt)))
        except kernel.UnluckyError:
            continue
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; ask for integrals with fewer dots or numerators") from None
        leaves = {key: equations.integral(key) for key in sorted(flow)}
        return _joined(parts, list(map(equations.key, integrals)), leaves, request)
    raise SingularError("the equations are singular")


def _descend(
    equations: Equations, flow: dict[int, int], request: Request, probe: Probe, runtime: Runtime
) -> Iterator[Rules]:
    """Yield the rules of each sector, and leave in `flow` what they make of it."""
    levels = equations.levels()
    for depth, level in enumerate(levels):
        runtime.progress.stage("pilot")
        shares = equations.shares(flow, level, runtime)
        runtime.progress.stage("stages", len(shares))
        runtime.progress.describe(f"choosing the rules of level {depth + 1} of {len(levels)}", "sectors")
        for key in (key for share in shares for key in share.flow):
            del flow[key]
        for k, share in enumerate(shares):
            arrays = runtime.checkpoints.arrays(
                f"{depth}-{k}",
                lambda: sector_rules(share, request.field, probe).to_arrays(),  # noqa: B023
            )
            rules = Rules.of_arrays(arrays)
            for key, value in zip(rules.keys[len(rules.starts) - 1 :], rules.flow, strict=True):
                if total := (flow.pop(key, 0) + value) % probe.prime:
                    flow[key] = total
            runtime.progress.advance()
            yield rules


def _joined(parts: list[Rules], roots: list[int], leaves: dict[int, Integral], request: Request) -> Graph:
    vertices: dict[object, int] = {}
    for number, rules in enumerate(parts):
        for k, key in enumerate(rules.keys[: len(rules.starts) - 1]):
            vertices[key or (number, k)] = len(vertices)

    def vertex(key: object) -> int:
        return vertices.setdefault(key, len(vertices))

    chain, symbols = Chain(ProgramBuilder(request.field).build()), range(len(request.field.symbols))
    terms = [np.zeros((5, 0), np.int64)]
    for number, rules in enumerate(parts):
        own = np.array([vertex(key or (number, k)) for k, key in enumerate(rules.keys)], np.int64)
        owners = np.repeat(own[: len(rules.starts) - 1], np.diff(rules.starts))
        values = chain.append(rules.program, symbols)[rules.values]
        terms.append(
            np.stack([owners, own[rules.sources], values, rules.weights, np.full_like(values, number)])
        )
    named = {vertex(key): integral for key, integral in leaves.items()}
    return Graph(list(map(vertex, roots)), named, chain.build(), *np.concatenate(terms, axis=1))


def needed(graph: Graph, ends: Iterable[int]) -> NDArray[np.int64]:
    """Return the positions of the terms that lie on a way from a root to one of the vertices `ends`."""
    terms, live, reached = (
        list(enumerate(zip(graph.owners.tolist(), graph.sources.tolist(), strict=True))),
        set(ends),
        set(graph.roots),
    )
    for _, (owner, source) in reversed(terms):
        if source in live:
            live.add(owner)
    kept = []
    for position, (owner, source) in terms:
        if owner in reached and source in live:
            reached.add(source)
            kept.append(position)
    return np.array(kept, np.int64)
