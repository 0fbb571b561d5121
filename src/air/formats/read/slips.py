"""Notices about what is legal in a topology, but is often not what was meant."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from air.algebra.syntax import Node, Number, Power, Product, Sum, Symbol, parse, symbols_in, walk
from air.family.masks import lines_in
from air.formats.read import values
from air.formats.read.families import Description
from air.wording import listed


def lone_tops(document: Any) -> Iterator[str]:
    """Yield a notice for each `top: 3` in a document that is valid, but not yet normalised."""
    if isinstance(document, list | tuple):
        for item in document:
            yield from lone_tops(item)
    elif isinstance(document, Mapping):
        for key, value in document.items():
            if key == "top" and isinstance(value, str | int) and str(value).strip().isdecimal():
                if (line := values.count(value, "top")) > 2:
                    yield (
                        f"`top: {line}` is line {line} alone, or `top: [{line}]`; "
                        f"for Kira's sector {line}, write `top: {lines_in(line, 1)}`"
                    )
            elif key not in ("targets", "masters"):
                yield from lone_tops(value)


def twin_symbols(
    document: Mapping[str, Any], descriptions: Sequence[Description], symbols: Sequence[str]
) -> Iterator[str]:
    """Yield a notice if one mass seems to be written in two ways, which gives too many masters."""
    squares = [parse(right) for left, right in document.get("kinematics", {}).items() if "^2" in left]
    trees = [parse(text) for text in document.get("kinematics", {}).values()]
    for description in descriptions:
        for line in map(parse, description.keys.get("propagators", ())):
            trees.append(line)
            bases = (part.base for part in walk(line) if isinstance(part, Power))
            if any(symbols_in(base) & set(description.variables) for base in bases):
                squares.append(line)
    held = sorted({name for tree in trees for name in symbols_in(tree)} & set(symbols))
    terms = {term for tree in squares for term in _terms(tree)}
    pairs = []
    for name in held:
        if Power(Symbol(name), Number("2")) in terms:
            spellings = [name + end for end in ("", "2", "_2", "sq", "Sq", "_sq", "sqr", name)]
            pairs += [f"{name}^2 and {other}" for other in spellings if Symbol(other) in terms]
    pairs += [f"{a} and {b}" for a, b in combinations(held, 2) if a.lower() == b.lower()]
    if pairs:
        yield (
            f"the symbols are {listed(symbols, 30)}, so {', and '.join(pairs)} are different quantities; "
            "if they are one, spell it in one way, or there will be too many masters"
        )


def _terms(node: Node) -> Iterator[Node]:
    """Yield the terms of a sum, without their signs and numerical factors."""
    match node:
        case Sum(terms):
            for _, term in terms:
                yield from _terms(term)
        case Product(factors):
            others = [factor for _, factor in factors if symbols_in(factor)]
            if len(others) == 1:
                yield from _terms(others[0])
        case Symbol() | Power():
            yield node
