"""The flow of energy through cut lines, which their propagators do not show.

Cut lines that together carry a time-like momentum share its energy, however they are exchanged. Any other
cut line is free: a map must keep its direction, and the direction of time.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from air.algebra.rational import Rational
from air.family.lines import Routing
from air.family.vectors import (
    Matrix,
    Scalar,
    Vector,
    identity,
    moved,
    null_space,
    product,
    scaled,
    sign,
    times,
)


class Energies:
    """The cut squares of a family that are `free`, and what shows the direction of time."""

    def __init__(self, routing: Routing, cuts: int) -> None:
        self._routing, self._gram = routing, routing.gram
        self._legs = identity(routing.width - routing.loops)
        cut = {k: line for k, line in enumerate(routing.lines) if cuts >> k & 1}
        squares = {k: line.momentum for k, line in cut.items() if line.momentum}
        # Lines written as k^2 + m^2 give away a metric that is mostly plus.
        self._metric = -1 if any(sign(cut[k].constant) == 1 for k in squares) else 1
        self._causal: list[Vector] = []
        self.free = list(squares)
        for size in range(1, routing.loops + 2):
            for lines in combinations(squares, size):
                total = self._total([squares[k] for k in lines])
                if total is not None and self._may_be_timelike(total):
                    self._causal.append(total)
                    self.free = [k for k in self.free if k not in lines]
        for line in cut.values():
            if line.momentum is None and line.constant:
                self._causal += [one for one in self._directions(line.products) if self._is_causal(one)]

    def _total(self, momenta: Sequence[Vector]) -> Vector | None:
        """Return the external momentum that all these lines carry together, and no fewer of them."""
        loops = self._routing.loops
        laws = null_space(zip(*(row[:loops] for row in momenta), strict=True), len(momenta))
        return times(laws[0], tuple(momenta))[loops:] if len(laws) == 1 and all(laws[0]) else None

    def _directions(self, products: Sequence[tuple[Scalar, Vector, Vector]]) -> Iterator[Vector]:
        """Yield the vector that multiplies each loop momentum in a linear line."""
        loops = self._routing.loops
        for i in range(loops):
            direction: Vector = (0,) * len(self._legs)
            for factor, left, right in products:
                direction = moved(direction, factor * left[i], right[loops:])
            yield direction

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
        if self._square(total) in (0, -1):
            return False
        is_number = not isinstance(self._gram.dot(total, total), Rational)
        return is_number or all(self._gram.dot(total, leg) for leg in possible)

    def keeps_time(self, isometry: Matrix) -> bool:
        """Return whether a map of the legs surely keeps the direction of time: it leaves a causal vector
        alone.
        """
        if isometry == self._legs:
            return True
        sums = [moved(leg, 1, image) for leg, image in zip(self._legs, isometry, strict=True)]
        plain = [one for one in sums if not isinstance(self._gram.dot(one, one), Rational)]
        witnesses = [*self._causal, *filter(self._is_causal, plain)]
        return any(times(one, isometry) == one for one in witnesses)

    def are_kept(self, matrix: Matrix, images: Matrix) -> bool:
        """Return whether a change of momenta, or its opposite, takes the free lines to `images` and keeps
        time.
        """
        loops = self._routing.loops
        before = tuple(self._routing.lines[k].momentum or () for k in self.free)
        return not self.free or any(
            product(before, signed) == images
            and self.keeps_time(tuple(row[loops:] for row in signed[loops:]))
            for signed in (matrix, tuple(scaled(-1, row) for row in matrix))
        )
