"""The table as a chain of substitutions, whose coefficients are small.

The rows of the targets hold intermediates, K(s,n). Stage s replaces each of its own by a sum of masters and
of intermediates of later stages.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from air import kernel
from air.algebra.coefficient import Coefficient
from air.algebra.random_points import RandomPoints
from air.errors import FaultError
from air.family.integral import Integral, Row, canonical_order
from air.reconstruct.exact.melter import melt_each
from air.reconstruct.multiplying import Residues
from air.reconstruct.prediction import Costs, Prediction
from air.reconstruct.table import reduce_targets
from air.reduce.pieces import joined, pieces, whole_of
from air.reduce.request import Request, corners
from air.reduce.stages.descent import Substitutions, needed, substitutions_of
from air.reduce.tracing import trace_of
from air.runtime import Runtime
from air.runtime.resources import peak_memory
from air.trace.program import Program
from air.trace.trace import Numbers, Trace

_Terms = Sequence[tuple[Integral, Coefficient]]

# A prediction melts the sectors that stand at these shares of all terms.
_TRIED = 0.25, 0.5, 0.75
# For a term of a rule to be named, checked and written, as measured on the double pentagon at rank 4.
_SECONDS_PER_TERM, _BYTES_PER_TERM, _COPIES = 1e-5, 300, 2
# For the processes of exact melting to start, as measured on the ttj pentabox at rank 2.
_SECONDS_TO_START = 0.45
# Most of the prediction is time that has passed already, so it errs by more upwards.
_LEEWAYS = 0.7, 2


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
    found = substitutions_of(request, integrals, runtime)

    # The masters of the cuts may be related, or not be those that were chosen.
    left = [leaf for leaf in found.leaves.values() if leaf not in trace.masters]
    tops = [one for one in corners(request, targets) if one not in left]
    closing = {}
    if left:
        closing = dict(
            reduce_targets(request.with_masters(trace.masters), left + tops, runtime, done=tops).rows
        )

    roots, name = dict(zip(integrals, found.roots, strict=True)), _free_name(request)
    chain = _Chain(found, closing, name, {roots[one] for terms in sums.values() for one in terms})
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

    def __init__(
        self, found: Substitutions, closing: Mapping[Integral, _Terms], name: str, summed: set[int]
    ) -> None:
        self._found, self._rows = found, dict[int, _Terms]()
        masters = {vertex: leaf for vertex, leaf in found.leaves.items() if leaf not in closing}
        self._closed = {vertex: closing[leaf] for vertex, leaf in found.leaves.items() if closing.get(leaf)}
        self._kept = needed(found, {*masters, *self._closed})
        depths = dict.fromkeys(found.roots, 0) | dict.fromkeys(summed, 1)
        owners = found.owners[self._kept].tolist()
        for owner, source in zip(owners, found.sources[self._kept].tolist(), strict=True):
            depths[source] = max(depths.get(source, 0), depths[owner] + 1)
        self._names, counts = masters, Counter[int]()
        for vertex in sorted({*owners, *self._closed}.intersection(depths)):
            if stage := depths[vertex]:
                counts[stage] += 1
                self._names[vertex] = Integral(name, (stage, counts[stage]))

    def melted(self, runtime: Runtime) -> list[list[Row]]:
        found, kept, names = self._found, self._kept, self._names
        jobs, coefficients = _jobs(found, kept), {}
        for (sector, (program, _)), texts in zip(
            jobs.items(), melt_each(list(jobs.values()), runtime), strict=True
        ):
            coefficients[sector] = {
                value: Coefficient(text, program.symbols) for value, text in texts.items()
            }
        rows = defaultdict(list)
        order = kept[np.lexsort((found.sources[kept], found.owners[kept]))]
        columns = (
            part[order].tolist() for part in (found.owners, found.sources, found.sectors, found.values)
        )
        for owner, source, sector, value in zip(*columns, strict=True):
            rows[owner].append((names[source], coefficients[sector][value]))
        self._rows = {**rows, **self._closed}
        stages = defaultdict[int, list[Row]](list)
        for vertex in sorted(self._rows.keys() & names.keys()):
            stages[names[vertex].indices[0]].append((names[vertex], self._rows[vertex]))
        return [stages[k + 1] for k in range(len(stages))]

    def terms(self, root: int, factor: Coefficient) -> _Terms:
        """Return what stands for a target, times a factor. That is one unless the target is summed."""
        return [(self._names[root], factor)] if root in self._names else self._rows.get(root, [])


def _jobs(found: Substitutions, kept: Numbers) -> dict[int, tuple[Program, list[int]]]:
    """Return each sector's program with the values that these terms need, the one with most terms first."""
    borders = np.searchsorted(found.sectors[kept], np.arange(len(found.programs) + 1))
    return {
        k: (found.programs[k], np.unique(found.values[kept[borders[k] : borders[k + 1]]]).tolist())
        for k in sorted(range(len(found.programs)), key=found.terms.__getitem__, reverse=True)
    }


def predict_stages(request: Request, targets: Sequence[Integral], runtime: Runtime) -> Prediction:
    """Choose all rules, melt those of a few typical sectors, and scale that up to the others."""
    began = perf_counter()
    trace_of(request, pieces(request.definitions, targets), runtime)
    found = substitutions_of(request, sorted(set(request.parts(targets)), key=canonical_order), runtime)
    jobs = _jobs(found, kept := needed(found, found.leaves))
    spent, memory = perf_counter() - began, peak_memory()
    runtime.progress.stage("exact")
    shares = np.cumsum([found.terms[k] for k in jobs])
    tried = {list(jobs)[np.searchsorted(shares, shares[-1] * share)] for share in _TRIED if jobs}
    began = perf_counter()
    size = sum(
        len(text) for texts in melt_each([jobs[k] for k in tried], Runtime()) for text in texts.values()
    )
    more = sum(found.terms) / max(sum(found.terms[k] for k in tried), 1)
    melting = (perf_counter() - began) * more
    melting = min(melting / runtime.threads + _SECONDS_TO_START, melting)
    seconds = spent + melting + _SECONDS_PER_TERM * len(kept)
    memory += round(_BYTES_PER_TERM * len(kept) + _COPIES * size * more)
    counts = len(np.unique(found.owners[kept])), sum(program.size for program in found.programs), 0
    least, most = (Costs(*counts, round(memory * x), seconds * x) for x in _LEEWAYS)
    return Prediction(least, most)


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
