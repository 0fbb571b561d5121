"""The sampler that runs on a GPU. kernel/gpu/replay.cuh has the method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.sample import card as cards
from air.sample.card import Array, Card
from air.sample.sampler import Functions, Masks, Numbers, Residues, sizes_of
from air.trace.tape import Tape

# A level of about so many multiply-adds keeps a block of threads busy.
LEVEL = 4096
_WORD = 8


@dataclass(frozen=True)
class GpuSampler:
    card: Card

    def sample(
        self, functions: Functions, prime: int, points: Residues, shapes: NDArray[np.uint32], masks: Masks
    ) -> tuple[Residues, Numbers]:
        """Sample as many points at once as the card holds. It raises MemoryError if it is too small."""
        sizes = sizes_of(masks)[shapes]
        values = np.empty(int(sizes.sum()), dtype=np.uint64)
        if 2 * values.nbytes <= self.card.room() or len(points) <= 64:
            return values, self._replay(functions, prime, points, shapes, masks, values)
        half = (len(points) + 127) // 128 * 64
        first, failed = self.sample(functions, prime, points[:half], shapes, masks[:, : half // 8])
        second, more = self.sample(functions, prime, points[half:], shapes, masks[:, half // 8 :])
        counts = sizes_of(masks[:, : half // 8])[shapes]
        is_first = np.repeat(
            np.tile([True, False], len(shapes)), np.stack([counts, sizes - counts], 1).ravel()
        )
        values[is_first], values[~is_first] = first, second
        return values, np.concatenate([failed, more + half])

    def _replay(
        self,
        functions: Functions,
        prime: int,
        points: Residues,
        shapes: NDArray[np.uint32],
        masks: Masks,
        values: Residues,
    ) -> Numbers:
        """Fill in the values, and return the points at which a tape divided by zero."""
        card, main, clearing, count = self.card, functions.main, functions.clearing, len(points)
        main = main.written_out if main.program.graph else main
        words = np.zeros((len(masks), -(-count // 64)), dtype=np.uint64)
        words.view(np.uint8)[:, : -(-count // 8)] = masks[:, : -(-count // 8)]
        bits = np.bitwise_count(words)
        before, sizes = np.cumsum(bits, axis=1, dtype=np.uint32) - bits, sizes_of(masks)[shapes]
        table = len(clearing) if clearing else 0
        first_slot = table + (clearing.levels(LEVEL).slots if clearing else 0)
        slots = first_slot + main.levels(LEVEL).slots
        failed = np.zeros(count, dtype=np.uint64)
        with card.lock:
            job: list[int | Array] = [
                *cards.prime_words(prime),
                *(self._fields(clearing, prime, table) if clearing else [0] * 8),
                *self._fields(main, prime, first_slot),
                *(card.upload(points), count, points.shape[1]),
                *(card.upload(shapes), card.upload(functions.factors) if clearing else 0),
                *(card.upload(np.cumsum(sizes) - sizes), card.upload(words), card.upload(before)),
                *(results := (card.empty(len(values)), card.upload(failed))),
            ]
            most = min(card.processors * cards.REPLAY_BLOCKS, card.room() // (_WORD * cards.TILE * slots))
            if not most:
                raise MemoryError
            # All blocks take about as many tiles.
            tiles = -(-count // cards.TILE)
            blocks = -(-tiles // -(-tiles // most))
            job += card.empty(blocks * cards.TILE * slots), slots
            card.launch("replay_tape", blocks, cards.REPLAY_THREADS, job)
            del job
        card.download(results[0], values, functions.threads)
        card.download(results[1], failed)
        return np.flatnonzero(failed)

    def _fields(self, tape: Tape, prime: int, first_slot: int) -> list[int | Array]:
        levels = tape.levels(LEVEL)
        code, constants = tape.at(prime)
        assert isinstance(code, kernel.Tape)
        constants = constants[levels.constants]
        arrays = [
            self.card.upload(one) for one in (levels.words, levels.starts, levels.borders, code.numbers)
        ]
        return [*arrays, self.card.upload(constants), len(levels.borders) - 1, len(constants), first_slot]
