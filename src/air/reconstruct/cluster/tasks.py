"""What runs on a worker. Its input is plain data, which it compiles for its own processor and keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from air.errors import AirError
from air.reconstruct.expanded.interpolation import Ansatz, Round
from air.reconstruct.expanded.prunings import Prunings
from air.runtime import Device, Runtime
from air.runtime.progress import Progress
from air.sample import functions_of
from air.sample.dask import RELEASE
from air.sample.devices import check_device
from air.sample.sampler import Clearing, Residues, sizes_of
from air.trace.program import Program
from air.trace.tape import Tape


@dataclass(frozen=True)
class Source:
    name: str
    program: Program
    outputs: NDArray[np.uint32]
    clearing: Clearing
    device: Device
    release: str = RELEASE


@dataclass(frozen=True)
class Order:
    """Part k of the round's members, from borders[k] up to borders[k + 1], is interpolated in one task."""

    name: str
    work: Round
    borders: Sequence[int]


class Piece(NamedTuple):
    """The samples of one part in one chunk, and the multiply-adds that are counted with them."""

    samples: Residues
    steps: int


_lock = Lock()
_tapes: dict[str, Prunings] = {}
_orders: dict[str, Round] = {}
# Several clients may share a worker, and one that is killed does not tidy up.
_MOST_KEPT = 4


def forget(prefix: str) -> None:
    for kept in (_tapes, _orders):
        for name in list(kept):
            if name.startswith(prefix):
                kept.pop(name, None)


def _prepared(tape: Source, order: Order) -> tuple[Round, Prunings]:
    if tape.release != RELEASE:
        raise AirError(f"it has air {RELEASE}, and not {tape.release}")
    check_device(runtime := Runtime(device=tape.device))
    with _lock:
        prunings = _tapes.pop(tape.name, None)
        if prunings is None:
            prunings = Prunings(
                functions_of(Tape.of(tape.program, tape.outputs), runtime).cleared(tape.clearing)
            )
        work = _orders.pop(order.name, None)
        if work is None:
            forget(f"{tape.name}-")
            work = order.work
            _ = work.ansatz.exponents  # the grid is built once, and not by each thread
        _tapes[tape.name], _orders[order.name] = prunings, work
        for kept in (_tapes, _orders):
            for name in list(kept)[:-_MOST_KEPT]:
                kept.pop(name, None)
        return work, prunings


def pieces(
    samples: Residues, ansatz: Ansatz, chunk: range, borders: Sequence[int], steps: int
) -> list[Piece]:
    """Cut a chunk's samples into parts.

    A chunk holds its members' samples one after the other, so a part is a slice of it.
    """
    counts = sizes_of(ansatz.masks_of(chunk))[ansatz.shapes]
    cuts = np.concatenate([[0], np.cumsum(counts)])[list(borders)].tolist()
    return [Piece(samples[begin:end], 0 if k else steps) for k, (begin, end) in enumerate(pairwise(cuts))]


def sample(chunk: range, tape: Source, order: Order) -> list[Piece]:
    work, prunings = _prepared(tape, order)
    wanted, progress = work.ansatz.wanted(chunk), Progress()
    functions, places = prunings.covering(work.members[wanted], len(chunk))
    samples = work.sample(replace(functions, progress=progress), chunk, wanted, places)
    return pieces(samples, work.ansatz, chunk, order.borders, progress.counts["multiply-adds"])


def interpolate(
    part: int, taken: Sequence[Piece], starts: Sequence[int], tape: Source, order: Order
) -> tuple[Residues, int]:
    """Do what `Round.interpolate` does, and return the multiply-adds of the pieces too."""
    work, _ = _prepared(tape, order)
    # Arrays come off the wire at any address.
    samples = [
        (start, np.require(one[0], requirements=["A", "C"])) for start, one in zip(starts, taken, strict=True)
    ]
    some = slice(order.borders[part], order.borders[part + 1])
    return work.interpolate(samples, some, 1, 0), sum(steps for _, steps in taken)
