"""The reductions of a list of targets."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from air.family.dimensions import mass_dimensions
from air.family.integral import Integral
from air.family.topology import Topology
from air.melt.melter import melt
from air.options import Options
from air.pilot.selection import Selection, select
from air.progress import Progress

Row = tuple[Integral, list[tuple[Integral, bytes]]]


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
    selection = select(topology, targets, options, progress)
    return Table(selection.masters, _rows(selection, options, progress, scratch, set(done)))


def predict(topology: Topology, targets: Sequence[Integral], options: Options, progress: Progress) -> Prediction:
    raise NotImplementedError


def _rows(
    selection: Selection, options: Options, progress: Progress, scratch: Path | None, done: set[Integral]
) -> Iterator[Row]:
    targets = selection.targets
    progress.count("equations", len(selection.system))
    progress.count("seeded", selection.seeded)
    progress.stage("tape")
    program, starts, columns, values = selection.record(targets, options.method == "exact")
    basis, dimensions = selection.basis, mass_dimensions(selection.topology)
    bounds, missing = starts.tolist(), np.diff(starts).tolist()
    owners = np.repeat(np.arange(len(targets)), missing).tolist()
    masters = [basis[column] for column in columns.tolist()]
    texts = [b""] * len(values)
    yield from ((target, []) for target, count in zip(targets, missing, strict=True) if not count and target not in done)
    for position, text in melt(program, values, dimensions, options, progress, scratch):
        texts[position], row = text, owners[position]
        missing[row] -= 1
        if not missing[row]:
            begin, end = bounds[row], bounds[row + 1]
            if targets[row] not in done:
                yield targets[row], list(zip(masters[begin:end], texts[begin:end], strict=True))
            texts[begin:end] = [b""] * (end - begin)
