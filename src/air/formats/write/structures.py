"""The imaginary unit and opaque factors, such as colour and spinor structures, on their way out.

Results hold a symbol for each. Here they leave the quotients, for FORM's `rat` takes neither, and get their
text back. The constant pi may stand in a denominator, so it stays a symbol, which `names.py` spells.
"""

import json
import re
from collections.abc import Iterator

from air.family.integral import Integral
from air.formats.write.listing import Listing, Part, Parts, Terms

_IMAGINARY = {"form": "i_", "tablebase": "i_", "mathematica": "I", "maple": "I", "latex": r"\mathrm{i}"}
_CALLS = {"form": "()", "tablebase": "()", "maple": "()", "mathematica": "[]"}


def with_structures(listing: Listing, format: str | None) -> Listing:
    """Return the table with the factors of each part written out for a format, or without one as typed."""
    outside = {
        name: _IMAGINARY.get(format or "", name) if text == "I" else _spelled(text, format)
        for name, text in listing.structures.items()
        if text != "Pi" and name in listing.symbols
    }
    if not outside:
        return listing
    from air.algebra.rational import Field
    from air.algebra.rewriter import Rewriter

    rewriter = Rewriter(Field(tuple(listing.symbols)), outside=list(outside))

    def parts(coefficient: Parts) -> Iterator[Part]:
        for part in coefficient:
            kept = tuple((base, power) for base, power in part.powers if base not in outside)
            own = [pair for pair in part.powers if pair not in kept]
            is_held = any(name in part.quotient for name in outside)
            for quotient, powers in rewriter.parts([part.quotient])[0] if is_held else [(part.quotient, [])]:
                factors = tuple(outside[name] for name, power in (*own, *powers) for _ in range(power))
                yield Part(quotient, kept, factors)

    def row(target: Integral, terms: Terms) -> tuple[Integral, Terms]:
        return target, [(master, list(parts(coefficient))) for master, coefficient in terms]

    return listing._replace(
        symbols=[
            name
            for name in listing.symbols
            if name not in outside or (format == "json" and outside[name] == name)
        ],
        rows=(row(target, terms) for target, terms in listing.rows),
    )


def _spelled(text: str, format: str | None) -> str:
    if format == "json":
        return json.dumps(text)[1:-1]
    if format == "latex":
        return r"\texttt{" + re.sub(r"[_^{}\\$]", lambda mark: rf"\symbol{{{ord(mark[0])}}}", text) + "}"
    return _with_brackets(text, _CALLS[format]) if format in _CALLS else text


def _with_brackets(text: str, brackets: str) -> str:
    """Give each function the language's brackets. Mathematica would take T(a) for a product."""
    closing: list[str] = []

    def changed(match: re.Match[str]) -> str:
        if match[0] in ")]":
            return closing.pop()
        if match[0] not in "([":
            return match[0]
        pair = (
            brackets
            if re.match(r"\w", text[match.start() - 1 : match.start()])
            else match[0] + ")]"[match[0] == "["]
        )
        closing.append(pair[1])
        return pair[0]

    return re.sub(r'"[^"]*"|[()\[\]]', changed, text)
