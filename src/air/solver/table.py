"""The reductions of a list of targets."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from air.family.dimensions import mass_dimensions
from air.family.integral import Integral
from air.family.topology import Topology
from air.melt import melter
from air.melt.program import Program
from air.options import Options
from air.pilot.selection import Selection, select
from air.progress import Progress
from air.solver.crossing import Crossed, shares
from air.solver.factorized import factorized_masters, watched

Row = tuple[Integral, list[tuple[Integral, bytes]]]


_SECONDS_PER_FILE = 5e-5


class Table(NamedTuple):
    masters: tuple[Integral, ...]
    rows: Iterator[Row]
    """In no fixed order. The work is done as they are taken."""


class Prediction(NamedTuple):
    equations: int
    tape: int
    samples: int
    memory: int
    seconds: float


def reduce_targets(
    topology: Topology,
    targets: Sequence[Integral],
    options: Options,
    progress: Progress,
    scratch: Path | None = None,
    done: Collection[Integral] = (),
) -> Table:
    selection = _selection(topology, targets, options, progress)
    rows = _rows(selection, options, progress, scratch, set(done))
    return Table(selection.masters, watched(rows, progress) if options.basis == "factorized" else rows)


def _selection(
    topology: Topology, targets: Sequence[Integral], options: Options, progress: Progress
) -> Selection | Crossed:
    if options.basis == "factorized":
        topology = replace(topology, masters=factorized_masters(topology, targets, options, progress))
    return (Crossed if shares(topology, targets) else select)(topology, targets, options, progress)


def predict(
    topology: Topology, targets: Sequence[Integral], options: Options, progress: Progress
) -> Prediction:
    """Runs the pilot and the slices, which are a small part of a long run."""
    began = perf_counter()
    selection = _selection(topology, targets, options, progress)
    progress.stage("tape")
    program, _, _, values = selection.record(targets, False)
    found = melter.predict(program, values, mass_dimensions(topology), options, progress)
    seconds = perf_counter() - began + found.seconds + _SECONDS_PER_FILE * len(targets)
    return Prediction(len(selection.system), found.tape, found.samples, found.memory, seconds)


def _rows(
    selection: Selection | Crossed,
    options: Options,
    progress: Progress,
    scratch: Path | None,
    done: set[Integral],
) -> Iterator[Row]:
    targets, symbols = selection.targets, selection.topology.field.symbols
    progress.count("equations", len(selection.system))
    progress.count("seeded", selection.seeded)
    progress.stage("tape")
    program, starts, columns, values = selection.record(targets, melter.is_exact(symbols, options))
    basis, dimensions = selection.basis, mass_dimensions(selection.topology)
    bounds, missing = starts.tolist(), np.diff(starts).tolist()
    owners = np.repeat(np.arange(len(targets)), missing).tolist()
    masters = [basis[column] for column in columns.tolist()]
    texts = [b""] * len(values)
    yield from (
        (target, [])
        for target, count in zip(targets, missing, strict=True)
        if not count and target not in done
    )
    finished = [position for position, row in enumerate(owners) if targets[row] in done] if done else []

    def for_exact() -> tuple[Program, NDArray[np.uint32]]:
        progress.stage("tape")
        recording = selection.record(targets, True)
        return recording.program, recording.values

    for position, text in melter.melt(
        program, values, dimensions, options, progress, scratch, finished, for_exact, columns.tolist()
    ):
        texts[position], row = text, owners[position]
        missing[row] -= 1
        if not missing[row]:
            begin, end = bounds[row], bounds[row + 1]
            if targets[row] not in done:
                yield targets[row], list(zip(masters[begin:end], texts[begin:end], strict=True))
            texts[begin:end] = [b""] * (end - begin)
