"""Partial fractions in one symbol."""

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpz_mpoly

from air.algebra.printing import factor_order
from air.algebra.rational import Rational, factored
from air.algebra.univariate import Univariate, coefficients, divide, inverse, minus_product, product


class PartialFraction(NamedTuple):
    """coefficient * symbol^power / factor^multiplicity, with a coefficient that is free of the symbol."""

    coefficient: Rational
    power: int
    factor: fmpz_mpoly
    multiplicity: int


def apart(value: Rational, symbol: str) -> list[PartialFraction]:
    """The polynomial part, then the poles.

    Factors are irreducible over the integers: no root is taken, and over a factor that is not linear stand
    the powers below its degree.
    """
    position = value.field.symbols.index(symbol)
    poles = [(f, k) for f, k in factored(value.denominator)[1] if f.degrees()[position] > 0]
    bottom = one = value.field.ring.constant(1)
    for factor, multiplicity in poles:
        bottom = bottom * factor**multiplicity
    scale = Rational.of(one, value.denominator / bottom)

    def split(polynomial: fmpz_mpoly) -> Univariate:
        return list(coefficients(polynomial, symbol))

    top = split(value.numerator)
    fractions = [(divide(top, split(bottom))[0], one, 0)]
    for factor, multiplicity in sorted(poles, key=lambda pole: factor_order(pole[0])):
        whole = factor**multiplicity
        near, others = (divide(p, split(whole))[1] for p in (top, split(bottom / whole)))
        digits = _digits(near, others, split(factor))
        fractions += [(next(digits), factor, k) for k in range(multiplicity, 0, -1)]
    return [
        PartialFraction(coefficient * scale, power, factor, multiplicity)
        for numerator, factor, multiplicity in fractions
        for power, coefficient in enumerate(numerator)
        if coefficient
    ]


def _digits(top: Univariate, bottom: Univariate, factor: Univariate) -> Iterator[Univariate]:
    """top/bottom = digit[0] + digit[1]*factor + digit[2]*factor^2 + ..."""
    reciprocal = inverse(bottom, factor)
    while True:
        digit = divide(product(divide(top, factor)[1], reciprocal), factor)[1]
        yield digit
        top = divide(minus_product(top, digit, bottom), factor)[0]
