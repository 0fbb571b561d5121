"""The one expression parser: text to rational functions, or to sums of integrals with such coefficients.

Nothing is handed to an interpreter, and the size of every product and power is bounded before it is formed.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from math import comb, prod
from operator import add, sub
from typing import TypeVar

from flint import fmpz, fmpz_mpoly

from air import limits
from air.algebra.rational import Field, Rational
from air.algebra.syntax import Call, Expanded, Node, Number, Power, Product, Sum, Symbol, normal_text, parse
from air.errors import AirError
from air.wording import located, quoted, suggestion

Key = TypeVar("Key", bound=Hashable)
Summand = TypeVar("Summand")

_WORDS_PER_CHARACTER = 200
# FLINT adds the terms of a text one by one, in quadratic time, so it gets them a few at a time.
_FEW_TERMS = re.compile(r"[-+]?[^-+]+(?:[-+][^-+]+){0,47}")


def parse_rational(text: str, field: Field, where: str = "") -> Rational:
    return Evaluator(field, where, length=len(text)).rational(parse(text, where, expanded=True))


def parse_number(text: str, where: str = "") -> Fraction:
    """Read a number such as `-1/3`, `0.12`, `1e10` or `10^10`, exactly."""
    return Evaluator(Field(()), where).rational(parse(text, where)).as_fraction()


def parse_linear(
    text: str, field: Field, key: Callable[[Call], Key], where: str = ""
) -> dict[Key | None, Rational]:
    """Read a sum of calls, each known by its `key`, with their coefficients. None is the key of the rest."""
    return Evaluator(field, where, length=len(text)).linear(parse(text, where, expanded=True), key)


class Evaluator:
    """Gives trees their values in `field`. The names in `values` stand for something else."""

    def __init__(
        self, field: Field, where: str, values: Mapping[str, Rational] | None = None, length: int = 0
    ) -> None:
        self.field, self.where = field, where
        self.values = dict(values or {})
        self.gap = min(max(32, length // 8), limits.EXPONENT)
        """A text of this length cannot write out all powers of a symbol up to a higher degree."""
        self.allowance = limits.SWELL + _WORDS_PER_CHARACTER * length

    def refuse(self, cause: str) -> AirError:
        return AirError(located(self.where, cause))

    def rational(self, node: Node) -> Rational:
        def no_call(call: Call) -> None:
            raise self.refuse(
                f"{quoted(normal_text(call))} is a function or a list, but only numbers, symbols and "
                "+ - * / ^ may stand here"
            )

        return self.linear(node, no_call).get(None, self.field.zero)

    def linear(self, node: Node, key: Callable[[Call], Key]) -> dict[Key | None, Rational]:
        """Evaluate a node as `parse_linear` does. No coefficient is zero."""
        return {name: value for name, value in self._linear(node, key).items() if value}

    def _linear(self, node: Node, key: Callable[[Call], Key]) -> dict[Key | None, Rational]:
        match node:
            case Number(text):
                return {None: self.number(text)}
            case Symbol(name):
                return {None: self._symbol(name)}
            case Expanded(text):
                value = self.polynomial(text)
                return {None: self.rational(parse(text, self.where)) if value is None else value}
            case Call():
                return {key(node): self.field.one}
            case Sum(terms):
                columns: dict[Key | None, list[Rational]] = {}
                for sign, term in terms:
                    for column, part in self._linear(term, key).items():
                        columns.setdefault(column, []).append(part if sign == "+" else -part)
                return {name: _in_pairs(values, self.add) for name, values in columns.items()}
            case Product():
                return self._product(node, key)
            case Power(base, exponent):
                value = self._scalar(self._linear(base, key), node, "is raised to a power")
                power = self._scalar(self._linear(exponent, key), node, "stands in an exponent")
                return {None: self.power(value, self.exponent(power, node), node)}

    def _scalar(self, value: dict[Key | None, Rational], node: Node, fault: str) -> Rational:
        if len(value) > 1 or None not in value:
            raise self.refuse(f"not linear in the integrals: one {fault} in {quoted(normal_text(node))}")
        return value[None]

    def _product(self, node: Product, key: Callable[[Call], Key]) -> dict[Key | None, Rational]:
        scale = self.field.one
        integrals: dict[Key | None, Rational] | None = None
        for mark, factor in node.factors:
            value = self._linear(factor, key)
            if mark == "/":
                divisor = self._scalar(value, node, "is in a denominator")
                if not divisor:
                    raise self.refuse(f"division by zero in {quoted(normal_text(node))}")
                scale = self.multiply(scale, divisor.inverse())
            elif integrals is None and value.keys() != {None}:
                integrals = value
            else:
                scale = self.multiply(scale, self._scalar(value, node, "multiplies another"))
        if integrals is None:
            return {None: scale}
        return {name: self.multiply(scale, value) for name, value in integrals.items()}

    def number(self, text: str) -> Rational:
        mantissa, _, exponent = text.lower().replace("*^", "e").partition("e")
        whole, _, decimals = mantissa.partition(".")
        digits = self.field.ring.constant(fmpz(whole + decimals))
        if not exponent and not decimals:
            return Rational.of(digits)
        if len(exponent) > 9 or abs(int(exponent or 0)) > limits.EXPONENT:
            raise self.refuse(f"the exponent of {quoted(text)} is beyond the limit of {limits.EXPONENT:,}")
        return Rational.of(digits) * self.field.number(10) ** (int(exponent or 0) - len(decimals))

    def _symbol(self, name: str) -> Rational:
        if name not in self.values:
            if name not in self.field.symbols:
                known = [*self.field.symbols, *self.values]
                hint = suggestion(name, known) if known else "a number is needed here"
                raise self.refuse(f"unknown symbol {quoted(name)}; {hint}")
            self.values[name] = self.field.symbol(name)
        return self.values[name]

    def polynomial(self, text: str) -> Rational | None:
        """Return the value of a text that `is_expanded`, or None unless all its names are symbols."""
        names = set(re.findall(r"[A-Za-z]\w*", text))
        if not names or not names.issubset(self.field.symbols):
            return None
        ring = self.field.ring
        polynomial = _in_pairs([fmpz_mpoly(terms, ring) for terms in _FEW_TERMS.findall(text)], add)
        self._charge(0, 0, [int(degree) for degree in polynomial.degrees()])
        return Rational.of(polynomial)

    def add(self, left: Rational, right: Rational) -> Rational:
        if left.denominator != right.denominator:
            self._spend(left.numerator, right.denominator)
            self._spend(left.denominator, right.numerator)
            self._spend(left.denominator, right.denominator)
        return left + right

    def multiply(self, left: Rational, right: Rational) -> Rational:
        if left is self.field.one or right is self.field.one:
            return right if left is self.field.one else left
        if len(right.numerator) == 1 == len(right.denominator) or len(left.numerator) == 1 == len(
            left.denominator
        ):
            # A monomial adds no terms, and most factors of an amplitude are monomials.
            top, bottom = left.numerator * right.numerator, left.denominator * right.denominator
            if top.total_degree() <= self.gap and bottom.total_degree() <= self.gap:
                return Rational.of(top, bottom) if len(top) == 1 or len(bottom) == 1 else left * right
        self._spend(left.numerator, right.numerator)
        self._spend(left.denominator, right.denominator)
        self._check_quotient(left.numerator, right.denominator)
        self._check_quotient(right.numerator, left.denominator)
        return left * right

    def _check_quotient(self, above: fmpz_mpoly, below: fmpz_mpoly) -> None:
        """Refuse a quotient that may grow too long: cancelling (s^1000 - 1)/(s - 1) leaves 1000 terms."""
        if len(below) > 1 and len(above) > 1 and above.total_degree() > self.gap:
            spans = map(sub, above.degrees(), above.term_content().degrees())
            shared = [int(span) for span, degree in zip(spans, below.degrees(), strict=True) if degree]
            if len(above) * prod(span for span in shared if span > self.gap) > limits.SWELL:
                raise self._swollen()

    def exponent(self, value: Rational, node: Node | None = None) -> int:
        if not value.is_number() or not value.denominator.is_one():
            raise self.refuse(f"the exponent{_inside(node)} is not an integer")
        exponent = value.as_fraction().numerator
        if abs(exponent) > limits.EXPONENT:
            raise self.refuse(f"the exponent{_inside(node)} is beyond the limit of {limits.EXPONENT:,}")
        return exponent

    def power(self, base: Rational, exponent: int, node: Node | None = None) -> Rational:
        size = abs(exponent)
        if exponent < 0 and not base:
            raise self.refuse(f"division by zero{_inside(node)}")
        for part in (base.numerator, base.denominator):
            if not part.is_zero() and not part.is_one():
                terms = comb(len(part) + size - 1, size)
                bits = size * (_height(part) + (len(part) - 1).bit_length())
                self._charge(terms, bits, [size * int(degree) for degree in part.degrees()])
        return base**exponent

    def _spend(self, left: fmpz_mpoly, right: fmpz_mpoly) -> None:
        if left and right and not left.is_one() and not right.is_one():
            degrees = [int(degree) for degree in map(add, left.degrees(), right.degrees())]
            self._charge(len(left) * len(right), _height(left) + _height(right), degrees)

    def _charge(self, terms: int, bits: int, degrees: list[int]) -> None:
        """Account for a polynomial that is about to be formed."""
        if max(degrees, default=0) > limits.EXPONENT:
            raise self.refuse(f"a symbol gets an exponent beyond the limit of {limits.EXPONENT:,}")
        self.charge(min(terms, prod(degree + 1 for degree in degrees)) * (1 + bits // 64))

    def charge(self, words: int) -> None:
        """Account for so many machine words."""
        self.allowance -= words
        if self.allowance < 0:
            raise self._swollen()

    def _swollen(self) -> AirError:
        return self.refuse(f"expanding this would pass the limit of {limits.SWELL:,} terms or words")


def _inside(node: Node | None) -> str:
    return f" in {quoted(normal_text(node))}" if node else ""


def _height(polynomial: fmpz_mpoly) -> int:
    return int(max(map(abs, polynomial.coeffs())).bit_length())


def _in_pairs(values: list[Summand], plus: Callable[[Summand, Summand], Summand]) -> Summand:
    """Add the values in n log n time, where a running total would take n^2."""
    while len(values) > 1:
        values = [*map(plus, values[::2], values[1::2]), *values[len(values) & ~1 :]]
    return values[0]
