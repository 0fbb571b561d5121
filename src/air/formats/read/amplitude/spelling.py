"""Names and opaque factors, as FORM and Mathematica spell them."""

import hashlib
import re
from collections.abc import Collection, Iterable, Iterator

from air.errors import AirError
from air.wording import quoted

NAME = r"(?:[A-Za-z]|\\\[[A-Za-z]+\])\w*(?:\\\[[A-Za-z]+\]\w*)*"
NAMES = re.compile(
    rf'"[^"\n]*"|(?<![\w\\\[])[0-9]+(?:\.[0-9]*)?[eE][-+]?[0-9]+|({NAME})(?:\s*([(\[]))?', re.ASCII
)
"""A name and the bracket after it. Strings and the exponents of numbers match too, with empty groups."""
STRANGE = re.compile(r"""[^-+*/^.,()\[\]{}\w\s"\\>$?]|(?<!_)\?""", re.ASCII)
"""What no opaque factor may hold."""


def names_in(text: str, start: int = 0) -> set[str]:
    """Return the names in a text that no bracket follows. In Mathematica's syntax a round one may."""
    spaced = is_mathematica(text)
    found: set[tuple[str, str]] = set()
    for block in _blocks(text, start):
        found.update(NAMES.findall(text, *block))
    return {
        plain_name(name)
        for name, bracket in found
        if name and (not bracket or (spaced and bracket == "(") or name == "Complex")
    }


def require_reach(factors: Iterable[str], symbols: Collection[str], dimension: str, purpose: str) -> None:
    """Refuse what needs to get at these symbols, if an opaque factor hides one.

    `d` hides the `dimension` too.
    """
    for text in factors if symbols else ():
        names = names_in(text) if text not in ("I", "Pi") else set()
        names = names | ({dimension} if "d" in names else set())
        for name in sorted(names.intersection(symbols)):
            raise AirError(
                f"{purpose} cannot reach {name} inside the opaque factor {quoted(text)}: take that factor "
                "out of the sum and put it back afterwards, or write a new symbol in its place"
            )


def _blocks(text: str, start: int) -> Iterator[tuple[int, int]]:
    """Cut a text between its terms, so that the matches in each block take little memory."""
    while (end := text.find("*", start + 2**20)) > 0:
        yield start, end
        start = end
    yield start, len(text)


def plain_name(name: str) -> str:
    """Spell Mathematica's \\[Mu] as Mu."""
    return re.sub(r"\\\[|\]", "", name) if "\\" in name else name


def is_mathematica(text: str) -> bool:
    """Return whether a function in the text has square brackets, so that a space may be a product."""
    return "[" in text and bool(re.search(r"\w\[", text))


def without_spaces(text: str, implicit: bool) -> str:
    """Return an opaque factor in one spelling. A space counts only in a string or between factors."""
    pieces = re.split(r'("[^"\n]*")', text)
    for k in range(0, len(pieces), 2):
        if implicit:
            pieces[k] = re.sub(r"(?<=[\w)\]])\s+(?=[\w(\\])", "*", pieces[k])
        pieces[k] = "".join(pieces[k].split())
    return "".join(pieces)


def product_text(factors: tuple[tuple[str, int], ...]) -> str:
    """Return the text of a product of powers of opaque factors."""

    def factor(text: str, power: int) -> str:
        base = f"({text})" if "." in text else text
        return text if power == 1 else f"{base}^{power}" if power > 0 else f"{base}^({power})"

    return "*".join(factor(text, power) for text, power in factors)


def product_factors(text: str) -> tuple[tuple[str, int], ...]:
    """Return the factors of which `product_text` has made this text."""
    factors, start, depth = [], 0, 0
    for mark in re.finditer(r'"[^"]*"|[()\[\]{}*]|$', text):
        depth += (mark[0] in ("(", "[", "{")) - (mark[0] in (")", "]", "}"))
        if mark[0] in ("*", "") and not depth:
            factor, start = text[start : mark.start()], mark.end()
            power = re.fullmatch(r"(.*)\^(?:([0-9]+)|\((-[0-9]+)\))", factor)
            base = (power[1][1:-1] if "." in factor else power[1]) if power else factor
            factors.append((base, int(power[2] or power[3]) if power else 1))
    return tuple(factors)


def symbol_for(text: str) -> str:
    """Name a structure after its text, so that the name is the same in every run."""
    head = re.search("[A-Za-z]{1,12}", text)
    return f"{head[0] if head else 'x'}_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
