"""The ends of the rounds of `--form apart`.

They are plain data, and run wherever the samples were interpolated. So a cluster sends back only short texts.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from air.algebra.multivariate_apart import Images
from air.reconstruct.apart.fitting import Earlier, Fitting
from air.reconstruct.apart.splitting import Splitting
from air.reconstruct.expanded.interpolation import Round
from air.sample.cpu import Residues

_UNFIT, _IMAGE, _FINISHED = range(3)

Outcome = bytes | Residues | None
"""A finished text or outline, or the image modulo the round's prime, or nothing if the ansatz was wrong."""


@dataclass(frozen=True)
class Outlining:
    """Ends a round in the outlines of its members."""

    splitting: Splitting

    def __call__(self, work: Round, some: slice, found: Residues, threads: int) -> Residues:
        images = self.splitting.images(work, some, found, threads)
        alphabet = self.splitting.poles.alphabet().native
        members = range(len(work.members))[some]
        return _packed(alphabet.outline(images.pop(k)) if k in images else None for k in members)


@dataclass(frozen=True)
class Spelling:
    """Ends a round in the texts of those members that have these values at a point, modulo another prime."""

    source: Splitting | Fitting
    earlier: Earlier
    prime: int
    point: Sequence[int]
    values: Residues

    def __call__(self, work: Round, some: slice, found: Residues, threads: int) -> Residues:
        new = self.source.images(work, some, found, threads)
        images = Images(self.source.poles.alphabet(), self.prime, self.point, self.values, threads)
        for prime, earlier in zip(*self.earlier, strict=True):
            images.add(prime, {member: earlier[member] for member in new})
        images.add(work.prime, new)
        texts = images.texts()
        return _packed(texts.get(k, new.get(k)) for k in range(len(work.members))[some])


def _packed(outcomes: Iterable[Outcome]) -> Residues:
    """Each outcome is a word with its length in bytes and its kind, and then those bytes in whole words."""
    pieces: list[bytes] = []
    for one in outcomes:
        if isinstance(one, np.ndarray):
            kind, data = _IMAGE, one.tobytes()
        else:
            kind, data = (_UNFIT, b"") if one is None else (_FINISHED, one)
        pieces += np.uint64(4 * len(data) + kind).tobytes(), data, bytes(-len(data) % 8)
    return np.frombuffer(b"".join(pieces), dtype=np.uint64)


def unpacked(words: Residues) -> Iterator[Outcome]:
    start = 0
    while start < len(words):
        size, kind = divmod(int(words[start]), 4)
        data = words[start + 1 : (start := start + 1 + (size + 7) // 8)]
        yield data.copy() if kind == _IMAGE else data.tobytes()[:size] if kind == _FINISHED else None
