"""Rational functions with factored denominators: arithmetic that needs no polynomial gcd.

A denominator gains a factor only when a value is inverted, so only then is anything factored. A sum is
taken over its least common denominator, and cancelled by trial division. To spare the divisions that would
fail, each polynomial carries its *shadow*, its value at one large integer point: f can divide p only if
f's shadow divides p's. The shadows decide what is tried, never what comes out.
"""

from collections.abc import Iterable
from functools import lru_cache
from math import gcd, lcm, prod
from random import Random
from typing import NamedTuple

from flint import fmpz_mpoly
from flint.utils.flint_exceptions import DomainError

from air.algebra.printing import factor_text, polynomial_text, quotient_text
from air.algebra.rational import Field
from air.melt.exact_powers import Powers, least, single, unpacked

SHADOW_BITS = 56
LONG = 100
"""From this many terms on, FLINT's work outweighs Python's."""


class Factored(NamedTuple):
    """top/bottom * rest * powers of the field's factors, in lowest terms. `rest` is primitive."""

    top: int
    bottom: int
    rest: fmpz_mpoly
    shadow: int
    powers: Powers


class FactoredField:
    """The table of irreducible factors that its values share, and the operations on them."""

    def __init__(self, field: Field) -> None:
        self._unit = field.ring.constant(1)
        random = Random()
        self._point = [random.getrandbits(SHADOW_BITS) for _ in field.symbols]
        self.factors: list[fmpz_mpoly] = list(field.ring.gens())
        self._shadows = list(self._point)
        self._expanded = lru_cache(1 << 12)(self._expand)
        self._shadow = lru_cache(1 << 14)(self._shadow_of)
        self._below = lru_cache(1 << 12)(self._denominator_text)
        self.zero = self.integer(0)

    def integer(self, number: int) -> Factored:
        return Factored(number, 1, self._unit, 1, 0)

    def symbol(self, position: int) -> Factored:
        return Factored(1, 1, self._unit, 1, single(position))

    def inverse(self, value: Factored) -> Factored:
        if not value.top:
            raise ZeroDivisionError("division by zero")
        top, bottom, rest, _, powers = self._cancelled(*value, range(len(self.factors)))
        sign, new = rest.factor()
        for factor, power in new:
            powers += int(power) * single(len(self.factors))
            self.factors.append(factor)
            self._shadows.append(int(factor(*self._point)))
        return Factored(bottom * int(sign if top > 0 else -sign), abs(top), self._unit, 1, -powers)

    def dot(self, pairs: Iterable[tuple[Factored, Factored]]) -> Factored:
        """The sum of the products of the pairs."""
        terms = [(a, b) for a, b in pairs if a.top and b.top]
        if len(terms) < 2:
            return self._product(*terms[0]) if terms else self.zero
        bottom = lcm(*[a.bottom * b.bottom for a, b in terms])
        common = least({a.powers + b.powers for a, b in terms}, len(self.factors))
        unit, shadow = self._unit, 0
        parts: dict[Powers, fmpz_mpoly] = {}
        for (top_a, bottom_a, a, shadow_a, powers_a), (top_b, bottom_b, b, shadow_b, powers_b) in terms:
            scale = top_a * top_b * bottom // (bottom_a * bottom_b)
            excess = powers_a + powers_b - common
            shadow += scale * shadow_a * self._shadow(excess) * shadow_b
            if a is unit or b is unit:
                part = (b if a is unit else a) * scale
            else:
                part = a * scale * b if len(a) < len(b) else b * scale * a
            if excess in parts:
                parts[excess].iadd(part)
            else:
                parts[excess] = part
        total = self._sum(parts)
        if total.is_zero():
            return self.zero
        content, rest = total.primitive()
        top = int(content)
        suspects = range(len(self.factors)) if len(rest) >= LONG else [k for k, _ in unpacked(common)]
        return self._cancelled(top, bottom, rest, shadow // top, common, suspects)

    def text(self, value: Factored) -> str:
        below = least((value.powers, 0), len(self.factors))
        numerator = value.rest * (self._expanded(value.powers - below) * value.top)
        if not below and value.bottom == 1:
            return polynomial_text(numerator)
        return factor_text(numerator) + self._below(value.bottom, -below)

    def _denominator_text(self, content: int, powers: Powers) -> str:
        factors = [(self.factors[k], power) for k, power in unpacked(powers)]
        return quotient_text(self._unit, content, factors).removeprefix("1")

    def _product(self, a: Factored, b: Factored) -> Factored:
        powers = a.powers + b.powers
        # Neither operand can be cancelled on its own.
        suspects = [k for x, y in ((a, b), (b, a)) if x.rest is not self._unit for k, _ in unpacked(y.powers)]
        rest = b.rest if a.rest is self._unit else a.rest if b.rest is self._unit else a.rest * b.rest
        return self._cancelled(
            a.top * b.top, a.bottom * b.bottom, rest, a.shadow * b.shadow, powers, suspects
        )

    def _sum(self, parts: dict[Powers, fmpz_mpoly]) -> fmpz_mpoly:
        """The sum of each polynomial times its powers, by Horner's rule in the factors."""
        if sum(map(len, parts.values())) < LONG:
            total = self._unit * 0
            for powers, part in parts.items():
                total.iadd(part * self._expanded(powers) if powers else part)
            return total
        if len(parts) == 1:
            ((powers, part),) = parts.items()
            return self._times(part, powers)
        users: dict[int, list[Powers]] = {}
        for powers in parts:
            for k, _ in unpacked(powers):
                users.setdefault(k, []).append(powers)
        chosen = users[max(users, key=lambda k: (len(users[k]) - 0.9) * len(self.factors[k]))]
        shared = least(chosen, len(self.factors))
        total = self._times(self._sum({powers - shared: parts.pop(powers) for powers in chosen}), shared)
        if parts:
            total.iadd(self._sum(parts))
        return total

    def _times(self, polynomial: fmpz_mpoly, powers: Powers) -> fmpz_mpoly:
        if not powers:
            return polynomial
        if len(polynomial) < LONG:
            return polynomial * self._expanded(powers)
        for k, power in unpacked(powers):
            for _ in range(power):
                polynomial = polynomial * self.factors[k]
        return polynomial

    def _expand(self, powers: Powers) -> fmpz_mpoly:
        return prod((self.factors[k] ** power for k, power in unpacked(powers)), start=self._unit)

    def _shadow_of(self, powers: Powers) -> int:
        return int(prod(self._shadows[k] ** power for k, power in unpacked(powers)))

    def _cancelled(
        self, top: int, bottom: int, rest: fmpz_mpoly, shadow: int, powers: Powers, suspects: Iterable[int]
    ) -> Factored:
        """The value, with every power of the factors `suspects` moved out of `rest`."""
        shadows = self._shadows
        for k in suspects:
            while not shadow % shadows[k]:
                try:
                    rest /= self.factors[k]
                except DomainError:
                    break
                shadow //= shadows[k]
                powers += single(k)
        if abs(shadow) == 1 and rest.is_constant():
            top, rest, shadow = top * shadow, self._unit, 1
        common = gcd(top, bottom)
        return Factored(top // common, bottom // common, rest, shadow, powers)
