"""Rational functions with factored denominators: arithmetic that needs no polynomial gcd.

A denominator gains a factor only when a value is inverted, so only then is anything factored. A sum is
taken over its least common denominator, and cancelled by trial division. To spare the divisions that would
fail, each polynomial carries its *shadow*, its value at one large integer point: f can divide p only if
f's shadow divides p's. The shadows decide what is tried, never what comes out.
"""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from math import gcd, lcm, prod
from random import Random
from typing import NamedTuple

from flint import fmpz_mpoly
from flint.utils.flint_exceptions import DomainError

from air.algebra.printing import factor_text, polynomial_text, quotient_text
from air.algebra.rational import Field, factored
from air.reconstruct.exact.powers import Powers, least, single, unpacked
from air.runtime.seed import next_seed

SHADOW_BITS = 56
LONG = 100
"""From this many terms on, FLINT's work on a polynomial outweighs Python's."""
SPLIT = 1000
"""A sum of more terms than this is taken in parts."""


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
        self.ring = field.ring
        self._unit = self.ring.constant(1)
        random = Random(next_seed())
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

    def number_of(self, factor: fmpz_mpoly) -> int:
        """Return the place of an irreducible polynomial in the table, to which it is added if it is new."""
        if factor not in self.factors:
            self.factors.append(factor)
            self._shadows.append(int(factor(*self._point)))
        return self.factors.index(factor)

    def of(self, top: int, bottom: int, rest: fmpz_mpoly, powers: Iterable[tuple[int, int]]) -> Factored:
        """Build a value from the parts of one that was in lowest terms."""
        product = sum(power * single(factor) for factor, power in powers)
        if rest.is_one():
            return Factored(top, bottom, self._unit, 1, product)
        return Factored(top, bottom, rest, int(rest(*self._point)), product)

    def inverse(self, value: Factored) -> Factored:
        if not value.top:
            raise ZeroDivisionError("division by zero")
        top, bottom, rest, _, powers = self._cancelled(*value, range(len(self.factors)))
        sign, new = factored(rest)
        for factor, power in new:
            powers += int(power) * single(self.number_of(factor))
        return Factored(bottom * int(sign if top > 0 else -sign), abs(top), self._unit, 1, -powers)

    def dot(self, pairs: Iterable[tuple[Factored, Factored]]) -> Factored:
        """Return the sum of the products of the pairs."""
        pairs = [(a, b) for a, b in pairs if a.top and b.top]
        terms = [self._product(a, b) for a, b in pairs]
        if len(terms) != 1:
            return self._sum(terms)
        a, b = pairs[0]
        # Each operand is in lowest terms, so only a factor of one can cancel with the rest of the other.
        suspects = [k for x, y in ((a, b), (b, a)) if x.rest is not self._unit for k, _ in unpacked(y.powers)]
        return self._cancelled(*terms[0], suspects)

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
        """Multiply two values without cancelling."""
        rest = b.rest if a.rest is self._unit else a.rest if b.rest is self._unit else a.rest * b.rest
        return Factored(a.top * b.top, a.bottom * b.bottom, rest, a.shadow * b.shadow, a.powers + b.powers)

    def _sum(self, terms: list[Factored]) -> Factored:
        if not terms:
            return self.zero
        common = least({term.powers for term in terms}, len(self.factors))
        if len(terms) > 2 and sum([len(term.rest) for term in terms]) > SPLIT:
            parts = self._split(terms, common)
            if parts:
                sums = [part[0] if len(part) == 1 else self._sum(part) for part in parts]
                return self._sum([one for one in sums if one.top])
        bottom = lcm(*[term.bottom for term in terms])
        total, shadow = self._unit * 0, 0
        for term in terms:
            scale, excess = term.top * bottom // term.bottom, term.powers - common
            shadow += scale * self._shadow(excess) * term.shadow
            total.iadd(self._times(term.rest, scale, excess))
        if total.is_zero():
            return self.zero
        content, rest = total.primitive()
        top = int(content)
        # A long numerator is worth shortening by any known factor, also by one that cancels nothing.
        suspects = range(len(self.factors)) if len(rest) >= LONG else [k for k, _ in unpacked(common)]
        return self._cancelled(top, bottom, rest, shadow // top, common, suspects)

    def _split(self, terms: list[Factored], common: Powers) -> list[list[Factored]]:
        """Return the terms with the highest pole in the longest factor, and the others; nothing if all are
        alike.

        Such a pole often cancels, and only among the first. Then the others are never multiplied by it.
        """
        excesses = [dict(unpacked(term.powers - common)) for term in terms]
        counts = Counter(k for excess in excesses for k in excess)
        if not counts:
            return []
        longest = max(counts, key=lambda k: (len(self.factors[k]), counts[k]))
        parts: list[list[Factored]] = [[], []]
        for term, excess in zip(terms, excesses, strict=True):
            parts[longest in excess].append(term)
        return parts

    def _times(self, polynomial: fmpz_mpoly, scale: int, powers: Powers) -> fmpz_mpoly:
        if len(polynomial) < LONG:
            return polynomial * scale * self._expanded(powers) if powers else polynomial * scale
        # One factor at a time: their expanded product is far longer than all of them together.
        monomial = powers & single(len(self._point)) - 1
        if monomial or scale != 1:
            polynomial = polynomial * (self._expanded(monomial) * scale)
        for k, power in unpacked(powers - monomial):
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
        """Return the value, with every power of the factors `suspects` moved out of `rest`."""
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
