"""One round of the sampled melter: some numerators modulo one prime, from their samples on a shared grid."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.melt.checkpoints import Checkpoints
from air.melt.sampler import Exponents, Numbers, Residues, Sampler

MOST_POINTS = 50_000_000
# Pruning the tape for a chunk costs some tens of samples, and a chunk should take seconds at most.
_CHUNKS, _LEAST_CHUNK, _MOST_CHUNK_WORK = 24, 256, 10**10


@dataclass(frozen=True)
class Layout:
    """What a grid is made from. Numerator k has the shape bounds[shapes[k]]; like ones are adjacent."""

    weights: Exponents
    printed: Exponents
    bounds: Exponents
    shapes: NDArray[np.uint32]

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def of(self, kept: Numbers) -> Layout:
        used, shapes = np.unique(self.shapes[kept], return_inverse=True)
        layout = Layout(self.weights, self.printed, self.bounds[used], shapes.astype(np.uint32))
        if len(kept) == len(self.shapes):
            layout.__dict__["grid"] = self.grid
        return layout

    def forget(self, *names: str) -> None:
        """Free the memory of these cached properties."""
        for name in names:
            self.__dict__.pop(name, None)

    @property
    def grid_bytes(self) -> int:
        """A bit for each shape and point is most of it."""
        return len(self.exponents) * len(self.bounds) // 8

    @cached_property
    def grid(self) -> kernel.Grid:
        counts = np.bincount(self.shapes, minlength=len(self.bounds)).astype(np.uint32)
        return kernel.Grid(self.weights, self.bounds, counts, self.printed, MOST_POINTS)

    @cached_property
    def exponents(self) -> Exponents:
        return self.grid.exponents().reshape(-1, self.weights.shape[1])

    @cached_property
    def masks(self) -> NDArray[np.uint8]:
        return self.grid.masks().view(np.uint8).reshape(len(self.bounds), -1)

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """How many terms each numerator may have."""
        return self.grid.sizes()[self.shapes].astype(np.int64)

    def chunks(self, length: int, least: int = _CHUNKS) -> list[range]:
        """Runs of points, for a tape of this length."""
        points = len(self.exponents)
        size = min(max(points // least, _LEAST_CHUNK), _MOST_CHUNK_WORK // max(length, 1))
        size = max(size // 64, 1) * 64
        return [range(begin, min(begin + size, points)) for begin in range(0, points, size)]

    def wanted(self, chunk: range) -> Numbers:
        """The numerators that have a point in the chunk."""
        return np.flatnonzero(np.count_nonzero(self.masks_of(chunk), axis=1)[self.shapes])

    def masks_of(self, chunk: range) -> NDArray[np.uint8]:
        return np.ascontiguousarray(self.masks[:, chunk.start // 8 : (chunk.stop + 7) // 8])


@dataclass(frozen=True)
class Round:
    """For the outputs `members`. Variable k is the symbol variables[k] to the power strides[k]."""

    members: Numbers
    layout: Layout
    variables: Numbers
    strides: Exponents
    prime: int
    nodes: Residues
    """Of the symbols: a row for each variable."""
    point: Sequence[int]
    """Of the variables, off the grid."""

    def chunks(self, sampler: Sampler, checkpoints: Checkpoints, least: int = _CHUNKS) -> list[range]:
        """A resumed run cuts the grid as the killed one did, though its tape and its workers may differ."""

        def cut() -> Numbers:
            chunks = self.layout.chunks(sampler.length, max(least, _CHUNKS))
            return np.array([0, *(chunk.stop for chunk in chunks)])

        return [range(*ends) for ends in pairwise(checkpoints.array("chunks", cut).tolist())]

    def sample(self, sampler: Sampler, chunk: range) -> Residues:
        """`sampler` is for the members."""
        layout = self.layout
        points = np.ones((len(chunk), len(sampler.field.symbols)), dtype=np.uint64)
        exponents = layout.exponents[chunk.start : chunk.stop]
        points[:, self.variables] = self.nodes[np.arange(len(self.variables)), exponents]
        masks, wanted = layout.masks_of(chunk), layout.wanted(chunk)
        if len(wanted) > 0.97 * len(sampler):
            return sampler.sample(self.prime, points, layout.shapes, masks)
        return sampler.pruned(wanted).sample(self.prime, points, layout.shapes[wanted], masks)

    def interpolate(self, samples: Sequence[tuple[int, Residues]], some: slice, threads: int) -> Residues:
        """The coefficients of some members, one after the other; and then each one's value at `point`."""
        rows = zip(self.nodes.tolist(), self.strides.tolist(), strict=True)
        nodes = np.array(
            [[pow(node, stride, self.prime) for node in row] for row, stride in rows], dtype=np.uint64
        )
        shapes, terms = self.layout.shapes[some], int(self.layout.sizes[some].sum())
        found = np.empty(terms + len(shapes), dtype=np.uint64)
        found[terms:] = self.layout.grid.interpolate(
            self.prime, nodes, shapes, samples, self.point, found[:terms], threads
        )
        return found


Runner = Callable[[Round, Sampler, Checkpoints], Residues]
"""Does a round with the sampler of its members, here or on a cluster, up to Round.interpolate."""


def chunk_name(chunk: range) -> str:
    """Of the checkpoint with its samples."""
    return f"{chunk.start}-{chunk.stop}"


def run_here(work: Round, sampler: Sampler, checkpoints: Checkpoints) -> Residues:
    progress = sampler.progress
    progress.stage("sampling", len(work.layout.exponents))

    def samples() -> Iterator[tuple[int, Residues]]:
        for chunk in work.chunks(sampler, checkpoints):
            name = chunk_name(chunk)
            yield chunk.start, checkpoints.array(name, lambda: work.sample(sampler, chunk))  # noqa: B023
            progress.advance(len(chunk))

    taken = list(samples())
    progress.stage("interpolation")
    return work.interpolate(taken, slice(None), sampler.threads)
