"""A table on its way out. Coefficients stay text: a table may be far larger than memory."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, groupby, starmap
from typing import NamedTuple, TypeAlias, TypeVar

from air.algebra.factors import Product, stored_terms
from air.algebra.legs import NO_LEGS, Legs
from air.algebra.shared import each_term
from air.family.integral import Integral
from air.reduce.pieces import over, product_in, whole_of

_Value = TypeVar("_Value")


class Part(NamedTuple):
    """A quotient in canonical text, times powers of polynomials.

    The powers are those of a series or of a partial fraction, which a format has to keep apart.
    """

    quotient: str
    powers: tuple[tuple[str, int], ...] = ()
    factors: Product = ()


Parts: TypeAlias = Sequence[Part]
"""A sum."""

Terms: TypeAlias = Sequence[tuple[Integral, Parts]]


@dataclass(frozen=True)
class Spelled:
    """Rows whose targets are text. A step that looks into a target gets it as an integral, at a price."""

    pairs: Iterable[tuple[str, Terms]]
    integral: Callable[[str], Integral]

    def __iter__(self) -> Iterator[tuple[Integral, Terms]]:
        return ((self.integral(name), terms) for name, terms in self.pairs)


class Listing(NamedTuple):
    families: dict[str, int]
    """The number of indices of each."""
    symbols: Sequence[str]
    sums: Sequence[str]
    """The names of the targets and masters that are sums of integrals."""
    masters: Sequence[Integral]
    rows: Iterable[tuple[Integral, Terms]]
    remarks: Sequence[str] = ()
    """What was done to the coefficients and the names, for a comment."""
    dimension: str = "d"
    """The topology's key. Where it is `D`, that name is kept, as in FeynCalc, although it is reserved."""
    structures: Mapping[str, str] = {}
    """The symbols that stand for `I` or `Pi`, or in an older directory for a product of opaque factors."""
    is_nested: bool = False
    """Whether a quotient may be the nested text of partial fractions in all symbols."""
    zeros: Sequence[tuple[str, Sequence[bool]]] = ()
    """Patterns of vanishing integrals: a family, and for each index whether it may be positive."""
    legs: Legs = NO_LEGS
    intermediate: str | None = None
    """In a table in stages, the name of what they replace. Their rows follow those of the targets."""

    def spelled_rows(self) -> Iterable[tuple[str, Terms]]:
        rows = self.rows
        return rows.pairs if isinstance(rows, Spelled) else ((str(target), terms) for target, terms in rows)

    def rules(self) -> Iterator[tuple[str, Terms]]:
        """Return the spelled rows of all but the masters."""
        return (row for row in self.spelled_rows() if len(row[1]) != 1 or master_text(row[1][0][0]) != row[0])

    def stages(self) -> Iterator[tuple[int, "Listing"]]:
        """Yield a table for each stage. The first, of number zero, has the targets and may be empty."""
        if not self.intermediate:
            yield 0, self
            return
        groups = groupby(
            self.rows, lambda row: row[0].indices[0] if row[0].family == self.intermediate else 0
        )
        for number, rows in chain([next(groups, (0, ()))], groups):
            yield number, self._replace(rows=rows)

    def with_terms(self, change: Callable[[Terms], Terms]) -> "Listing":
        """Return the table with the terms of each row changed."""
        if isinstance(rows := self.rows, Spelled):
            return self._replace(rows=replace(rows, pairs=((name, change(old)) for name, old in rows.pairs)))
        return self._replace(rows=((target, change(old)) for target, old in rows))


master_text = lru_cache(maxsize=1 << 14)(str)


@each_term
def whole(master: Integral, coefficient: object) -> tuple[Integral, Parts]:
    """Give each term one part for each product of opaque factors in its coefficient."""
    if " " in (text := str(coefficient)):
        return master, [Part(one, (), product) for one, product in stored_terms(text)]
    return master, (Part(text),)


def with_short_forms(
    entries: Iterable[tuple[Integral, _Value]], added: Mapping[str, int]
) -> Iterator[tuple[Integral, _Value]]:
    """Follow each integral that has none of the `added` numerators by one with only the user's indices."""
    for target, value in entries:
        yield target, value
        if (count := added.get(target.family)) and not any(target.indices[-count:]):
            yield Integral(target.family, target.indices[:-count]), value


def in_whole_masters(listing: Listing) -> Listing:
    """Return the table in the masters as the user has defined them, prefactors included."""
    if all(whole_of(master) == master for master in listing.masters):
        return listing

    def row(target: Integral, terms: Terms) -> tuple[Integral, Terms]:
        own = product_in(target)
        return whole_of(target), [
            (whole_of(master), [one._replace(factors=over((*own, *one.factors), master)) for one in parts])
            for master, parts in terms
        ]

    sums = list(dict.fromkeys(whole_of(Integral(name)).family for name in listing.sums))
    masters = list(map(whole_of, listing.masters))
    return listing._replace(sums=sums, masters=masters, rows=starmap(row, listing.rows))


def is_master(integral: Integral, terms: Sequence[tuple[Integral, object]]) -> bool:
    return len(terms) == 1 and terms[0][0] == integral


def top_and_bottom(quotient: str) -> tuple[str, str]:
    """Return the numerator and the denominator of a canonical text, without brackets around them."""
    top, _, bottom = quotient.partition("/")
    if top.startswith("("):
        top = top[1:-1]
    # Only a lone factor to a power, such as (d-4)^2, begins with a bracket that does not enclose it all.
    if bottom.startswith("(") and bottom.endswith(")"):
        bottom = bottom[1:-1]
    return top, bottom or "1"


def is_sum(polynomial: str) -> bool:
    return "+" in polynomial or "-" in polynomial[1:]


def _outermost(text: str) -> str:
    """Return a text with a letter in the place of each bracket."""
    while "(" in text:
        text = re.sub(r"\([^()]*\)", "x", text)
    return text


def signed_sum(texts: Iterable[str]) -> str:
    return "".join(text if text.startswith("-") else "+" + text for text in texts).removeprefix("+") or "0"


def plain(coefficient: Parts) -> str:
    """Write a coefficient in + - * / ^ and brackets, and with no negative exponent: Maple takes none."""
    if len(coefficient) == 1 and not coefficient[0].powers and not coefficient[0].factors:
        return coefficient[0].quotient
    return signed_sum(map(_plain_part, coefficient))


def plain_text(terms: Iterable[tuple[Integral, str]]) -> str:
    """Write a reduction as `air show` prints it."""
    return " + ".join(str(master) if text == "1" else f"({text})*{master}" for master, text in terms) or "0"


def _plain_part(part: Part) -> str:
    text = part.quotient
    if (part.powers or part.factors) and is_sum(_outermost(text)):
        text = f"({text})"
    for base, power in part.powers:
        text += "*" if power > 0 else "/"
        text += (f"({base})" if is_sum(base) else base) + (f"^{abs(power)}" if abs(power) > 1 else "")
    text = "*".join([text, *map(str, part.factors)])
    return text.replace("1*", "", 1) if text.startswith(("1*", "-1*")) else text
