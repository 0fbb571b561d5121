"""Checkpoints around the stages of sampling, which themselves know nothing of them.

A stage draws its points from a seed, and so draws the same ones every time. It is resumed by running
it again with functions or a runner that answer from the checkpoints wherever it can.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import count, pairwise
from operator import methodcaller
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from air.algebra.parser import parse_rational
from air.algebra.printing import polynomial_text
from air.algebra.random_points import RandomPoints
from air.algebra.rational import Field
from air.kernel import nested
from air.reconstruct.expanded.degree_bounds import DegreeBounds
from air.reconstruct.expanded.denominators import Denominators
from air.reconstruct.expanded.interpolation import Round, Runner
from air.reconstruct.expanded.prunings import MOST_KEPT_CHUNKS, Prunings
from air.reconstruct.expanded.reconstruction import Reconstruction
from air.runtime.array_file import Arrays
from air.runtime.checkpoints import NOWHERE, Checkpoints, digest, interval
from air.sample.devices import card_for
from air.sample.sampler import Functions, Numbers, Residues

SavedRound = tuple[Round, Checkpoints]
SavingRunner = Callable[[Sequence[SavedRound], Functions], list[Residues]]
"""A runner that keeps the samples of each long round in its checkpoints."""

# Samples that come faster than this are not worth their memory while they wait to be saved.
_BYTES_PER_INTERVAL = 16 << 20
# A chunk begins on one thread, with its points and its tape. So many threads take several chunks at a time.
_THREADS_PER_CHUNK, _MOST_CHUNKS_AT_ONCE = 4, 8
_BYTES_PER_SLOT = 64


@dataclass(frozen=True, eq=False, repr=False)
class _Remembering(Functions):
    """Saves values under their points, which are new in each call, and the same in a resumed run."""

    checkpoints: Checkpoints = NOWHERE

    def values(self, prime: int, points: Residues) -> Residues:
        name, began = digest(prime, points, len(self)), monotonic()
        if saved := self.checkpoints.load(name):
            return saved["values"]
        values = super().values(prime, points)
        if values.nbytes * interval() <= (monotonic() - began) * _BYTES_PER_INTERVAL:
            self.checkpoints.save(name, {"values": values.copy()})
        return values


def resumed_slices(
    stage: Callable[[Functions], Arrays], functions: Functions, memory: int, checkpoints: Checkpoints
) -> Arrays:
    """Return the result of a stage that samples along lines, which on a long tape takes minutes."""

    def anew() -> Arrays:
        slices = checkpoints.under("slices")
        remembering = _Remembering(**vars(functions), checkpoints=slices.under(memory))
        found = stage(remembering if checkpoints.folder else functions)
        slices.discard()
        return found

    return checkpoints.arrays("found", anew)


def bounds_to_arrays(bounds: DegreeBounds) -> Arrays:
    mine, below = vars(bounds).copy(), bounds.denominators._asdict()
    del mine["denominators"]
    texts = np.array([polynomial_text(factor) for factor in below.pop("factors")], dtype=str)
    return {**mine, **below, "factors": texts}


def bounds_from_arrays(arrays: Arrays, field: Field) -> DegreeBounds:
    factors = tuple(parse_rational(text, field).numerator for text in arrays["factors"].tolist())
    below = Denominators(factors, arrays["exponents"], arrays["rows"], arrays["monomials"])
    return DegreeBounds(below, *(arrays[one.name] for one in fields(DegreeBounds)[1:]))


def resumed_rounds(runner: SavingRunner, checkpoints: Checkpoints, at_once: bool = False) -> Runner:
    """Return a runner that does only the rounds whose residues are in no checkpoint.

    Those are kept to the end, since a target that is still open may need any of them. With `at_once`
    they are written without delay, which frees their memory.
    """

    def run(works: Sequence[Round], functions: Functions) -> list[Residues]:
        places = [
            checkpoints.under(work.members, work.prime, work.nodes, work.ansatz.bounds, work.ansatz.shapes)
            for work in works
        ]
        found = {k: saved["values"] for k, here in enumerate(places) if (saved := here.load("residues"))}
        missing = {k: (work, places[k].under("samples")) for k, work in enumerate(works) if k not in found}
        for k, residues in zip(
            missing, runner([*missing.values()], functions) if missing else (), strict=True
        ):
            missing[k][1].discard()
            places[k].save("residues", {"values": residues})
            found[k] = residues
        if at_once:
            checkpoints.flush()
        return [found[k] for k in range(len(works))]

    return run


def chunks_of(work: Round, functions: Functions, checkpoints: Checkpoints, workers: int = 1) -> list[range]:
    """Cut the grid into chunks as a killed run did, though its tape and its workers may have differed."""

    def cut() -> Numbers:
        has_card, is_graph = bool(card_for(functions.device)), bool(functions.main.program.graph)
        chunks = work.ansatz.chunks(functions.length, workers, has_card, is_graph)
        return np.array([0, *(chunk.stop for chunk in chunks)])

    return [range(*ends) for ends in pairwise(checkpoints.array("chunks", cut).tolist())]


def chunk_name(chunk: range) -> str:
    """Return the name of the checkpoint with the chunk's samples."""
    return f"{chunk.start}-{chunk.stop}"


def _for_chunk(
    work: Round, functions: Functions, chunk: range, kept: Prunings | None
) -> tuple[Functions, Numbers, Numbers]:
    """Return a tape for the members that want a chunk, these members, and their places among its outputs."""
    wanted = work.ansatz.wanted(chunk)
    if len(wanted) > 0.97 * len(work.members):
        return functions, wanted, wanted
    if kept:
        pruned, places = kept.covering(work.members[wanted], len(chunk))
        return pruned, wanted, places
    return functions.pruned(wanted), wanted, np.arange(len(wanted))


def run_here(prunings: Prunings, works: Sequence[SavedRound], functions: Functions) -> list[Residues]:
    """Do rounds on this machine, side by side. They share their chunks, and the pruned tapes of these."""
    (first, its_checkpoints), threads = works[0], functions.threads
    functions.progress.stage("sampling", len(works) * len(first.ansatz.exponents))
    chunks = chunks_of(first, functions, its_checkpoints)
    samples = [
        {chunk: saved["values"] for chunk in chunks if (saved := checkpoints.load(chunk_name(chunk)))}
        for _, checkpoints in works
    ]
    functions.progress.advance(sum(len(chunk) for own in samples for chunk in own))
    missing = [
        (chunk, lacking)
        for chunk in chunks
        if (lacking := [k for k, own in enumerate(samples) if chunk not in own])
    ]
    # Each chunk of each round takes the slots of one batch at least.
    room = max(functions.memory // (_BYTES_PER_SLOT * functions.main.code.slots + 1), 1)
    ways = max(min(len(missing), threads // _THREADS_PER_CHUNK, _MOST_CHUNKS_AT_ONCE, room), 1)
    rounds = min(len(works), room // ways)
    memory = functions.memory // (ways * rounds)
    kept = prunings if len(chunks) <= MOST_KEPT_CHUNKS else None
    waiting = iter(missing)

    def sample(_: int) -> None:
        for chunk, lacking in waiting:
            pruned, wanted, places = _for_chunk(first, functions, chunk, kept)
            at = methodcaller("sample", replace(pruned, memory=memory), chunk, wanted, places)
            for some in (lacking[begin : begin + rounds] for begin in range(0, len(lacking), rounds)):
                for k, values in zip(some, nested(at, [works[k][0] for k in some], threads), strict=True):
                    samples[k][chunk] = values
                    works[k][1].save(chunk_name(chunk), {"values": values})
            functions.progress.advance(len(lacking) * len(chunk))

    _ = first.ansatz.masks  # they are made once, and not by each thread
    nested(sample, range(ways), threads)

    def interpolate(k: int) -> Residues:
        pieces = [(chunk.start, samples[k].pop(chunk)) for chunk in chunks]
        return works[k][0].interpolate(pieces, slice(None), threads, functions.memory // len(works))

    functions.progress.stage("interpolation")
    return nested(interpolate, range(len(works)), threads)


def resumed_passes(
    reconstruction: Reconstruction, wanted: NDArray[np.bool_], seed: str, checkpoints: Checkpoints
) -> Iterator[tuple[int, bytes]]:
    """Yield the wanted texts in as many passes as memory demands, cut as a killed run has cut them."""
    waiting = wanted.copy()
    for number in count():
        if not waiting.any():
            return
        here, members = checkpoints.under(number), reconstruction.next_members(np.flatnonzero(waiting))
        if (saved := here.load("members")) and reconstruction.can_hold(saved["values"]):
            members = saved["values"]
        else:
            here.save("members", {"values": members})
        if (owed := waiting[members]).any():
            postponed = yield from reconstruction.texts(members, RandomPoints(f"{seed} {number}"))
            waiting[members[owed & ~np.isin(members, postponed)]] = False
