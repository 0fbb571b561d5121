"""From expanded numerators modulo a prime to partial fractions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from air import kernel
from air.algebra.printing import polynomial_text
from air.reconstruct.expanded.degree_bounds import DegreeBounds
from air.reconstruct.expanded.interpolation import Round
from air.sample.sampler import Exponents, Numbers, Residues

_TERMS_AT_ONCE = 1 << 24


@dataclass(frozen=True)
class Poles:
    """The denominators of some coefficients, as plain data."""

    symbols: Sequence[str]
    factors: Sequence[str]
    dimension: str
    orders: Exponents
    """A row for each coefficient, with the power of each factor."""

    @staticmethod
    def of(symbols: Sequence[str], bounds: DegreeBounds, dimension: str) -> Poles:
        below = bounds.denominators
        factors = [*symbols, *map(polynomial_text, below.factors)]
        ordered = kernel.Alphabet(symbols, dimension, factors).factors
        orders = np.hstack([np.maximum(below.monomials, 0), below.exponents[below.rows]])
        columns = [factors.index(factor) for factor in ordered]
        return Poles(symbols, ordered, dimension, np.ascontiguousarray(orders[:, columns], dtype=np.int32))

    def alphabet(self) -> kernel.Alphabet:
        return kernel.Alphabet(self.symbols, self.dimension, self.factors)

    def narrowed(self, members: Numbers) -> Poles:
        return replace(self, orders=self.orders[members])

    def in_kinematics(self) -> Poles:
        """Return them without the factors that hold the dimension."""
        begin, end = self.alphabet().borders
        orders = np.zeros_like(self.orders)
        orders[:, begin:end] = self.orders[:, begin:end]
        return replace(self, orders=orders)


@dataclass(frozen=True)
class Splitting:
    """Gets images by splitting numerators. All arrays have a row for each member of the round."""

    poles: Poles
    shifts: Exponents
    divisors: Exponents
    off_grid: Residues
    """The numerators at the round's point."""

    def images(self, work: Round, some: slice, found: Residues, threads: int) -> dict[int, bytes]:
        """Return the partial fractions of those of some members that fit their ansatz."""
        members, sizes = np.arange(len(work.members))[some], work.ansatz.sizes[some]
        ends, images = np.cumsum(sizes), dict[int, bytes]()
        fitting = np.flatnonzero(found[int(sizes.sum()) :] == self.off_grid[some])
        splitter = kernel.Splitter(self.poles.alphabet(), work.prime)
        source, numbers = work.ansatz.term_source(work.prime, [1] * len(work.variables))
        for run in np.split(fitting, np.flatnonzero(np.diff(ends[fitting] // _TERMS_AT_ONCE)) + 1):
            # The longest come first, so that no thread is left alone with one.
            run = run[np.argsort(-sizes[run], kind="stable")]
            own, numerators = members[run], [found[ends[k] - sizes[k] : ends[k]] for k in run.tolist()]
            powers = self.shifts[own].tolist(), self.poles.orders[own].tolist()
            quotients = list(zip(numbers[own].tolist(), numerators, *powers, strict=True))
            images |= zip(
                own.tolist(), splitter.split_residues(source, self.divisors, quotients, threads), strict=True
            )
        return images
