"""Partial fractions in all symbols, from their nested text to one part for each fraction.

In the text, fractions that begin with the same poles share a bracket: (s/(d-4)-3/(2*t))/(s+t)^2+1/t.
"""

import re
from collections.abc import Iterable, Iterator

from air.algebra.factored_text import denominator_factors
from air.formats.write.listing import Listing, Part

_DENOMINATOR = r"\([^()]*(?:\([^()]*\)[^()]*)*\)(?:\^\d+)?|[\w^]+"
_PIECE = re.compile(
    rf"\+?(?P<top>\([^()/]*\)|-?[\w*^]+)/(?P<bottom>{_DENOMINATOR})"
    r"|\+?(?P<polynomial>(?:[-+]?[\w*^]+(?![\w*^/]))+)"
    rf"|\+?\(|\)/(?P<shared>{_DENOMINATOR})"
)


def fractions(text: str) -> list[Part]:
    """Return each fraction as a polynomial over an integer, times its poles."""
    found: list[tuple[str, list[tuple[str, int]]]] = []
    opened: list[int] = []
    for piece in _PIECE.finditer(text):
        if piece["polynomial"]:
            found.append((piece["polynomial"], []))
        elif piece["top"]:
            content, powers = denominator_factors(piece["bottom"])
            quotient = piece["top"].strip("()") if content == "1" else f"{piece['top']}/{content}"
            found.append((quotient, [(base, -power) for base, power in powers.items()]))
        elif piece["shared"]:
            shared = [(base, -power) for base, power in denominator_factors(piece["shared"])[1].items()]
            for _, poles in found[opened.pop() :]:
                poles[:0] = shared
        else:
            opened.append(len(found))
    return [Part(quotient, tuple(poles)) for quotient, poles in found]


def single_fractions(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        yield from (
            Part(one.quotient, one.powers + part.powers, part.factors) for one in fractions(part.quotient)
        )


def in_single_fractions(listing: Listing) -> Listing:
    """Return the table for a format that has to write each fraction by itself."""
    rows = (
        (target, [(master, list(single_fractions(parts))) for master, parts in terms])
        for target, terms in listing.rows
    )
    return listing._replace(rows=rows, is_nested=False)
