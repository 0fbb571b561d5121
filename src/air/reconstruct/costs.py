"""What each way to the coefficients is predicted to cost, and so which is taken. No choice changes a result.

A *step* is one multiply-add of the tape at one point. A constant that was fitted to timings says so. The
others are round estimates, which have to be right only where the two ways differ by far.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.sample.sampler import Exponents, Functions, Numbers

# Exact arithmetic against sampling.

MOST_SYMBOLS = 12
"""With more than this even finding the denominators takes a large grid, so no sample is taken."""
FEW_STEPS = 4 * 10**9
"""Sampling that takes fewer is over in a few seconds, so it is not worth a comparison."""
STEPS_PER_TERM = 400
"""Interpolating and printing a term takes about as long as so many."""
MOST_PROCESSES = 8
"""Every process of exact melting repeats the forward elimination, in time and in memory."""
_SECONDS_PER_STEP = 0.6e-9
# One exact multiply-add, fitted to one- and two-loop families in 4 to 11 symbols.
_SECONDS_IN_PYTHON, _SECONDS_PER_TERM = 70e-6, 50e-9
# Poles that cancel only later can swell the values on the way far beyond the outputs. The outputs do not show
# that, while they do show the cost of sampling: so exact melting has to win clearly.
_CAUTION = 4


def sampled_seconds(steps: int, threads: int) -> float:
    return steps * _SECONDS_PER_STEP / threads


def exact_seconds(length: int, terms: NDArray[np.int64], threads: int) -> float:
    """Return a cautious figure for a tape of this length, whose outputs have at most so many terms."""
    typical = float(np.sqrt(np.mean(np.square(terms, dtype=float))))
    seconds = _CAUTION * length * (_SECONDS_IN_PYTHON + _SECONDS_PER_TERM * typical)
    # About a fifth of the work is the forward elimination.
    return seconds * (0.2 + 0.8 / min(threads, MOST_PROCESSES))


# Sparse against dense interpolation.

MANY_VARIABLES = 5
"""From so many on, a numerator has few of the terms that its degrees allow."""
# Solving for eight rows of T monomials takes as long as this many times T^2 steps, until T is so large that
# the kernel's tree of transforms takes over.
_STEPS_PER_SQUARE = 6
# So many take about a second, which no other method would beat by much.
_FEW_SOLVING_STEPS = 2 * 10**9


def solving_steps(rows: NDArray[np.float64], monomials: NDArray[np.float64]) -> int:
    """Return what the Vandermonde systems of numerators with so many rows of so many monomials cost."""
    return int(_STEPS_PER_SQUARE * (rows // 8 + 1) @ (monomials * np.minimum(monomials, kernel.LEAST_TREE)))


def is_sparse_cheaper(solving: int, sampling: int) -> bool:
    return solving <= max(sampling, _FEW_SOLVING_STEPS)


# A lattice reduction against further primes.

# The steps of one reduction for each prime, and the share of the primes that it saves.
_STEPS_PER_PRIME, _SAVED_SHARE = 200_000, 0.3


def is_lattice_cheaper(numerators: int, round_steps: int) -> bool:
    return numerators * _STEPS_PER_PRIME <= _SAVED_SHARE * round_steps


# Several primes at once against one after the other.


def points_at_once(threads: int, is_graph: bool) -> int:
    """Return how many points keep the threads busy.

    Each ends a loop with up to a batch of eight to spare. That should cost about as much as four threads.
    About eight threads share one batch of a tape that `is_graph`, and each further batch takes its own slots.
    """
    return threads if is_graph else 2 * threads**2


# Outlines of partial fractions against expanded numerators.

# With one variable in the kinematics, partial fractions have as many terms as the numerator. The detour
# through them pays only with three, and only if the expanded numerators would take so many steps.
_VARIABLES_FOR_SURVEY, _VARIABLES_FOR_DETOUR, _STEPS_FOR_DETOUR = 3, 4, 2e11
# In multiply-adds of a dense system: a step of the pruned tape, a term at one point of a line, and a term
# that is interpolated and split.
_COST_OF_STEP, _COST_ON_LINE, _COST_OF_TERM = 2.2, 20, 20_000
# Places on a line are small integers, by which a residue is multiplied in 64 bits.
_LONGEST_LINE = 4096
_BYTES_PER_ENTRY, _POINTS_PER_SLOT = 8, 8


def is_survey_cheaper(degrees: Exponents, length: int, is_apart: bool) -> bool:
    """Return whether to go by outlines.

    `degrees` has a row for each numerator, and a column for each variable.
    """
    variables: int = degrees.shape[1]
    if is_apart:
        return variables >= _VARIABLES_FOR_SURVEY
    # Each further variable leaves about half of the box that the degrees span.
    steps = float((degrees + 1.0).prod(axis=1).max()) / 2.0 ** (variables - 3) * length
    return variables >= _VARIABLES_FOR_DETOUR and steps > _STEPS_FOR_DETOUR


def expanded_cost(terms: NDArray[np.int64], length: int) -> NDArray[np.float64]:
    """Return what splitting expanded numerators of so many terms takes, in the units of `Demands.cost`."""
    return np.asarray(terms * (_COST_OF_TERM + _COST_OF_STEP * length))


class Demands(NamedTuple):
    """What some outlines need, if their blocks are solved for in this order."""

    order: kernel.BlockOrder
    slots: NDArray[np.uint32]
    """A list of groups of lines, with places on them."""
    terms: Numbers
    largest: Numbers
    """The terms of each one's largest block."""
    needed: Numbers
    taken: Numbers
    """Each needs some of the slots, and takes all up to the last of these."""

    @staticmethod
    def of(order: kernel.BlockOrder, slots: NDArray[np.uint32], counts: NDArray[np.uint64]) -> Demands:
        return Demands(order, slots.reshape(-1, 2), *counts.astype(np.intp).reshape(-1, 4).T)

    @property
    def memory(self) -> Numbers:
        """Return the bytes of each one's largest dense system."""
        return _BYTES_PER_ENTRY * self.largest**2

    @property
    def cost(self) -> NDArray[np.float64]:
        """Return what solving for each one takes."""
        terms, largest = self.terms.astype(float), self.largest.astype(float)
        on_lines = (largest < terms) * _COST_ON_LINE * _POINTS_PER_SLOT * self.needed
        return np.asarray(terms * (np.where(largest < terms, 0.1, 1 / 3) * largest**2 + on_lines))

    def is_cheaper(self, rows: Exponents, functions: Functions, memory: int) -> bool:
        """Return whether the blocks are worth their further samples of these numerators.

        Each has so many `rows` of powers of d, and `memory` is that of one thread.
        """
        if self.slots[:, 1].max() > _LONGEST_LINE:
            return False
        if (self.largest == self.terms).all() or _BYTES_PER_ENTRY * self.terms.max() ** 2 > memory:
            return True
        on_lines, alone = (
            fitting_steps(functions, points, rows) for points in (_POINTS_PER_SLOT * self.taken, self.terms)
        )
        return bool(
            (self.terms.astype(float) ** 3 / 3 - self.cost).sum() > (on_lines - alone) * _COST_OF_STEP
        )


def fitting_steps(functions: Functions, points: Numbers, rows: Exponents) -> float:
    """Return about what it takes to sample each numerator at the first so many points, in so many rows.

    The tape of the largest few is taken to grow as a power of their number.
    """
    order = np.argsort(-points)
    shortest = functions.pruned(order[:1]).length
    shares = np.log(np.arange(1, len(order) + 1)) / np.log(max(len(order), 2))
    lengths = shortest * (functions.length / max(shortest, 1)) ** shares
    return float(-np.diff(points[order], append=0) @ (np.maximum.accumulate(rows[order]) * lengths))
