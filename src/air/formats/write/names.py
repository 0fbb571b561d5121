"""Other names for those that a language reserves or cannot spell."""

import re
from collections.abc import Callable, Container, Iterator
from itertools import count
from typing import NamedTuple

from air.family.integral import Integral
from air.formats.write.listing import Listing, Part, Terms


class Naming(NamedTuple):
    language: str
    illegal: str
    """A pattern for the characters that a name cannot hold."""
    reserved: Container[str]
    pi: str = "Pi"


def renamed(listing: Listing, naming: Naming, notice: Callable[[str], None]) -> Listing:
    """The same table in names that are legal and distinct, also between symbols and integrals."""
    heads = [*listing.families, *listing.sums]
    taken = {*listing.symbols, *heads}
    remarks = list(listing.remarks)

    def choose(name: str, kind: str, suffix: str, clashes: bool) -> str:
        legal = re.sub(naming.illegal, "", name)
        if legal == name and name not in naming.reserved and not clashes:
            return name
        stem = legal if legal[:1].isalpha() else "x" + legal
        new = next(n for n in _candidates(stem, suffix) if n not in taken and n not in naming.reserved)
        taken.add(new)
        cause = "names a symbol too" if clashes else "is reserved" if legal == name else "is not a legal name"
        remarks.append(f"The {kind} {name} is written {new}: in {naming.language}, {name} {cause}.")
        notice(remarks[-1])
        return new

    constants = {name: naming.pi for name, text in listing.structures.items() if text == "Pi"}
    kept = {"D": "D"} if listing.dimension == "D" else {}
    symbols = {
        name: constants.get(name) or kept.get(name) or choose(name, "symbol", "sym", False)
        for name in listing.symbols
    }
    integrals = {
        name: choose(name, "family" if name in listing.families else "sum", "int", name in symbols)
        for name in heads
    }
    if len(remarks) == len(listing.remarks) and not constants:
        return listing
    changed = [name for name, new in symbols.items() if new != name]
    pattern = re.compile(rf"\b(?:{'|'.join(map(re.escape, changed))})\b")

    def text(old: str) -> str:
        return pattern.sub(lambda match: symbols[match[0]], old) if changed else old

    def integral(old: Integral) -> Integral:
        return Integral(integrals.get(old.family, old.family), old.indices)

    def part(old: Part) -> Part:
        return Part(text(old.quotient), tuple((text(base), power) for base, power in old.powers), old.factors)

    def terms(old: Terms) -> Terms:
        return [(integral(master), [part(p) for p in coefficient]) for master, coefficient in old]

    return Listing(
        {integrals[name]: size for name, size in listing.families.items()},
        [new for name, new in symbols.items() if name not in constants],
        [integrals[name] for name in listing.sums],
        [integral(master) for master in listing.masters],
        ((integral(target), terms(row)) for target, row in listing.rows),
        remarks,
        is_nested=listing.is_nested,
    )


def _candidates(stem: str, suffix: str) -> Iterator[str]:
    yield stem
    yield stem + suffix
    yield from (f"{stem}{suffix}{k}" for k in count(2))
