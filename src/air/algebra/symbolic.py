"""SymPy expressions, put together from numbers and plain symbols: no text is ever handed to SymPy."""

from collections.abc import Sequence

import sympy
from flint import fmpz_mpoly

from air.algebra.rational import Rational, factored


def _polynomial(polynomial: fmpz_mpoly, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
    terms = []
    for powers, coefficient in polynomial.terms():
        factors = (symbol ** int(power) for symbol, power in zip(symbols, powers, strict=True) if power)
        terms.append(sympy.Mul(sympy.Integer(int(coefficient)), *factors))
    return sympy.Add(*terms)


def expression(value: Rational) -> sympy.Expr:
    """An expanded numerator over a factored denominator. `I`, `E` or `gamma` is a symbol like any other."""
    symbols = [sympy.Symbol(name) for name in value.field.symbols]
    content, factors = factored(value.denominator)
    below = (_polynomial(factor, symbols) ** -int(power) for factor, power in factors)
    return sympy.Mul(sympy.Rational(1, int(content)), _polynomial(value.numerator, symbols), *below)
