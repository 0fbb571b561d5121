"""A survey modulo a prime of half a word, whose samples take half the time.

It only has to tell which terms vanish. One that does so by chance spoils a fit, and the next attempt has
whole words.
"""

from dataclasses import dataclass, fields, replace
from math import comb

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct.expanded.degree_bounds import DegreeBounds
from air.reconstruct.expanded.interpolation import Ansatz
from air.reconstruct.expanded.lines import on_lines
from air.reconstruct.expanded.plan import Plan
from air.sample.sampler import Functions, Masks, Numbers, Residues, Sampler, sizes_of


def suits_short_primes(functions: Functions, ansatz: Ansatz) -> bool:
    """Return whether they are quicker: on a dense grid, with a tape that is no graph, and with AVX2."""
    is_plain = type(ansatz) is Ansatz and not functions.main.program.graph
    return is_plain and functions.device != "gpu" and kernel.backend() == "avx2"


def with_short_primes(plan: Plan, ansatz: Ansatz) -> tuple[Plan, Ansatz]:
    """Return both for short primes if they suit those, and the samples are taken on this machine."""
    functions = plan.functions
    if plan.runtime.scheduler or not suits_short_primes(functions, ansatz):
        return plan, ansatz
    short = _ShortAnsatz(**{one.name: getattr(ansatz, one.name) for one in fields(ansatz)})
    short.__dict__["grid"] = ansatz.__dict__.pop("grid", None) or short.grid
    sampler = _ShortSampler(functions.sampler, plan.degree_bounds)
    return replace(plan, functions=replace(functions, sampler=sampler)), short


class _ShortAnsatz(Ansatz):
    def draw_prime(self, rng: RandomPoints, earlier: int = 0) -> int:
        return rng.prime(kernel.MAX_SHORT_PRIME)


@dataclass(frozen=True)
class _ShortSampler:
    """Samples numerators within these bounds. Modulo such primes a large grid meets zeros of the pivots."""

    plain: Sampler
    degree_bounds: DegreeBounds

    def sample(
        self, functions: Functions, prime: int, points: Residues, shapes: NDArray[np.uint32], masks: Masks
    ) -> tuple[Residues, Numbers]:
        assert functions.clearing
        sizes = sizes_of(masks)[shapes]
        values, starts = np.empty(int(sizes.sum()), dtype=np.uint64), np.cumsum(sizes) - sizes
        tapes = functions.main.at(prime), functions.clearing.at(prime), functions.factors
        room = functions.threads, functions.memory
        for failed in kernel.sample_short(*tapes, prime, points, shapes, masks, values, *room).tolist():
            bits = np.unpackbits(masks, axis=1, count=failed + 1, bitorder="little")
            own = np.flatnonzero(bits[shapes, -1])
            places = starts[own] + bits[:, :-1].sum(axis=1, dtype=np.intp)[shapes[own]]
            values[places] = self._from_line(functions, prime, points[failed].tolist())[own]
        return values, np.empty(0, dtype=np.intp)

    def _from_line(self, functions: Functions, prime: int, point: list[int]) -> Residues:
        """Return the numerators at a point, from their values on a line through it."""
        bounds, direction = self.degree_bounds, np.zeros((1, len(point)), dtype=np.uint64)
        direction[0, bounds.variables] = RandomPoints(str(point)).point(len(bounds.variables), prime)
        count = int((bounds.bounds[:, : len(bounds.variables)] @ bounds.strides).max()) + 1
        line = on_lines(point, direction, np.arange(1, count + 1, dtype=np.uint64), prime)
        weights = np.array([(-1) ** k * comb(count, k + 1) % prime for k in range(count)], dtype=np.uint64)
        values = replace(functions, sampler=self.plain).values(prime, line)
        return np.asarray((values * weights % np.uint64(prime)).sum(axis=1) % np.uint64(prime))
