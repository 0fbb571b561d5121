"""Coefficients as Fermat spells them, which is how Kira's tables have them.

Some callers of Kira take that spelling apart and parse no other. Both parts of a quotient are multiplied out
and collected by the powers of one symbol after another, as in `(d-2)/((2*d-6)*s^2+4*s+d)`.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from flint import fmpz_mpoly

from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.errors import AirError
from air.formats.write.listing import is_sum, top_and_bottom

_MOST_KEPT_DENOMINATORS = 256


def fermat_speller(symbols: Sequence[str]) -> Callable[[str], str]:
    """Return a function that respells canonical texts. The last of the symbols is collected first."""
    field = Field(tuple(reversed(symbols)))

    @lru_cache(_MOST_KEPT_DENOMINATORS)
    def denominator(text: str) -> tuple[int, str] | None:
        try:
            polynomial = parse_rational(text, field).numerator
        except AirError:  # multiplied out, it passes the limit on an expression
            return None
        sign = -1 if polynomial.leading_coefficient() < 0 else 1
        return sign, _operand(_text(sign * polynomial))

    def spelled(coefficient: str) -> str:
        top, bottom = top_and_bottom(coefficient)
        if not (expanded := denominator(bottom)):
            return coefficient
        sign, below = expanded
        above = _text(sign * parse_rational(top, field).numerator)
        return above if below == "1" else f"{_operand(above)}/{below}"

    return spelled


def _operand(text: str) -> str:
    return text if re.fullmatch(r"\w+", text) else f"({text})"


def _text(polynomial: fmpz_mpoly) -> str:
    """Gather the terms from the innermost symbol outwards. Each sum is kept under the powers that remain."""
    sums = {tuple(map(int, powers)): str(number) for powers, number in polynomial.terms()}
    for name in reversed(polynomial.context().names()):
        inner, sums = sums, {}
        for powers, text in inner.items():
            if power := powers[-1]:
                factor = f"({text})*" if is_sum(text) else text[:-1] if text in ("1", "-1") else f"{text}*"
                text = f"{factor}{name}^{power}" if power > 1 else factor + name
            before = sums.get(outer := powers[:-1], "")
            sums[outer] = f"{before}+{text}" if before and text[0] != "-" else before + text
    return sums.get((), "0")
