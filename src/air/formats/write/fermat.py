"""Coefficients as Fermat spells them, which is how Kira's tables have them.

Some callers of Kira take that spelling apart and parse no other. Both parts of a quotient are multiplied out
and collected by the powers of one symbol after another, as in `(d-2)/((2*d-6)*s^2+4*s+d)`.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from flint import fmpz_mpoly

from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.formats.write.listing import is_sum, signed_sum, top_and_bottom

_MOST_KEPT_DENOMINATORS = 1 << 10


def fermat_speller(symbols: Sequence[str]) -> Callable[[str], str]:
    """Return a function that respells canonical texts. The last of the symbols is collected first."""
    field = Field(tuple(reversed(symbols)))

    @lru_cache(_MOST_KEPT_DENOMINATORS)
    def denominator(text: str) -> tuple[int, str]:
        polynomial = parse_rational(text, field).numerator
        sign = -1 if polynomial.leading_coefficient() < 0 else 1
        return sign, _operand(_text(sign * polynomial))

    def spelled(coefficient: str) -> str:
        top, bottom = top_and_bottom(coefficient)
        sign, below = denominator(bottom)
        above = _text(sign * parse_rational(top, field).numerator)
        return above if below == "1" else f"{_operand(above)}/{below}"

    return spelled


def _operand(text: str) -> str:
    return text if re.fullmatch(r"\w+", text) else f"({text})"


def _text(polynomial: fmpz_mpoly) -> str:
    names = polynomial.context().names()

    def collected(terms: list[Any], place: int) -> str:
        if place == len(names):
            return str(terms[0][1])
        parts = []
        for power, group in groupby(terms, lambda term: term[0][place]):
            factor = collected(list(group), place + 1)
            if power:
                factor = f"({factor})*" if is_sum(factor) else {"1": "", "-1": "-"}.get(factor, f"{factor}*")
                factor += names[place] + f"^{power}" * (power > 1)
            parts.append(factor)
        return signed_sum(parts)

    return collected(list(polynomial.terms()), 0)
