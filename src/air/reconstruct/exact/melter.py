"""Exact melting: a program evaluated on rational functions, in FLINT."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from air.reconstruct.costs import MOST_PROCESSES
from air.reconstruct.exact.values import exact_texts
from air.reconstruct.exact.workers import texts_from_workers
from air.runtime import Runtime
from air.runtime.checkpoints import source_digest
from air.trace.program import Program

# A shorter program is mostly over before another process has started.
_LEAST_SHARED_LENGTH = 12_000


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
    processes = min(runtime.threads, len(masters), MOST_PROCESSES)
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
