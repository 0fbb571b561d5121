"""Partial fractions from their outlines: a sample for each term and each power of d.

kernel/outlines/fitting.hpp has the method.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from flint import nmod_poly
from numpy.typing import NDArray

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
_FEW_POINTS = 128


@dataclass(frozen=True)
class PointAnsatz(RowAnsatz):
    """Each numerator at some values of d, and at some points of the kinematics.

    These lie on random lines, as kernel/outlines/lines.hpp describes. A numerator takes the first of the
    `slots`, each of which is a group and a place. A shape is the degree in d without the common factor, the
    last slot, and its last line.
    """

    slots: NDArray[np.uint32]
    order: kernel.BlockOrder

    @staticmethod
    def around(degrees: Exponents, demands: Demands, variables: int, dense: int) -> PointAnsatz:
        grid = RowAnsatz.grid_of(degrees, demands.taken, np.full(len(degrees), _LANES))
        return PointAnsatz(*grid, variables, dense, demands.slots, demands.order)

    def draw_nodes(self, rng: RandomPoints, prime: int) -> Residues:
        count = int(self.bounds[:, 0].max()) + 1
        return rng.residues(self.variables * count, prime).reshape(self.variables, count)

    def kinematics(self, work: Round, slots: Exponents, lanes: Exponents) -> Residues:
        """Return a row of symbols for each of these points of these slots. The nodes are their seed."""
        symbols, rng = len(work.origin), RandomPoints(str(work.nodes[:, 0].tolist()))
        count = (int(self.slots[:, 0].max()) + 1) * _LANES
        origins, directions = rng.residues(2 * count * symbols, work.prime).reshape(2, count, symbols)
        lines, places = self.slots[slots, 0] * _LANES + lanes, self.slots[slots, 1:]
        return np.asarray((origins[lines] + places * directions[lines]) % np.uint64(work.prime))

    def points(self, work: Round, chunk: range) -> Residues:
        nodes, slots, lanes = self.exponents[chunk.start : chunk.stop].T
        points = self.kinematics(work, slots, lanes)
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
    factors: Residues
    """The factor in d that each numerator has everywhere, as `kernel.common_factors` gives it."""
    earlier: Earlier
    point: list[int]
    values: Residues
    """The whole coefficients at that point, modulo the round's prime."""
    device: Device

    def images(self, work: Round, some: slice, found: Residues, threads: int) -> dict[int, bytes]:
        """Return the partial fractions of those of some members that fit their outlines."""
        ansatz = work.ansatz
        assert isinstance(ansatz, PointAnsatz)
        sizes, bounds = ansatz.sizes[some], ansatz.bounds[ansatz.shapes[some]]
        members, numerators = range(len(work.members))[some], np.split(found, np.cumsum(sizes))
        nodes = work.variable_nodes(int(bounds[:, 0].max()) + 1)[ansatz.dense].tolist()

        @cache
        def powers(factor: bytes, rows: int) -> Residues:
            return _multiples(np.frombuffer(factor, np.uint64), nodes[:rows], work.prime)

        # The longest come first, so that no thread is left alone with one.
        samples = {
            (member := members[k]): (
                (self.outlines[member], self.earlier.of(member)),
                self.poles.orders[member].tolist(),
                self.shifts[member].tolist(),
                numerators[k],
                powers(self.factors[member].tobytes(), rows := int(bounds[k, 0]) + 1),
                rows,
                int(self.values[member]),
            )
            for k in np.argsort(-bounds[:, 1], kind="stable").tolist()
        }
        slots = ansatz.slots[: bounds[:, 1].max() + 1]
        points = ansatz.kinematics(work, *np.divmod(np.arange(len(slots) * _LANES, dtype=np.int32), _LANES))
        stride = int(work.strides[ansatz.dense])
        fitting = points, self.point, slots, ansatz.order, stride, self.earlier.remainders(work.prime)
        splitter, images = kernel.Splitter(self.poles.alphabet(), work.prime), dict[int, bytes]()
        # The small systems are solved sooner than they are described to a card.
        large = {member: one for member, one in samples.items() if len(one[3]) > _FEW_POINTS * one[5]}
        if large and (card := card_for(self.device)):
            from air.reconstruct.apart.offloading import room_of, solve_on

            solver = room_of(card), partial(solve_on, card, work.prime, threads)
            solved = kernel.fit_on(solver, splitter, fitting, list(large.values()), threads)
            images |= filter(itemgetter(1), zip(large, solved, strict=True))
        rest = {member: one for member, one in samples.items() if member not in images}
        solved = splitter.fit(fitting, list(rest.values()), threads)
        return images | dict(filter(itemgetter(1), zip(rest, solved, strict=True)))


def _multiples(factor: Residues, nodes: Sequence[int], prime: int) -> Residues:
    """Return the multiples of a factor that equal ..., x^2, x and 1 at the nodes, a row for each."""
    common, modulus = nmod_poly(factor.tolist(), prime), nmod_poly([1], prime)
    for node in nodes:
        modulus *= nmod_poly([prime - node, 1], prime)
    inverse, rows = common.xgcd(modulus)[1], np.zeros((len(nodes), common.degree() + len(nodes)), np.uint64)
    for power, row in enumerate(rows[::-1]):
        multiple = common * (inverse.left_shift(power) % modulus)
        row[: len(multiple)] = list(map(int, multiple.coeffs()))
    return rows
