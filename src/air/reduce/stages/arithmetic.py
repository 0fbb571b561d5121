"""An arithmetic that knows the degree of each value, and records it in a program.

A value is its residue at one point, so that equal values are one. Beside that it is kept as a quotient of
polynomials on one generic line, which has the degrees of the rational function at a small part of its cost.
"""

from collections.abc import Callable, Sequence
from functools import cache

from flint import nmod_poly

from air import kernel
from air.algebra.random_points import RandomPoints
from air.algebra.rational import Field
from air.trace.program import Program, ProgramBuilder

Pair = tuple[int, int]


class Arithmetic:
    """Each method returns a residue. Zero is no value, and has no weight."""

    def __init__(self, field: Field, prime: int, point: Sequence[int]) -> None:
        self.prime, self.builder = prime, ProgramBuilder(field)
        self.numbers: dict[int, int] = {}
        """The place of each value in the program."""
        self.weights: dict[int, int] = {}
        """One more than the sum of the degrees of its numerator and its denominator."""
        self._on_line: dict[int, tuple[nmod_poly, nmod_poly]] = {}
        self._point, self._one, rng = point, nmod_poly([1], prime), RandomPoints()
        for k, value in enumerate(point):
            self._note(value, k, nmod_poly(rng.point(2, prime), prime), self._one)
        self.integer(1)

    def _note(self, value: int, number: int, top: nmod_poly, bottom: nmod_poly) -> int:
        self.numbers[value], self._on_line[value] = number, (top, bottom)
        self.weights[value] = 1 + top.degree() + bottom.degree()
        return value

    def integer(self, number: int) -> int:
        if (value := number % self.prime) not in self.weights:
            self._note(value, self.builder.integer(number), self._one * value, self._one)
        return value

    def inverse(self, value: int) -> int:
        if not value:
            raise kernel.UnluckyError
        if (inverse := pow(value, -1, self.prime)) not in self.weights:
            self._note(inverse, self.builder.inverse(self.numbers[value]), *self._on_line[value][::-1])
        return inverse

    def dot(self, pairs: Sequence[Pair]) -> int:
        value = sum([a * b for a, b in pairs]) % self.prime
        return value if not value or value in self.weights else self.learn(value, pairs)

    def times(self, a: int, b: int) -> int:
        value = a * b % self.prime
        return value if value in self.weights else self.learn(value, ((a, b),))

    def learn(self, value: int, pairs: Sequence[Pair]) -> int:
        """Take in a new value, which is the sum of the products of the pairs."""
        on_line, one, numbers = self._on_line, self._one, self.numbers
        total, below = None, one
        for a, b in pairs:
            top, bottom = on_line[a]
            if b != 1:
                up, down = on_line[b]
                top, bottom = top * up, bottom if down is one else down if bottom is one else bottom * down
            if total is None:
                total, below = top, bottom
            elif bottom is below:
                total += top
            else:
                total, below = total * bottom + top * below, below * bottom
        assert total is not None
        if below is not one and (common := total.gcd(below)).degree():
            total, below = total // common, below // common
        return self._note(value, self.builder.dot([(numbers[a], numbers[b]) for a, b in pairs]), total, below)

    def reader(self, program: Program) -> Callable[[int], int]:
        """Return a function that takes in a value of another program, whose depth is small."""
        starts, operands = program.starts, program.operands

        @cache
        def value_of(number: int) -> int:
            if number < len(self._point):
                return self._point[number]
            inputs = list(map(value_of, operands[starts[number] : starts[number + 1]].tolist()))
            if len(inputs) > 1:
                return self.dot(list(filter(all, zip(inputs[::2], inputs[1::2], strict=True))))
            return self.inverse(*inputs) if inputs else self.integer(program.integers[number])

        return value_of
