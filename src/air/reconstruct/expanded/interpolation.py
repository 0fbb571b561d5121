"""One round of the sampled melter: some numerators modulo one prime, from their samples on a shared grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.sample.sampler import Exponents, Functions, Numbers, Residues, distinct_rows

MOST_POINTS = 50_000_000
# Pruning the tape for a chunk costs some tens of samples, and a chunk should take seconds at most.
_CHUNKS, _LEAST_CHUNK, _MOST_CHUNK_WORK = 24, 256, 10**10
_CHUNKS_OF_GRAPH = 4
# With this many Dask queues the chunks, and hands each to the first worker that is free, or that joins.
_CHUNKS_PER_WORKER = 4
# So many points fill a large card twice, and repay putting their tape into levels.
_CHUNK_OF_CARD, _MOST_CARD_WORK = 1 << 14, 10**12
# For each term a thread holds eight residues, and their places in the grid.
_BYTES_TO_INTERPOLATE = 128


@dataclass(frozen=True, eq=False, repr=False)
class Ansatz:
    """Describes a grid. Numerator k has the shape bounds[shapes[k]]; like ones are adjacent."""

    weights: Exponents
    printed: Exponents
    bounds: Exponents
    shapes: NDArray[np.uint32]
    threads: int = field(default=1, kw_only=True)
    """Those that build the grid. A worker of a cluster takes one."""

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__ if name != "threads"}

    def of(self, kept: Numbers) -> Ansatz:
        return self._narrowed(kept)

    def _narrowed(self, kept: Numbers, **more: Any) -> Self:
        used, shapes = np.unique(self.shapes[kept], return_inverse=True)
        ansatz = replace(self, bounds=self.bounds[used], shapes=shapes.astype(np.uint32), **more)
        if len(kept) == len(self.shapes):
            ansatz.__dict__["grid"] = self.grid
        return ansatz

    def forget(self, *names: str) -> None:
        """Free the memory of these cached properties."""
        for name in names:
            self.__dict__.pop(name, None)

    @property
    def grid_bytes(self) -> int:
        """Return the memory of the grid, most of which is a bit for each shape and point."""
        return len(self.exponents) * len(self.bounds) // 8

    @cached_property
    def grid(self) -> kernel.Grid:
        return kernel.Grid(
            self.weights.shape[1], self.weights, self.bounds, self.printed, MOST_POINTS, self.threads
        )

    @cached_property
    def exponents(self) -> Exponents:
        return self.grid.exponents().reshape(-1, self.weights.shape[1])

    @cached_property
    def masks(self) -> NDArray[np.uint8]:
        return self.grid.masks().view(np.uint8).reshape(len(self.bounds), -1)

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """Return how many terms each numerator may have."""
        return self.grid.sizes()[self.shapes].astype(np.int64)

    def chunks(
        self, length: int, workers: int = 1, has_card: bool = False, is_graph: bool = False
    ) -> list[range]:
        """Cut the grid into runs of points, for a tape of this length.

        Threads share one batch of a tape that `is_graph`, so its chunks may be that small.
        """
        points = len(self.exponents)
        # The first points serve the most numerators: of two or three chunks, one would be most of the work.
        smallest = _LEAST_CHUNK if workers == 1 else _LEAST_CHUNK // 2
        size = max(points // max(_CHUNKS, _CHUNKS_PER_WORKER * workers), smallest)
        size = min(size, _MOST_CHUNK_WORK // max(length, 1))
        if has_card:
            size = max(size, min(_CHUNK_OF_CARD, _MOST_CARD_WORK // max(length, 1)))
        size = max(size // 64, 1) * 64
        if is_graph and workers == 1 and not has_card:
            size = min(size, -(-points // (8 * _CHUNKS_OF_GRAPH)) * 8)
        return [range(begin, min(begin + size, points)) for begin in range(0, points, size)]

    def wanted(self, chunk: range) -> Numbers:
        """Return the numerators that have a point in the chunk."""
        return np.flatnonzero(np.count_nonzero(self.masks_of(chunk), axis=1)[self.shapes])

    def masks_of(self, chunk: range) -> NDArray[np.uint8]:
        return np.ascontiguousarray(self.masks[:, chunk.start // 8 : (chunk.stop + 7) // 8])

    @property
    def solving_steps(self) -> int:
        """Return what interpolation costs beyond its share for each term, in multiply-adds of the tape."""
        return 0

    def draw_prime(self, rng: RandomPoints, earlier: int = 0) -> int:
        """Draw the prime of a round, after so many earlier ones."""
        return rng.prime(kernel.MAX_LANE_PRIME)

    def draw_nodes(self, rng: RandomPoints, prime: int) -> Residues:
        """Draw a row of nodes for each variable."""
        count = self.weights.shape[1]
        return rng.residues(count * (int(self.exponents.max()) + 1), prime).reshape(count, -1)

    def node_numbers(self, chunk: range) -> Exponents:
        """Return the nodes' numbers, with a row for each point and a column for each variable."""
        return self.exponents[chunk.start : chunk.stop]

    def points(self, work: Round, chunk: range) -> Residues:
        """Return a row of symbols for each point."""
        points = np.tile(work.origin, (len(chunk), 1))
        points[:, work.variables] = work.nodes[np.arange(len(work.variables)), self.node_numbers(chunk)]
        return points

    def interpolate(
        self, work: Round, samples: Sequence[tuple[int, Residues]], some: slice, found: Residues, threads: int
    ) -> Residues:
        """Write the coefficients of some numerators to `found`, and return their values at the point."""
        nodes = work.variable_nodes(work.nodes.shape[1])
        return self.grid.interpolate(
            work.prime, nodes, len(nodes), self.shapes[some], samples, work.point, found, threads
        )

    def term_source(self, prime: int, point: list[int]) -> tuple[kernel.TermSource, NDArray[np.uint32]]:
        """Return what lifting reads, with the number under which it lists the terms of each numerator."""
        return self.grid.term_source(prime, point), self.shapes


@dataclass(frozen=True, eq=False, repr=False)
class RowAnsatz(Ansatz):
    """A point is a node of the variable `dense`, and numbers for the nodes of all the others.

    A shape is the degree in that variable, and the last such numbers. Coefficients come by falling power.
    """

    variables: int
    dense: int

    @staticmethod
    def grid_of(
        degrees: Exponents, *counts: Numbers
    ) -> tuple[Exponents, Exponents, Exponents, NDArray[np.uint32]]:
        """Return the fields of Ansatz."""
        bounds, shapes = distinct_rows(np.stack([degrees, *(some - 1 for some in counts)], 1, dtype=np.int32))
        printed = np.diag(np.array([1] + [-1] * len(counts), np.int32))
        return abs(printed), printed, bounds, shapes.astype(np.uint32)

    def node_numbers(self, chunk: range) -> Exponents:
        return super().node_numbers(chunk)[:, (np.arange(self.variables) != self.dense).astype(np.intp)]

    def interpolate(
        self, work: Round, samples: Sequence[tuple[int, Residues]], some: slice, found: Residues, threads: int
    ) -> Residues:
        """Interpolate in the dense variable alone."""
        nodes = work.variable_nodes(int(self.bounds[:, 0].max()) + 1)[[self.dense]]
        point = [1] * len(self.weights)
        return self.grid.interpolate(work.prime, nodes, 1, self.shapes[some], samples, point, found, threads)


@dataclass(frozen=True, eq=False, repr=False)
class Round:
    """Interpolates the outputs `members`. Variable k is the symbol variables[k] to the power strides[k]."""

    members: Numbers
    ansatz: Ansatz
    variables: Numbers
    strides: Exponents
    origin: Residues
    """The values of the other symbols."""
    prime: int
    nodes: Residues
    """Of the symbols: a row for each variable."""
    point: list[int]
    """Of the variables, off the grid."""
    finisher: Finisher | None = None

    def sample(self, functions: Functions, chunk: range, wanted: Numbers, places: Numbers) -> Residues:
        """Sample some members on a chunk.

        Member wanted[k] is output places[k] of `functions`. The other outputs get a shape without points.
        """
        ansatz = self.ansatz
        points, masks = ansatz.points(self, chunk), ansatz.masks_of(chunk)
        shapes = np.full(len(functions), len(masks), dtype=np.uint32)
        shapes[places] = ansatz.shapes[wanted]
        return functions.sample(self.prime, points, shapes, np.pad(masks, ((0, 1), (0, 0))))

    def interpolate(
        self, samples: Sequence[tuple[int, Residues]], some: slice, threads: int, memory: int
    ) -> Residues:
        """Return the coefficients of some members in turn, and then each one's value at `point`.

        A finisher turns them into a result of its own. Those of adjacent members can be concatenated.
        So many threads interpolate as have their work space in `memory`.
        """
        sizes = self.ansatz.sizes[some]
        found = np.empty((terms := int(sizes.sum())) + len(sizes), dtype=np.uint64)
        ways = min(threads, max(memory // (_BYTES_TO_INTERPOLATE * int(sizes.max(initial=1))), 1))
        found[terms:] = self.ansatz.interpolate(self, samples, some, found[:terms], ways)
        return self.finisher(self, some, found, threads) if self.finisher else found

    def variable_nodes(self, count: int) -> Residues:
        """Return the first nodes of each variable, rather than of its symbol."""
        rows = zip(self.nodes[:, :count].tolist(), self.strides.tolist(), strict=True)
        return np.array([[pow(x, stride, self.prime) for x in row] for row, stride in rows], dtype=np.uint64)


Finisher = Callable[[Round, slice, Residues, int], Residues]
Runner = Callable[[Sequence[Round], Functions], list[Residues]]
"""Does rounds that differ only in their primes, here or on a cluster, up to Round.interpolate.

It is given the functions of their members.
"""
