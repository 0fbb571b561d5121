"""Partial fractions from their outlines: a sample for each term and each power of d.

kernel/apart/fitting.hpp has the method.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from air import kernel
from air.algebra.random_points import RandomPoints
from air.melt.sampled.apart.splitting import Poles
from air.melt.sampled.interpolation import Round, RowAnsatz
from air.melt.sampled.sampler import Exponents, Numbers, Residues

# The kernel takes points in groups of so many.
_LANES = 8


@dataclass(frozen=True)
class PointAnsatz(RowAnsatz):
    """Each numerator as a polynomial in d, at each of some random points of the other variables."""

    @staticmethod
    def around(degrees: Exponents, unknowns: Numbers, variables: int, dense: int) -> PointAnsatz:
        points = np.maximum(-(-unknowns // _LANES), 1) * _LANES
        return PointAnsatz(*RowAnsatz.grid_of(degrees, points), variables, dense)

    def draw_nodes(self, rng: RandomPoints, prime: int) -> Residues:
        return rng.residues(self.variables * (int(self.bounds.max()) + 1), prime).reshape(self.variables, -1)


class Earlier(NamedTuple):
    """The images of the members of a round, for each of the primes before it."""

    primes: Sequence[int]
    images: Sequence[Sequence[Residues]]

    def of(self, members: Sequence[int], check: int) -> tuple[kernel.Remainders | None, list[Residues]]:
        """Return what the kernel needs to carry the numbers of some members over to another prime."""
        remainders = kernel.Remainders(self.primes, check) if self.primes else None
        return remainders, [images[member] for member in members for images in self.images]


@dataclass(frozen=True)
class Fitting:
    """All arrays have a row for each member of the round."""

    poles: Poles
    outlines: Sequence[bytes]
    shifts: Exponents
    """The monomial that the samples lack."""
    earlier: Earlier
    point: Sequence[int]
    values: Residues
    """The whole coefficients at that point, modulo the round's prime."""

    def images(self, work: Round, some: slice, found: Residues, threads: int) -> dict[int, Residues]:
        """Return the partial fractions of those of some members that fit their outlines."""
        ansatz = work.ansatz
        assert isinstance(ansatz, PointAnsatz)
        sizes, (degrees, last) = ansatz.sizes[some], ansatz.bounds[ansatz.shapes[some]].T
        ends, order = np.cumsum(sizes), np.argsort(-last, kind="stable")
        members = np.arange(len(work.members))[some][order].tolist()
        points = np.ones((int(last.max()) + 1, len(self.poles.symbols)), dtype=np.uint64)
        points[:, work.variables] = work.nodes[:, : len(points)].T
        images = kernel.Splitter(self.poles.alphabet().native, work.prime).fit(
            points,
            int(work.strides[ansatz.dense]),
            [self.outlines[member] for member in members],
            self.poles.orders[members],
            self.shifts[members],
            degrees[order],
            [found[ends[k] - sizes[k] : ends[k]] for k in order.tolist()],
            *self.earlier.of(members, work.prime),
            self.point,
            self.values[members],
            threads,
        )
        return {member: image for member, image in zip(members, images, strict=True) if len(image)}
