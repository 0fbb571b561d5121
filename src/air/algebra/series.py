"""Laurent series of a rational function, and its value at a point."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import islice

from flint import fmpz_mpoly

from air.algebra.rational import Field, Rational
from air.algebra.univariate import coefficients


def laurent(value: Rational, symbol: str, order: int) -> list[tuple[int, Rational]]:
    """The terms that do not vanish, as (power, coefficient), about symbol = 0 and through `order`."""
    if not value:
        return []
    position = value.field.symbols.index(symbol)
    above, below = (int(p.term_content().degrees()[position]) for p in (value.numerator, value.denominator))
    length = max(order - (above - below) + 1, 0)
    top = list(islice(coefficients(value.numerator, symbol), above, above + length))
    lowest, *higher = islice(coefficients(value.denominator, symbol), below, below + length + 1)
    ratios = [coefficient / lowest for coefficient in higher]
    series: list[Rational] = []
    for k in range(length):
        term = top[k] if k < len(top) else value.field.zero
        for ratio, earlier in zip(ratios, reversed(series), strict=False):
            term -= ratio * earlier
        series.append(term)
    return [(above - below + k, term / lowest) for k, term in enumerate(series) if term]


def value_at(value: Rational, point: Mapping[str, Fraction], field: Field) -> Rational:
    """The function of the other symbols, in `field`. A pole raises ZeroDivisionError."""
    top, bottom = value.numerator, value.denominator
    for symbol, number in point.items():
        position = value.field.symbols.index(symbol)
        degree = int(max(top.degrees()[position], bottom.degrees()[position]))
        top, bottom = (_scaled_value(p, symbol, number, degree) for p in (top, bottom))
    return Rational.of(top.project_to_context(field.ring), bottom.project_to_context(field.ring))


def _scaled_value(polynomial: fmpz_mpoly, symbol: str, number: Fraction, degree: int) -> fmpz_mpoly:
    """The value times the number's denominator to the power `degree`, which keeps it over the integers."""
    total = polynomial.context().constant(0)
    for power, coefficient in enumerate(coefficients(polynomial, symbol)):
        total += coefficient.numerator * (number.numerator**power * number.denominator ** (degree - power))
    return total
