"""Partial fractions from their outlines: a sample for each term and each power of d.

kernel/apart/fitting.hpp has the method.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct.apart.splitting import Poles
from air.reconstruct.costs import Demands
from air.reconstruct.expanded.interpolation import Round, RowAnsatz
from air.runtime import Device
from air.sample.devices import card_for
from air.sample.sampler import Exponents, Residues

# The kernel takes lines in groups of so many.
_LANES = 8
# The lengths of lines are rounded up to this, since those of one length are fitted together.
_PLACES = 4
_FEW_POINTS = 128


@dataclass(frozen=True)
class PointAnsatz(RowAnsatz):
    """Each numerator as a polynomial in d, at some points of the kinematics.

    These lie on random lines, as kernel/apart/remainder.hpp describes. A numerator takes the first places
    of the first groups of lines. A shape is the degree in d, the last group, and the last point of a group.
    """

    @staticmethod
    def around(
        degrees: Exponents, demands: Demands, on_lines: bool, variables: int, dense: int
    ) -> PointAnsatz:
        lines, lengths = (demands.lines, demands.lengths) if on_lines else (demands.terms, 1)
        if on_lines:
            lengths = -(-lengths // _PLACES) * _PLACES
        counts = np.broadcast_arrays(np.maximum(-(-lines // _LANES), 1), np.maximum(lengths, 1) * _LANES)
        return PointAnsatz(*RowAnsatz.grid_of(degrees, *counts), variables, dense)

    def draw_nodes(self, rng: RandomPoints, prime: int) -> Residues:
        count = int(self.bounds[:, 0].max()) + 1
        return rng.residues(self.variables * count, prime).reshape(self.variables, count)

    def kinematics(self, work: Round, groups: Exponents, numbers: Exponents) -> Residues:
        """Return a row of symbols for each of these points of these groups. The nodes are their seed."""
        symbols, rng = len(work.origin), RandomPoints(str(work.nodes[:, 0].tolist()))
        count = (int(self.bounds[:, 1].max()) + 1) * _LANES
        origins, directions = rng.residues(2 * count * symbols, work.prime).reshape(2, count, symbols)
        lines, places = groups * _LANES + numbers % _LANES, (numbers // _LANES).astype(np.uint64)
        return np.asarray((origins[lines] + places[:, None] * directions[lines]) % np.uint64(work.prime))

    def points(self, work: Round, chunk: range) -> Residues:
        nodes, groups, numbers = self.exponents[chunk.start : chunk.stop].T
        points = self.kinematics(work, groups, numbers)
        points[:, work.variables[self.dense]] = work.nodes[self.dense, nodes]
        return points


class Earlier(NamedTuple):
    """The images of the members of a round, for each of the primes before it."""

    primes: Sequence[int]
    images: Sequence[Sequence[bytes]]

    def of(self, member: int) -> list[bytes]:
        return [images[member] for images in self.images]

    def remainders(self, check: int) -> kernel.Remainders | None:
        return kernel.Remainders(self.primes, check) if self.primes else None


@dataclass(frozen=True)
class Fitting:
    """Gets images by fitting outlines. All arrays have a row for each member of the round."""

    poles: Poles
    outlines: Sequence[bytes]
    shifts: Exponents
    """The monomial that the samples lack."""
    earlier: Earlier
    point: list[int]
    values: Residues
    """The whole coefficients at that point, modulo the round's prime."""
    device: Device

    def images(self, work: Round, some: slice, found: Residues, threads: int) -> dict[int, bytes]:
        """Return the partial fractions of those of some members that fit their outlines."""
        sizes, bounds = work.ansatz.sizes[some], work.ansatz.bounds[work.ansatz.shapes[some]]
        numerators = dict(
            zip(range(len(work.members))[some], np.split(found, np.cumsum(sizes)), strict=False)
        )
        members, images = np.array(list(numerators)), dict[int, bytes]()
        for last in np.unique(bounds[:, 2]).tolist():
            alike = members[bounds[:, 2] == last].tolist()
            images |= self._of_one_length(work, {member: numerators[member] for member in alike}, threads)
        return images

    def _of_one_length(
        self, work: Round, numerators: Mapping[int, Residues], threads: int
    ) -> dict[int, bytes]:
        ansatz = work.ansatz
        assert isinstance(ansatz, PointAnsatz)
        bounds = ansatz.bounds[ansatz.shapes[list(numerators)]]
        # The longest come first, so that no thread is left alone with one.
        ordered = sorted(zip(numerators, bounds.tolist(), strict=True), key=lambda pair: -pair[1][1])
        samples = {
            member: (
                (self.outlines[member], self.earlier.of(member)),
                self.poles.orders[member].tolist(),
                self.shifts[member].tolist(),
                numerators[member],
                degree,
                int(self.values[member]),
            )
            for member, (degree, _, _) in ordered
        }
        _, groups, each = (bounds.max(axis=0) + 1).tolist()
        points = ansatz.kinematics(work, *np.divmod(np.arange(groups * each, dtype=np.int32), each))
        stride = int(work.strides[ansatz.dense])
        fitting = points, self.point, each // _LANES, stride, self.earlier.remainders(work.prime)
        splitter, images = kernel.Splitter(self.poles.alphabet(), work.prime), dict[int, bytes]()
        # The small systems are solved sooner than they are described to a card.
        large = {member: one for member, one in samples.items() if len(one[3]) > _FEW_POINTS * (one[4] + 1)}
        if large and (card := card_for(self.device)):
            from air.reconstruct.apart.offloading import room_of, solve_on

            solver = room_of(card), partial(solve_on, card, work.prime, threads)
            solved = kernel.fit_on(solver, splitter, fitting, list(large.values()), threads)
            images |= filter(itemgetter(1), zip(large, solved, strict=True))
        rest = {member: one for member, one in samples.items() if member not in images}
        solved = splitter.fit(fitting, list(rest.values()), threads)
        return images | dict(filter(itemgetter(1), zip(rest, solved, strict=True)))
