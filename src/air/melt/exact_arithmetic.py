"""Rational functions with factored denominators: arithmetic that needs no polynomial gcd.

A denominator gains a factor only when a value is inverted, so only then is anything factored. A sum is
taken over its least common denominator, and cancelled by trial division. To spare the divisions that would
fail, each polynomial carries its *shadow*, its value at one large integer point: f can divide p only if
f's shadow divides p's. The shadows decide what is tried, never what comes out.
"""

from collections.abc import Iterable, Sequence
from math import gcd, lcm
from random import Random
from typing import NamedTuple

from flint import fmpz_mpoly
from flint.utils.flint_exceptions import DomainError

from air.algebra.printing import quotient_text
from air.algebra.rational import Field

SHADOW_BITS = 56


class Factored(NamedTuple):
    """top/bottom * rest * the product of factors[k]^powers[k], in lowest terms.

    `rest` is primitive. Powers may have either sign, and none is zero.
    """

    top: int
    bottom: int
    rest: fmpz_mpoly
    shadow: int
    powers: dict[int, int]


class FactoredField:
    """The table of irreducible factors that its values share, and the operations on them."""

    def __init__(self, field: Field) -> None:
        self._ring = field.ring
        self._unit = self._ring.constant(1)
        random = Random()
        self._point = [random.getrandbits(SHADOW_BITS) for _ in field.symbols]
        self.factors: list[fmpz_mpoly] = list(self._ring.gens())
        self._shadows = list(self._point)
        self.zero = self.integer(0)

    def integer(self, number: int) -> Factored:
        return Factored(number, 1, self._unit, 1, {})

    def symbol(self, position: int) -> Factored:
        return Factored(1, 1, self._unit, 1, {position: 1})

    def inverse(self, value: Factored) -> Factored:
        top, bottom, rest, shadow, powers = value
        if not top:
            raise ZeroDivisionError("division by zero")
        powers = dict(powers)
        for k in range(len(self.factors)):
            rest, shadow = self._divide_out(rest, shadow, powers, k)
        sign, new = rest.factor()
        for factor, power in new:
            powers[len(self.factors)] = int(power)
            self.factors.append(factor)
            self._shadows.append(int(factor(*self._point)))
        bottom *= int(sign) if top > 0 else -int(sign)
        return Factored(bottom, abs(top), self._unit, 1, {k: -power for k, power in powers.items() if power})

    def dot(self, pairs: Iterable[tuple[Factored, Factored]]) -> Factored:
        """The sum of the products of the pairs."""
        terms = [self._product(a, b) for a, b in pairs if a.top and b.top]
        if not terms:
            return self.zero
        return self._cancelled(terms[0] if len(terms) == 1 else self._sum(terms))

    def text(self, value: Factored) -> str:
        above = [(k, power) for k, power in value.powers.items() if power > 0]
        numerator = value.rest * (self._expanded(above)[0] * value.top)
        below = [(self.factors[k], -power) for k, power in value.powers.items() if power < 0]
        return quotient_text(numerator, value.bottom, below)

    def _product(self, a: Factored, b: Factored) -> Factored:
        powers = dict(a.powers)
        for k, power in b.powers.items():
            powers[k] = powers.get(k, 0) + power
        rest = b.rest if a.rest is self._unit else a.rest if b.rest is self._unit else a.rest * b.rest
        return Factored(a.top * b.top, a.bottom * b.bottom, rest, a.shadow * b.shadow, powers)

    def _sum(self, terms: Sequence[Factored]) -> Factored:
        bottom = lcm(*(term.bottom for term in terms))
        used = {k for term in terms for k in term.powers}
        common = {k: min(term.powers.get(k, 0) for term in terms) for k in used}
        total, shadow = self._ring.constant(0), 0
        for term in terms:
            cofactor, cofactor_shadow = self._expanded(
                (k, excess) for k, least in common.items() if (excess := term.powers.get(k, 0) - least)
            )
            scale = term.top * (bottom // term.bottom)
            total += term.rest * (cofactor * scale)
            shadow += term.shadow * cofactor_shadow * scale
        if total.is_zero():
            return self.zero
        content, rest = total.primitive()
        return Factored(int(content), bottom, rest, shadow // int(content), common)

    def _expanded(self, powers: Iterable[tuple[int, int]]) -> tuple[fmpz_mpoly, int]:
        product, shadow = self._unit, 1
        for k, power in powers:
            product *= self.factors[k] ** power
            shadow *= self._shadows[k] ** power
        return product, shadow

    def _cancelled(self, value: Factored) -> Factored:
        top, bottom, rest, shadow, powers = value
        for k in powers:
            rest, shadow = self._divide_out(rest, shadow, powers, k)
        common = gcd(top, bottom)
        powers = {k: power for k, power in powers.items() if power}
        return Factored(top // common, bottom // common, rest, shadow, powers)

    def _divide_out(
        self, rest: fmpz_mpoly, shadow: int, powers: dict[int, int], k: int
    ) -> tuple[fmpz_mpoly, int]:
        """Move every power of factor k from `rest` into `powers`."""
        while not shadow % self._shadows[k]:
            try:
                rest /= self.factors[k]
            except DomainError:
                break
            shadow //= self._shadows[k]
            powers[k] = powers.get(k, 0) + 1
        return rest, shadow
