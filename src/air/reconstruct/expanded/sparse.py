"""Sparse interpolation, for many variables: Zippel's method finds the monomials one variable at a time.

The others are held fixed meanwhile. The first variable, as a rule `d`, comes last and is left dense.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct import costs
from air.reconstruct.expanded.degree_bounds import DegreeBounds
from air.reconstruct.expanded.interpolation import Round, RowAnsatz, Runner
from air.reconstruct.expanded.lifting import runs
from air.sample.sampler import Exponents, Functions, Numbers, Residues

# The transforms need roots of unity of twice the order of T.
_ROOTS_OF_UNITY = 1 << 23
# Modulo such primes, 1/2^k looks like a small integer. An ordinary one now and then exposes it.
_PRIMES_PER_ORDINARY = 8
_BYTES_PER_TERM = 128


@dataclass(frozen=True, eq=False, repr=False)
class SparseAnsatz(RowAnsatz):
    """Numerator k has the rows starts[k]:starts[k + 1] of `support`, times powers of the variable `dense`.

    The nodes of the others are powers of one point. The variables `held` have one value throughout.
    """

    support: Exponents
    starts: NDArray[np.int64]
    held: tuple[int, ...]
    symbols: Exponents
    """As DegreeBounds.printed."""

    def __getstate__(self) -> dict[str, object]:
        # The support is most of what goes to a cluster.
        narrow = self.support.astype(np.min_scalar_type(int(self.support.max(initial=0))))
        return {**super().__getstate__(), "support": narrow}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, support=state["support"].astype(np.int32))

    @staticmethod
    def around(
        support: Exponents, counts: Numbers, degree_bounds: DegreeBounds, dense: int, held: Sequence[int]
    ) -> SparseAnsatz:
        starts = np.concatenate([[0], np.cumsum(counts)])
        grid = *RowAnsatz.grid_of(degree_bounds.bounds[:, dense], counts), support.shape[1], dense
        return SparseAnsatz(*grid, support, starts, tuple(held), degree_bounds.printed)

    def of(self, kept: Numbers) -> SparseAnsatz:
        counts = np.diff(self.starts)[kept]
        starts = np.concatenate([[0], np.cumsum(counts)])
        rows = np.arange(starts[-1]) + np.repeat(self.starts[kept] - starts[:-1], counts)
        return self._narrowed(kept, support=self.support[rows], starts=starts)

    @cached_property
    def native(self) -> kernel.Support:
        degrees, starts = self.bounds[self.shapes, 0], self.starts.astype(np.uint64)
        return kernel.Support(self.variables, self.support, starts, degrees, self.dense, self.symbols)

    @property
    def solving_steps(self) -> int:
        return costs.solving_steps(*self.bounds[self.shapes].T.astype(float) + 1)

    def draw_prime(self, rng: RandomPoints, earlier: int = 0) -> int:
        is_ordinary = self.bounds[:, 1].max() < kernel.LEAST_TREE or (earlier + 1) % _PRIMES_PER_ORDINARY == 0
        return rng.prime(kernel.MAX_LANE_PRIME, 2 if is_ordinary else _ROOTS_OF_UNITY)

    def draw_nodes(self, rng: RandomPoints, prime: int) -> Residues:
        length = int(self.bounds.max()) + 1
        roots = nodes = rng.residues(self.support.shape[1], prime).reshape(-1, 1)
        while nodes.shape[1] < length:
            higher = kernel.multiply(nodes, np.repeat(nodes[:, -1], nodes.shape[1]), prime)
            nodes = np.hstack([nodes, higher.reshape(nodes.shape)])
        nodes = nodes[:, :length].copy()
        nodes[list(self.held)], nodes[self.dense] = roots[list(self.held)], rng.residues(length, prime)
        return nodes

    def interpolate(
        self, work: Round, samples: Sequence[tuple[int, Residues]], some: slice, found: Residues, threads: int
    ) -> Residues:
        values, roots = super().interpolate(work, samples, some, found, threads), work.variable_nodes(1)
        self.native.solve(
            work.prime, roots[:, 0].tolist(), some.start or 0, work.point, found, values, threads
        )
        return values

    def term_source(self, prime: int, point: list[int]) -> tuple[kernel.TermSource, NDArray[np.uint32]]:
        return self.native.term_source(prime, point), np.arange(len(self.shapes), dtype=np.uint32)


def find_sparse_ansatz(
    functions: Functions, degree_bounds: DegreeBounds, runner: Runner, rng: RandomPoints, memory: int
) -> SparseAnsatz | None:
    """Find the terms of these numerators, or None if solving would outweigh sampling."""
    count = len(degree_bounds.variables)
    waiting = [*sorted(range(1, count), key=lambda k: -int(degree_bounds.bounds[:, k].max())), 0]
    support, owners = np.zeros((len(functions), count), dtype=np.int32), np.arange(len(functions))
    while True:
        if len(waiting) == 1:
            support = support[np.lexsort([*-(degree_bounds.printed @ support.T)[::-1], owners])]
        dense = waiting.pop(0)
        ansatz = SparseAnsatz.around(support, np.bincount(owners), degree_bounds, dense, waiting)
        sizes = (ansatz.bounds.astype(np.int64) + 1).prod(axis=1)[ansatz.shapes]
        if not costs.is_sparse_cheaper(ansatz.solving_steps, int(sizes.max()) * functions.length):
            return None
        if ansatz.bounds[:, 1].max() >= _ROOTS_OF_UNITY // 2:
            return None
        if not waiting:
            return ansatz
        support, owners = _extended(ansatz, functions, degree_bounds, runner, rng, memory)


def _extended(
    ansatz: SparseAnsatz,
    functions: Functions,
    degree_bounds: DegreeBounds,
    runner: Runner,
    rng: RandomPoints,
    memory: int,
) -> tuple[Exponents, Numbers]:
    """Return the monomials that include the dense variable, and the numerator of each, in rising order."""
    degrees, counts = degree_bounds.bounds[:, ansatz.dense], np.diff(ansatz.starts)
    owners = np.repeat(np.arange(len(counts)), counts)
    is_still = degrees[owners] == 0
    supports, all_owners = [ansatz.support[is_still]], [owners[is_still]]
    every, sizes = np.flatnonzero(degrees), (degrees.astype(np.int64) + 1) * counts
    every = every[np.argsort(ansatz.shapes[every], kind="stable")]
    for run in runs(sizes[every], memory // _BYTES_PER_TERM + 1) if len(every) else ():
        members = every[run]
        prime = (moving := ansatz.of(members)).draw_prime(rng)
        nodes, point = moving.draw_nodes(rng, prime), [1] * len(degree_bounds.variables)
        work = Round(members, moving, *degree_bounds.axes, prime, nodes, point)
        ends = np.cumsum(moving.sizes)
        is_term = runner([work], functions.pruned(members))[0][: ends[-1]] != 0
        # One that vanishes, or seems to at this prime, still needs a monomial.
        is_term[ends - 1] |= ~np.logical_or.reduceat(is_term, ends - moving.sizes)

        places = np.flatnonzero(is_term)
        numbers = np.searchsorted(ends, places, side="right")
        rows, columns = np.divmod(places - (ends - moving.sizes)[numbers], counts[members[numbers]])
        grown = moving.support[moving.starts[numbers] + columns]
        grown[:, ansatz.dense] = degrees[members[numbers]] - rows
        supports.append(grown)
        all_owners.append(members[numbers])
    order = np.argsort(owners := np.concatenate(all_owners), kind="stable")
    return np.vstack(supports)[order], owners[order]
