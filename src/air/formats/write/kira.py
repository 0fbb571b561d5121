"""The files that Kira writes, in its own layout: tables, lists of masters, and systems of equations."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from air.family.integral import Integral
from air.formats.read.kira.system import WEIGHTS
from air.formats.write.listing import is_master, top_and_bottom

Terms: TypeAlias = Sequence[tuple[Integral, str]]
Row: TypeAlias = tuple[Integral, Terms]

SUFFIXES = {"kira2math": ".m", "kira2form": ".inc", "kira2formfill": ".h", "kira2file": ".kira"}


class NumericalTable(NamedTuple):
    point: Sequence[int]
    rows: Sequence[Row]


def integral_text(integral: Integral, brackets: str = "[]") -> str:
    """Return `box[1,0,1,0]`. A preferred sum of integrals, BASISLC2, is `BASISLC[2]`."""
    family, indices = integral
    if not indices and (named := re.fullmatch(r"(\D+)(\d+)", family)):
        family, indices = named[1], (int(named[2]),)
    return f"{family}{brackets[0]}{','.join(map(str, indices))}{brackets[1]}"


def unknown_text(integral: Integral) -> str:
    """Return an integral as the files that Kira reads have it."""
    return str(integral.indices[0]) if integral.family == WEIGHTS else integral_text(integral)


def table(kind: str, rows: Iterable[Row]) -> Iterator[str]:
    """Yield the text of the export job `kind`. A master has no rule."""
    rules = ((target, terms) for target, terms in rows if not is_master(target, terms))
    if kind == "kira2file":
        yield from system([(target, "-1"), *terms] for target, terms in rules)
    elif kind == "kira2math":
        yield "{\n"
        for k, (target, terms) in enumerate(rules):
            yield ",\n" * bool(k) + f"{integral_text(target)} -> \n"
            yield from [f" + {integral_text(master)}*({text})\n" for master, text in terms] or [" + 0\n"]
        yield "}\n"
    else:
        keyword = "id" if kind == "kira2form" else "Fill"
        for k, (target, terms) in enumerate(rules):
            yield "\n" * bool(k) + f"{keyword} {integral_text(target, '()')} = \n"
            products = [f" + {integral_text(master, '()')}*({_for_form(text)})\n" for master, text in terms]
            yield from products or [" + 0\n"]
            yield ";\n"


def _for_form(coefficient: str) -> str:
    return "num({})*den({})".format(*top_and_bottom(coefficient)) if "/" in coefficient else coefficient


def system(equations: Iterable[Terms]) -> Iterator[str]:
    """Yield sums that vanish: a term a line, and an empty line after each sum."""
    for terms in equations:
        yield from (f"{unknown_text(unknown)}*({text})\n" for unknown, text in terms)
        yield "\n"


def masters(integrals: Sequence[Integral]) -> Iterator[str]:
    """Yield each master, with the number of its sector as a comment."""
    names = list(map(unknown_text, integrals))
    sectors = [str(one.sector.lines if one.indices and one.family != WEIGHTS else 1) for one in integrals]
    widths = [max(map(len, column), default=0) for column in (names, sectors)]
    for name, sector in zip(names, sectors, strict=True):
        yield f"{name.ljust(widths[0])} # {sector.rjust(widths[1])}\n"


def numerical_tables(prime: int, tables: Iterable[NumericalTable]) -> Iterator[str]:
    """Yield `{prime, {{values}, {rules}}, ...}`, with all numbers modulo the prime."""
    yield f"{{{prime}"
    for point, rows in tables:
        rules = (
            f"{unknown_text(target)} ->\n"
            + ("".join(f" + {unknown_text(master)}*{text}\n" for master, text in terms) or "0\n")
            for target, terms in rows
            if not is_master(target, terms)
        )
        yield f",\n{{{{{', '.join(map(str, point))}}},\n{{" + ",\n".join(rules) + "}}"
    yield "}\n"
