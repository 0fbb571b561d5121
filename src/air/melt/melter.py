"""The one melter: a program's outputs as canonical text, by sampling or exactly, whichever looks cheaper."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.chance import Chance
from air.errors import AirError
from air.melt.checkpoints import Checkpoints, digest
from air.melt.denominators import Slice
from air.melt.interpolation import run_here
from air.melt.outline import outline
from air.melt.program import Program
from air.melt.sampled import Reconstruction, layout_of
from air.melt.sampler import Sampler
from air.options import Options
from air.progress import Progress

_ATTEMPTS = 6


def melt(
    program: Program,
    outputs: Sequence[int] | NDArray[np.uint32],
    dimensions: Sequence[int],
    options: Options,
    progress: Progress,
    scratch: Path | None = None,
    done: Collection[int] = (),
) -> Iterator[tuple[int, bytes]]:
    """Each position in `outputs` with its text, in no fixed order; those in `done` may be left out."""
    if not len(outputs):
        return
    if options.method == "exact" or not program.symbols:
        from air.melt.exact import melt_exactly

        yield from melt_exactly(program, list(map(int, outputs)), options.threads, progress)
        return
    distinct, first, numbers = np.unique(np.asarray(outputs, dtype=np.uint32), return_index=True, return_inverse=True)
    order = np.argsort(first)
    distinct, numbers = distinct[order], np.argsort(order)[numbers]
    positions = np.argsort(numbers, kind="stable").tolist()
    starts = [0, *np.cumsum(np.bincount(numbers)).tolist()]
    progress.stage("tape")
    sampler = Sampler.of(program, distinct, options.threads, progress)
    progress.count("tape", sampler.length)
    progress.count("coefficients", len(distinct))
    memory = options.memory or 1 << 33
    chance = Chance()
    progress.stage("denominators")
    line = Slice(sampler, chance, memory)
    found = outline(sampler, line, dimensions, chance, memory)
    layout = layout_of(found)
    progress.count("terms", int(layout.sizes.sum()))
    progress.count("points", len(layout.exponents))
    progress.count("slots", sampler.main.tape.slots)
    progress.count("factors", len(found.denominators.factors))
    work = Reconstruction(sampler.cleared(found.denominators.clearing(sampler)), found, layout, run_here, memory)
    for number, text in work.texts(np.ones(len(distinct), dtype=bool), "x", Checkpoints(None)):
        for position in positions[starts[number] : starts[number + 1]]:
            yield position, text
    assert not work.misfits
