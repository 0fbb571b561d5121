"""Other names for those that a language reserves or cannot spell."""

import re
from collections.abc import Callable, Container, Mapping
from functools import lru_cache
from itertools import chain, count, starmap
from typing import NamedTuple

from air.algebra.factors import CONSTANTS, Factor
from air.algebra.shared import each_term
from air.family.integral import Integral
from air.formats.write.listing import Listing, Part, Spelled, Terms
from air.formats.write.tensors import for_feyncalc


class Naming(NamedTuple):
    language: str
    illegal: str
    """A pattern for the characters that a name cannot hold."""
    reserved: Container[str]
    brackets: str = "()"
    """Those of a function. Mathematica would take T(a) for a product."""
    imaginary: str = "I"
    pi: str = "Pi"


def renamed(
    listing: Listing, naming: Naming, notice: Callable[[str], None], given: Mapping[str, str] = {}
) -> Listing:
    """Return the same table in names that are legal and distinct, but for the `given` ones."""
    heads = [*listing.families, *listing.sums, *filter(None, [listing.intermediate])]
    taken = {*listing.symbols, *heads}
    remarks = list(listing.remarks)

    def choose(name: str, kind: str, suffix: str, clashes: bool) -> str:
        legal = re.sub(naming.illegal, "", name)
        if legal == name and name not in naming.reserved and not clashes:
            return name
        stem = legal if legal[:1].isalpha() else "x" + legal
        candidates = chain([stem, stem + suffix], (f"{stem}{suffix}{k}" for k in count(2)))
        new = next(n for n in candidates if n not in taken and n not in naming.reserved)
        taken.add(new)
        cause = "names a symbol too" if clashes else "is reserved" if legal == name else "is not a legal name"
        remarks.append(f"The {kind} {name} is written {new}: in {naming.language}, {name} {cause}.")
        notice(remarks[-1])
        return new

    spellings = {"I": naming.imaginary, "Pi": naming.pi}
    constants = {name: spellings[text] for name, text in listing.structures.items() if text in spellings}
    kept = {**given, **constants, **({"D": "D"} if listing.dimension == "D" else {})}
    symbols = {name: kept.get(name) or choose(name, "symbol", "sym", False) for name in listing.symbols}
    integrals = {
        name: choose(name, "sum" if name in listing.sums else "family", "int", name in symbols)
        for name in heads
    }
    is_same = all(name == new for name, new in (*symbols.items(), *integrals.items()))
    changed = [name for name, new in symbols.items() if new != name]
    pattern = re.compile(rf"\b(?:{'|'.join(map(re.escape, changed))})\b")

    def text(old: str) -> str:
        return pattern.sub(lambda match: symbols[match[0]], old) if changed else old

    def integral(old: Integral) -> Integral:
        return Integral(integrals.get(old.family, old.family), old.indices)

    inside = {name: new for text, new in spellings.items() for name in CONSTANTS[text]} | kept | symbols
    introduced = {*symbols.values(), *integrals.values()} - {*inside, *integrals}

    @lru_cache(maxsize=1 << 14)
    def factor(old: Factor) -> Factor:
        for name in sorted(old.hidden & introduced - inside.keys()):
            inside[name] = choose(name, "name", "sym", True)
        old = for_feyncalc(old, listing.legs) if naming.language == "Mathematica" else old
        return old.spelled(inside, naming.brackets, naming.language.lower())

    def part(old: Part) -> Part:
        powers = tuple((text(base), power) for base, power in old.powers)
        return Part(text(old.quotient), powers, tuple(map(factor, old.factors)))

    changed_terms = each_term(lambda master, parts: (integral(master), list(map(part, parts))))

    def row(target: Integral, terms: Terms) -> tuple[Integral, Terms]:
        if is_same and target.indices and not listing.sums:  # only named sums bring factors
            return target, terms
        return integral(target), changed_terms(terms)

    is_kept = is_same and not listing.sums and isinstance(listing.rows, Spelled)
    return Listing(
        {integrals[name]: size for name, size in listing.families.items()},
        [new for name, new in symbols.items() if name not in constants],
        [integrals[name] for name in listing.sums],
        [integral(master) for master in listing.masters],
        listing.rows if is_kept else starmap(row, listing.rows),
        remarks,
        is_nested=listing.is_nested,
        zeros=[(integrals[name], signs) for name, signs in listing.zeros],
        intermediate=listing.intermediate and integrals[listing.intermediate],
    )
