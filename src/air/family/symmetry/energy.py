"""The flow of energy through cut lines, which their propagators do not show.

Cut lines that together carry a time-like momentum share its energy, however they are exchanged. Any other
cut line is free: a map must keep its direction, and the direction of time. The energies also show which
loop momenta the cuts confine to a bounded region.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from itertools import product as choices
from typing import NamedTuple

from air.algebra.rational import Rational
from air.family.lines import Gram, Routing, Shape
from air.family.masks import lines_in
from air.family.topology import Propagator
from air.family.vectors import (
    Matrix,
    Scalar,
    Vector,
    echelon,
    identity,
    moved,
    null_space,
    plain,
    product,
    scaled,
    sign,
    times,
)


class Share(NamedTuple):
    """The momenta of some cut squares, each times its weight, add up to the external momentum `total`."""

    weights: dict[int, Scalar]
    total: Vector


class _Measurement(NamedTuple):
    """A cut line that, on the other cuts, is `constant` plus the momenta of cut squares times `vectors`."""

    line: int
    vectors: dict[int, Vector]
    constant: Scalar


class Energies:
    """The cut squares of a family that are `free`, and what shows the direction of time."""

    def __init__(self, routing: Routing, cuts: int) -> None:
        self.routing, self._gram = routing, routing.gram
        self._legs = identity(routing.width - routing.loops)
        self._cut = cut = {k: line for k, line in enumerate(routing.lines) if cuts >> k & 1}
        self._squares = squares = {k: line.momentum for k, line in cut.items() if line.momentum}
        # Lines written as k^2 + m^2 give away a metric that is mostly plus.
        self._metric = -1 if any(sign(cut[k].constant) == 1 for k in squares) else 1
        self.shares = [
            share
            for size in range(1, routing.loops + 2)
            for lines in combinations(squares, size)
            if (share := self._share(lines)) and self._may_be_timelike(share.total)
        ]
        self.free = [k for k in squares if not any(k in share.weights for share in self.shares)]
        self._causal = [share.total for share in self.shares]
        for k, line in cut.items():
            if line.momentum is None and line.constant:
                self._causal += filter(self._is_causal, routing.shape(k, identity(routing.width)).linear)

    @cached_property
    def flows(self) -> dict[int, Vector]:
        """The momentum of each free line, with the sign that gives it a positive energy.

        Its first loop momentum is positive, unless a linear cut such as `l*v - w`, beside `k^2` and
        `(l-k)^2`, gives several lines a positive total. A lone loop momentum is never reversed.
        """
        wanted: set[tuple[int, int]] = set()
        for line, vectors, constant in self._measurements:
            if len(vectors) > 1 and line not in self._squares and all(map(self._is_causal, vectors.values())):
                signs = {k: {sign(-constant * x) for x in vector if x} for k, vector in vectors.items()}
                if all(some in ({1}, {-1}) for some in signs.values()):
                    wanted |= {(k, 1 if 1 in some else -1) for k, some in signs.items()}
        back = {k for k, direction in wanted if direction < 0}
        if any((k, 1) in wanted or sum(map(bool, self._squares[k])) == 1 for k in back):
            back = set()
        return {k: scaled(-1 if k in back else 1, self._squares[k]) for k in self.free}

    @cached_property
    def unbounded(self) -> list[Vector]:
        """A basis of the directions, among the loop momenta, that the cuts are not known to bound.

        A momentum on its shell is bounded with its product with a time-like vector, or with two light-like
        ones; and a sum of such products, all positive, bounds each of them.
        """
        limited: dict[int, list[Vector]] = {k: [] for k in self.free}
        for _, vectors, _ in self._measurements:
            terms = {k: scaled(self.direction(k), one) for k, one in vectors.items() if k in limited}
            if all(self._are_aligned(a, b) for a in terms.values() for b in terms.values()):
                for k, vector in terms.items():
                    limited[k].append(vector)
        loose = [
            k for k, some in limited.items() if not any(self._gram.dot(a, b) for a in some for b in some)
        ]
        loops = self.routing.loops
        return null_space(
            (momentum[:loops] for k, momentum in self._squares.items() if k not in loose), loops
        )

    @property
    def are_all_real(self) -> bool:
        """Whether every loop momentum is a sum of those of the cut squares, and of external ones."""
        loops = self.routing.loops
        return len(echelon(momentum[:loops] for momentum in self._squares.values())) == loops

    @property
    def has_vertex(self) -> bool:
        """Whether some cut squares share a time-like momentum, and a cut ties two loop momenta together."""
        basis, frame = next(self.routing.frames(list(self._squares)))
        return bool(self.shares) and any(self.on_shell(k, basis, frame).quadratic for k in self._cut)

    def bounds(self, line: Propagator) -> bool:
        """Return whether a propagator holds only momenta that the cuts bound."""
        for direction in self.unbounded:
            slopes: dict[int, Scalar] = {}
            for pair, value in line.products.items():
                for i, j in (pair, pair[::-1]):
                    if i < len(direction):
                        slopes[j] = value * direction[i] + slopes.get(j, 0)
            if any(slopes.values()):
                return False
        return True

    def keep_signs(self, lines: int) -> bool:
        """Return whether each of the lines has terms of one sign on the cuts, for some flow of energy."""
        for basis, frame in self.routing.frames(list(self._squares)):
            shapes = [self.on_shell(k, basis, frame) for k in lines_in(lines)]
            vectors = list({vector: None for shape in shapes for vector in shape.linear if any(vector)})
            future = {one: 1 if self._are_aligned(vectors[0], one) else -1 for one in vectors}
            turned = [scaled(way, vector) for vector, way in future.items()]
            if not all(self._are_aligned(a, b) for a in turned for b in turned):
                continue
            for ways in choices((1, -1), repeat=len(basis)):
                signs = (
                    {sign(self._metric * ways[i] * ways[j] * w) for (i, j), w in quadratic.items()}
                    | {way * future[v] for way, v in zip(ways, linear, strict=False) if any(v)}
                    | {sign(constant)} - {0}
                    for quadratic, linear, constant in shapes
                )
                if all(len(some) <= 1 for some in signs):
                    return True
        return False

    def on_shell(self, line: int, basis: Sequence[int], frame: Matrix) -> Shape:
        """Return a line in a frame of cut squares, with their masses in the place of their squares."""
        quadratic, linear, constant = self.routing.shape(line, frame)
        masses = {(i, i): self._cut[k].constant for i, k in enumerate(basis)}
        constant = plain(constant - sum(quadratic.get(pair, 0) * mass for pair, mass in masses.items()))
        return Shape({pair: x for pair, x in quadratic.items() if pair not in masses}, linear, constant)

    def direction(self, line: int) -> int:
        """Return the sign of the energy of a free line's own momentum."""
        return 1 if self.flows[line] == self._squares[line] else -1

    def _are_aligned(self, a: Vector, b: Vector) -> bool:
        """Return whether two vectors are causal, and plainly point the same way in time."""
        if not all(self._is_causal(x) and (not self._square(x) or self._may_be_timelike(x)) for x in (a, b)):
            return False
        if dot := self._gram.dot(a, b):
            return sign(dot) == self._metric
        return len(echelon((a, b))) == 1 and all(sign(x * y) == 1 for x, y in zip(a, b, strict=True) if x)

    @cached_property
    def _measurements(self) -> list[_Measurement]:
        """The cuts that are linear in the momenta of the cut squares, for each choice of these as a basis."""
        routing, found = self.routing, []
        for basis, frame in routing.frames(list(self._squares)) if self.free else ():
            for k in self._cut.keys() - set(basis):
                quadratic, linear, constant = self.on_shell(k, basis, frame)
                if not quadratic and not any(map(any, linear[len(basis) :])):
                    vectors = {j: vector for j, vector in zip(basis, linear, strict=False) if any(vector)}
                    found.append(_Measurement(k, vectors, constant))
        return found

    def _share(self, lines: Sequence[int]) -> Share | None:
        """Return the external momentum that all these lines carry together, and no fewer of them."""
        loops, momenta = self.routing.loops, tuple(self._squares[k] for k in lines)
        laws = null_space(zip(*(row[:loops] for row in momenta), strict=True), len(momenta))
        if len(laws) != 1 or not all(laws[0]):
            return None
        return Share(dict(zip(lines, laws[0], strict=True)), times(laws[0], momenta)[loops:])

    def _square(self, vector: Vector) -> int | None:
        """Return 1 for a plainly time-like vector, and -1 for a space-like one; -s-t may be either."""
        square = self._metric * self._gram.dot(vector, vector)
        is_sum = isinstance(square, Rational) and len(square.numerator) > 1
        return None if is_sum and sign(square) == -1 else sign(square)

    def _is_causal(self, vector: Vector) -> bool:
        return self._square(vector) in (0, 1) and any(self._gram.lowered(vector))

    def _may_be_timelike(self, total: Vector) -> bool:
        """Return whether the total may be time-like.

        A symbol is taken to be, unless the total is orthogonal to a leg that may be causal.
        """
        possible = [leg for leg in self._legs if self._square(leg) != -1]
        if not possible:
            # Without a direction of time, the cut is the continuation of a time-like one.
            return bool(self._gram.dot(total, total))
        square = self._gram.dot(total, total)
        is_number = not isinstance(square, Rational)
        if self._square(total) == -1 and is_number and self._is_continued(total):
            is_number = False
        elif self._square(total) in (0, -1):
            return False
        return is_number or all(self._gram.dot(total, leg) for leg in possible)

    def _is_continued(self, total: Vector) -> bool:
        """Return whether a space-like total is a time-like one at a Euclidean point.

        That is so if a symbol was set to a negative value, or if no leg shows the sign of the metric.
        """
        positive = self.routing.momenta.positive_gram
        if positive and sign(Gram(positive).dot(total, total)) == self._metric:
            return True
        return not any(self._gram.dot(leg, leg) for leg in self._legs)

    def keeps_time(self, isometry: Matrix) -> bool:
        """Return whether a map of the legs surely keeps time, by leaving a causal vector alone."""
        if isometry == self._legs:
            return True
        sums = [moved(leg, 1, image) for leg, image in zip(self._legs, isometry, strict=True)]
        plain = [one for one in sums if not isinstance(self._gram.dot(one, one), Rational)]
        witnesses = [*self._causal, *filter(self._is_causal, plain)]
        return any(times(one, isometry) == one for one in witnesses)

    def are_kept(self, matrix: Matrix, images: Matrix) -> bool:
        """Return whether a change, or its opposite, takes the free lines to `images` and keeps time."""
        loops = self.routing.loops
        before = tuple(self.flows.values())
        return not self.free or any(
            product(before, signed) == images
            and self.keeps_time(tuple(row[loops:] for row in signed[loops:]))
            for signed in (matrix, tuple(scaled(-1, row) for row in matrix))
        )
