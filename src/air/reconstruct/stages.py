"""The table as a chain of substitutions, whose coefficients are small.

The rows of the targets hold intermediates, K(s,n). Stage s replaces each of its own by a sum of masters and
of intermediates of later stages.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from air import kernel
from air.algebra.coefficient import Coefficient
from air.algebra.random_points import RandomPoints
from air.errors import FaultError
from air.family.integral import Integral, Row, canonical_order
from air.reconstruct.exact.melter import melt_exactly
from air.reconstruct.multiplying import Residues
from air.reconstruct.table import reduce_targets
from air.reduce.pieces import joined, pieces, whole_of
from air.reduce.request import Request, corners
from air.reduce.stages.descent import Graph, graph_of, needed
from air.reduce.tracing import trace_of
from air.runtime import Runtime
from air.trace.trace import Trace

_Terms = Sequence[tuple[Integral, Coefficient]]


class Staged(NamedTuple):
    masters: tuple[Integral, ...]
    rows: list[Row]
    """Those of the targets."""
    name: str
    """That of the intermediates."""
    stages: list[list[Row]]


def reduce_in_stages(
    request: Request, targets: Sequence[Integral], runtime: Runtime, traces: Path | None = None
) -> Staged:
    """Return the stages of the targets, once they have agreed with the trace at a fresh point."""
    request, wanted = replace(request, form="expanded"), pieces(request.definitions, targets)
    trace = trace_of(request, wanted, runtime, traces)
    runtime.progress.count("equations", trace.equations)
    sums = {name: request.definitions[name] for name in wanted if name in request.definitions}
    integrals = sorted(set(request.parts(targets)), key=canonical_order)
    graph = graph_of(request, integrals, runtime)

    # The masters of the cuts may be related, or not be those that were chosen.
    left = [leaf for leaf in graph.leaves.values() if leaf not in trace.masters]
    tops = [one for one in corners(request, targets) if one not in left]
    closing = {}
    if left:
        closing = dict(
            reduce_targets(request.with_masters(trace.masters), left + tops, runtime, done=tops).rows
        )

    roots, name = dict(zip(integrals, graph.roots, strict=True)), _free_name(request)
    chain = _Chain(graph, closing, name, {roots[one] for terms in sums.values() for one in terms})
    stages, rows = chain.melted(runtime), []
    for target in wanted:
        if target in trace.masters or target not in sums:
            one = Coefficient.of(request.field.one)
            own = [(target, one)] if target in trace.masters else chain.terms(roots[target], one)
        else:
            parts = sorted(filter(sums[target].get, sums[target]), key=canonical_order)
            own = [
                term for one in parts for term in chain.terms(roots[one], Coefficient.of(sums[target][one]))
            ]
        rows.append((target, own))
    _check(trace, rows, stages, runtime)
    held = {one for some in (rows, *stages) for _, terms in some for one, _ in terms if one.family != name}
    runtime.progress.count("stages", len(stages))
    return Staged(
        tuple(sorted(held, key=canonical_order)), list(joined(request.definitions, rows)), name, stages
    )


def _free_name(request: Request) -> str:
    """Return K, with as many x after it as it takes to be free, also with `tab` after it for FORM."""
    name, sums = "K", (whole_of(one).family for one in request.definitions)
    taken = [*request.topology.sizes, *request.field.symbols, *sums]
    while any(re.fullmatch(rf"{name}(tab)?", one) for one in taken):
        name += "x"
    return name


class _Chain:
    """Gives each vertex the first stage at which all that hold it are replaced.

    One that nothing holds is the row of its target, unless it is among the `summed`.
    """

    def __init__(self, graph: Graph, closing: Mapping[Integral, _Terms], name: str, summed: set[int]) -> None:
        self._graph, self._rows = graph, dict[int, _Terms]()
        masters = {vertex: leaf for vertex, leaf in graph.leaves.items() if leaf not in closing}
        self._closed = {vertex: closing[leaf] for vertex, leaf in graph.leaves.items() if closing.get(leaf)}
        self._kept = needed(graph, {*masters, *self._closed})
        depths = dict.fromkeys(graph.roots, 0) | dict.fromkeys(summed, 1)
        owners = graph.owners[self._kept].tolist()
        for owner, source in zip(owners, graph.sources[self._kept].tolist(), strict=True):
            depths[source] = max(depths.get(source, 0), depths[owner] + 1)
        self._names, counts = masters, Counter[int]()
        for vertex in sorted({*owners, *self._closed}.intersection(depths)):
            if stage := depths[vertex]:
                counts[stage] += 1
                self._names[vertex] = Integral(name, (stage, counts[stage]))

    def melted(self, runtime: Runtime) -> list[list[Row]]:
        graph, kept, names = self._graph, self._kept, self._names
        symbols, coefficients = graph.program.symbols, {}
        values, first = np.unique(graph.values[kept], return_index=True)
        outputs = values.tolist()
        for k, text in melt_exactly(graph.program, outputs, runtime, graph.sectors[kept][first].tolist()):
            coefficients[outputs[k]] = Coefficient(text, symbols)
        rows = defaultdict(list)
        order = kept[np.lexsort((graph.sources[kept], graph.owners[kept]))]
        columns = (part[order].tolist() for part in (graph.owners, graph.sources, graph.values))
        for owner, source, value in zip(*columns, strict=True):
            rows[owner].append((names[source], coefficients[value]))
        self._rows = {**rows, **self._closed}
        stages = defaultdict[int, list[Row]](list)
        for vertex in sorted(self._rows.keys() & names.keys()):
            stages[names[vertex].indices[0]].append((names[vertex], self._rows[vertex]))
        return [stages[k + 1] for k in range(len(stages))]

    def terms(self, root: int, factor: Coefficient) -> _Terms:
        """Return what stands for a target, times a factor. That is one unless the target is summed."""
        return [(self._names[root], factor)] if root in self._names else self._rows.get(root, [])


def _check(trace: Trace, rows: Sequence[Row], stages: Sequence[Sequence[Row]], runtime: Runtime) -> None:
    runtime.progress.stage("comparing")
    prime = (rng := RandomPoints()).prime(kernel.MAX_LANE_PRIME)
    point = rng.point(len(trace.symbols), prime)
    found = Residues(trace.symbols, point, prime)
    for stage in reversed([rows, *stages]):
        found.add(stage)
    for (target, _), row in zip(rows, trace.dense(trace.masters, [point], prime)[0].tolist(), strict=True):
        if found.of(target) != {master: one for master, one in zip(trace.masters, row, strict=True) if one}:
            raise FaultError(f"the stages of {target} disagree with its trace")
