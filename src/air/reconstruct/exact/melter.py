"""Exact melting: a program evaluated on rational functions, in FLINT."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from air.reconstruct.costs import MOST_PROCESSES
from air.reconstruct.exact.values import exact_texts
from air.reconstruct.exact.workers import texts_from_workers
from air.runtime import Runtime
from air.runtime.checkpoints import NOWHERE, digest, source_digest
from air.runtime.progress import Progress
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
        jobs = [(program, share, checkpoints) for share in shares]
        for _, value, text in texts_from_workers(jobs, processes):
            yield from ((position, text) for position in positions.pop(value))
            runtime.progress.advance()
    # This also takes over from a process that failed, and raises its error if that was the program's.
    if positions:
        for value, text in exact_texts(program, positions, runtime.progress, checkpoints):
            yield from ((position, text) for position in positions[value])


def melt_each(jobs: Sequence[tuple[Program, Collection[int]]], runtime: Runtime) -> list[dict[int, bytes]]:
    """Return the texts of some outputs of each program. The programs are begun in their order.

    Each has a table of factors of its own, which keeps its arithmetic short.
    """
    checkpoints, progress = runtime.checkpoints.under("each", source_digest()), runtime.progress
    names = [digest(one.leaves(), one.starts, one.operands, sorted(outputs)) for one, outputs in jobs]
    found: list[dict[int, bytes]] = [{} for _ in jobs]
    progress.stage("exact", sum(len(outputs) for _, outputs in jobs))
    for texts, name in zip(found, names, strict=True):
        if kept := checkpoints.load(name):
            texts.update(zip(kept["outputs"].tolist(), kept["texts"].tobytes().split(), strict=True))
            progress.advance(len(texts))

    def owed() -> list[int]:
        return [k for k, (_, outputs) in enumerate(jobs) if len(found[k]) < len(outputs)]

    def take(job: int, value: int, text: bytes) -> None:
        (texts := found[job])[value] = text
        progress.advance()
        if checkpoints.folder and len(texts) == len(jobs[job][1]):
            joined = np.frombuffer(b" ".join(texts.values()), np.uint8)
            checkpoints.save(names[job], {"outputs": np.array(list(texts)), "texts": joined})

    if runtime.threads > 1 and sum(jobs[k][0].size for k in owed()) >= _LEAST_SHARED_LENGTH:
        shared = owed()
        for k, value, text in texts_from_workers(
            [(*jobs[k], NOWHERE) for k in shared], min(runtime.threads, len(shared))
        ):
            take(shared[k], value, text)
    for k in owed():
        for value, text in exact_texts(jobs[k][0], {*jobs[k][1]} - found[k].keys(), Progress(), NOWHERE):
            take(k, value, text)
    return found
