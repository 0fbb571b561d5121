"""Exact melting: a program evaluated on rational functions, in FLINT."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from air.reconstruct.exact.values import exact_texts
from air.reconstruct.exact.workers import texts_from_workers
from air.runtime import Runtime
from air.runtime.checkpoints import source_digest
from air.trace.program import Program

# A shorter program is mostly over before another process has started.
_LEAST_SHARED_LENGTH = 12_000
# Every process repeats the forward elimination, in time and in memory.
_MOST_PROCESSES = 8

# The cost of one multiply-add, fitted to one- and two-loop families in 4 to 11 symbols.
_SECONDS_IN_PYTHON = 70e-6
_SECONDS_PER_TERM = 50e-9
# Poles that cancel only later can swell the values on the way far beyond the outputs. The outputs do not show
# that, while they do show the sampler's cost: so exact melting has to win clearly.
_CAUTION = 4


def melt_exactly(
    program: Program,
    outputs: Sequence[int],
    runtime: Runtime,
    columns: Sequence[int] = (),
) -> Iterator[tuple[int, bytes]]:
    """Yield each output's position in `outputs` and its canonical text, in no fixed order.

    `columns` numbers the master of each output. Masters are substituted apart, so processes can share them.
    """
    positions: dict[int, list[int]] = defaultdict(list)
    for position, output in enumerate(outputs):
        positions[int(output)].append(position)
    checkpoints = runtime.checkpoints.under(
        source_digest(), program.leaves(), program.starts, program.operands
    )
    masters = sorted(set(columns))
    processes = min(runtime.threads, len(masters), _MOST_PROCESSES)
    if processes > 1 and len(program.operands) // 2 >= _LEAST_SHARED_LENGTH:
        runtime.progress.stage("exact", len(positions))
        turns = {master: k % processes for k, master in enumerate(masters)}
        shares: list[list[int]] = [[] for _ in range(processes)]
        for value, (first, *_) in positions.items():
            shares[turns[columns[first]]].append(value)
        for value, text in texts_from_workers(program, shares, checkpoints):
            yield from ((position, text) for position in positions.pop(value))
            runtime.progress.advance()
    # This also takes over from a process that failed, and raises its error if that was the program's.
    if positions:
        for value, text in exact_texts(program, positions, runtime.progress, checkpoints):
            yield from ((position, text) for position in positions[value])


def predicted_seconds(length: int, terms: NDArray[np.int64], threads: int) -> float:
    """Return a cautious figure for a tape of `length` multiply-adds, whose outputs have at most `terms`
    terms.
    """
    typical = float(np.sqrt(np.mean(np.square(terms, dtype=float))))
    seconds = _CAUTION * length * (_SECONDS_IN_PYTHON + _SECONDS_PER_TERM * typical)
    # About a fifth of the work is the forward elimination.
    return seconds * (0.2 + 0.8 / min(threads, _MOST_PROCESSES))
