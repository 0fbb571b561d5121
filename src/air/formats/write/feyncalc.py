"""A table in FeynCalc's terms, to be written as Mathematica's rules: `GLI[family, {1, 0}]`, and D."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING

from air.family.integral import Integral
from air.formats.write import mathematica
from air.formats.write.listing import Listing, Terms
from air.formats.write.names import renamed

if TYPE_CHECKING:
    from air.reduce.request import Request

_ATOM = r"(?![A-Z][a-z]{3})(?:[^\W_]|\\\[[A-Za-z]+\])+"
_INERT = re.compile(
    rf'{_ATOM}|(?![A-Z]\w){_ATOM}\[\d+\]|"\w+"|(?:SMP|FCGV)\["\w+"\]'
    rf"|(?:SPD|Subscript)\[{_ATOM}(?:, {_ATOM})*\]"
)
"""The spellings that name something, and do nothing when Mathematica reads them."""


def in_feyncalc(listing: Listing, request: Request | None, notice: Callable[[str], None]) -> Listing:
    """Return the table in the user's own families and names, as far as `request` tells them."""
    given = request.topology.document.get("spellings", {}) if request else {}
    spellings = {name: text for name, text in given.items() if _INERT.fullmatch(text)}
    spellings |= {"d": "D"} if listing.dimension == "d" else {}
    naming = mathematica.naming()
    legal = renamed(listing._replace(families={}), naming, notice, spellings)

    @cache
    def head(integral: Integral) -> Integral:
        if not integral.indices:
            return integral
        name, indices = _as_given(integral, request) if request else integral
        is_symbol = name.isalnum() and name not in naming.reserved and name not in legal.symbols
        label = spellings.get(f"family {name}", name if is_symbol else f'"{name}"')
        return Integral(f"GLI[{label}, {{{', '.join(map(str, indices))}}}]")

    def rows() -> Iterator[tuple[Integral, Terms]]:
        # An integral comes both with and without the numerators that were added to its family.
        for target, same in groupby(legal.rows, lambda row: head(row[0])):
            yield target, [(head(master), parts) for master, parts in next(same)[1]]

    added = request.topology.added if request else {}
    for master in listing.masters:
        if (count := added.get(master.family)) and any(master.indices[-count:]):
            notice(f"the master {master} needs an added numerator; add those of its family to the FCTopology")
    return legal._replace(rows=rows())


def _as_given(integral: Integral, request: Request) -> Integral:
    """Undo partial fractions and added numerators, which FeynCalc knows nothing of."""
    name, indices = integral
    for family in request.topology.dependent.values():
        if name in family.parts:
            powers = dict(zip(family.parts[name], indices, strict=True))
            name, indices = family.name, tuple(powers.get(k, 0) for k in range(family.size))
    size = request.topology.sizes[name] - request.topology.added.get(name, 0)
    return Integral(name, indices if any(indices[size:]) else indices[:size])
