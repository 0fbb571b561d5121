"""Polynomials in one symbol over the rational functions of the others: lists, lowest power first."""

from collections.abc import Iterator
from typing import TypeAlias

from flint import fmpz_mpoly

from air.algebra.rational import Rational

Univariate: TypeAlias = list[Rational]
"""The last entry is never zero."""


def coefficients(polynomial: fmpz_mpoly, symbol: str) -> Iterator[Rational]:
    ring = polynomial.context()
    variable = ring.gen(ring.names().index(symbol))
    while not polynomial.is_zero():
        polynomial, constant = divmod(polynomial, variable)
        yield Rational.of(constant)


def minus_product(total: Univariate, left: Univariate, right: Univariate) -> Univariate:
    """total - left * right"""
    if not left or not right:
        return total
    result = total + [left[0].field.zero] * (len(left) + len(right) - 1 - len(total))
    for i, a in enumerate(left):
        for j, b in enumerate(right):
            result[i + j] -= a * b
    return _trimmed(result)


def product(left: Univariate, right: Univariate) -> Univariate:
    return minus_product([], [-a for a in left], right)


def divide(dividend: Univariate, divisor: Univariate) -> tuple[Univariate, Univariate]:
    """The quotient and the remainder."""
    rest, quotient = list(dividend), []
    while len(rest) >= len(divisor):
        lead = rest.pop() / divisor[-1]
        quotient.append(lead)
        for k, coefficient in enumerate(divisor[:-1], len(rest) - len(divisor) + 1):
            rest[k] -= lead * coefficient
    return quotient[::-1], _trimmed(rest)


def inverse(polynomial: Univariate, modulus: Univariate) -> Univariate:
    """By Euclid's algorithm. The two are coprime."""
    larger, smaller = modulus, divide(polynomial, modulus)[1]
    before: Univariate = []
    cofactor = [modulus[0].field.one]
    while len(smaller) > 1:
        quotient, rest = divide(larger, smaller)
        larger, smaller = smaller, rest
        before, cofactor = cofactor, minus_product(before, quotient, cofactor)
    return [coefficient / smaller[0] for coefficient in cofactor]


def _trimmed(polynomial: Univariate) -> Univariate:
    while polynomial and not polynomial[-1]:
        polynomial.pop()
    return polynomial
