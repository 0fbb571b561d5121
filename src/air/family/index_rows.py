"""Long lists of integrals as one matrix, for what would be slow to ask of each."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby
from struct import Struct

import numpy as np
from numpy.typing import NDArray

from air.family.integral import Integral

WIDTH = 32


@cache
def _layout(size: int) -> Struct:
    return Struct(f"{size}b{WIDTH - size}x")


def index_rows(integrals: Sequence[Integral]) -> NDArray[np.int8]:
    """Return a row of indices for each integral, filled up with zeros."""
    data = b"".join([_layout(len(indices)).pack(*indices) for _, indices in integrals])
    return np.frombuffer(data, dtype=np.int8).reshape(-1, WIDTH)


def ranks(rows: NDArray[np.int8]) -> NDArray[np.int64]:
    return np.asarray(-np.minimum(rows, 0).sum(axis=1, dtype=np.int64))


def sector_masks(rows: NDArray[np.int8]) -> NDArray[np.uint32]:
    return np.packbits(rows > 0, axis=1, bitorder="little").view("<u4").ravel()


def family_runs(integrals: Sequence[Integral]) -> list[tuple[str, int, int]]:
    """Return what the rows leave out: for each run of one family its name, its size and the run's length."""
    kinds = [(family, len(indices)) for family, indices in integrals]
    return [(*kind, len(list(run))) for kind, run in groupby(kinds)]


def integrals_of(rows: NDArray[np.int8], runs: Iterable[tuple[str, int, int]]) -> list[Integral]:
    found: list[Integral] = []
    for family, size, count in runs:
        found += [
            Integral(family, tuple(row)) for row in rows[len(found) : len(found) + count, :size].tolist()
        ]
    return found
