"""A sum with opaque factors in pieces, one for each product of factors.

A piece is a named sum of its own with rational coefficients, so nothing that reduces it meets a factor. Its
name says what it is: `amp[T(a,b)]` is what multiplies T(a,b) in `amp`, and `amp[1]` has no factor.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce

from air.algebra.coefficient import Coefficient
from air.algebra.factors import (
    CONSTANTS,
    Product,
    marked,
    multiplied,
    product_of,
    product_text,
    stored_terms,
    stored_text,
)
from air.family.integral import Integral, Row, canonical_order


def piece(name: Integral, product: Product) -> Integral:
    return Integral(f"{name}[{f'1{marked(product)}'.removeprefix('1 * ')}]")


def whole_of(target: Integral) -> Integral:
    """Return the sum that a piece belongs to, and any other target as it is."""
    return Integral(target.family.partition("[")[0]) if "[" in target.family else target


def product_in(target: Integral) -> Product:
    """Return the factors that a piece multiplies."""
    text = target.family.partition("[")[2][:-1] or "1"
    return stored_terms(text if text.partition(" ")[0] == "1" else f"1 * {text}")[0][1]


def pieces(defined: Iterable[Integral], targets: Iterable[Integral]) -> list[Integral]:
    """Return the targets, with its pieces among the `defined` names in the place of each sum that has any."""
    found = defaultdict(list)
    for name in defined:
        if "[" in name.family:
            found[whole_of(name)].append(name)
    return [one for target in targets for one in found.get(target, (target,))] if found else list(targets)


def joined(targets: Sequence[Integral], rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows, with one for each sum in the place of those of its pieces among the targets."""
    missing = Counter(whole_of(target) for target in targets if "[" in target.family)
    waiting = defaultdict[Integral, list[Row]](list)
    for row in rows:
        if "[" not in row[0].family:
            yield row
            continue
        waiting[name := whole_of(row[0])].append(row)
        if len(waiting[name]) == missing[name]:
            yield name, _total(waiting.pop(name))


def in_pieces(
    defined: Iterable[Integral], structures: Mapping[str, str], rows: Iterable[Row]
) -> Iterator[Row]:
    """Yield the rows, with one for each of its pieces in the place of that of a sum with factors."""
    sums = defaultdict[Integral, dict[str, Integral]](dict)
    for name in defined:
        if "[" in name.family:
            sums[whole_of(name)][product_text(product_in(name))] = name
    for target, terms in rows:
        if target not in sums:
            yield target, terms
            continue
        found: dict[Integral, list[tuple[Integral, Coefficient]]] = {
            name: [] for name in sums[target].values()
        }
        for master, coefficient in terms:
            for text, product in _terms(coefficient, structures):
                name = sums[target].get(product_text(product)) or piece(target, product)
                found.setdefault(name, []).append((master, Coefficient(text.encode(), coefficient.symbols)))
        yield from found.items()


def _terms(coefficient: Coefficient, structures: Mapping[str, str]) -> Iterable[tuple[str, Product]]:
    """Split a coefficient by its factors. Up to format 2, a directory had a symbol for each product."""
    older = [name for name in coefficient.symbols if structures.get(name, "I") not in CONSTANTS]
    if coefficient.has_factors or not older:
        return stored_terms(str(coefficient))
    from air.algebra.rational import Field
    from air.algebra.rewriter import Rewriter

    (parts,) = Rewriter(Field(coefficient.symbols), outside=older).parts([str(coefficient)])
    return [
        (
            text,
            reduce(multiplied, (product_of(structures[name]) * power for name, power in powers), Product()),
        )
        for text, powers in parts
    ]


def _total(rows: Iterable[Row]) -> list[tuple[Integral, Coefficient]]:
    sums, symbols = defaultdict(list), tuple[str, ...]()
    for target, terms in sorted(rows, key=lambda row: row[0]):
        product = product_in(target)
        for master, coefficient in terms:
            sums[master].append((str(coefficient), product))
            symbols = coefficient.symbols
    masters = sorted(sums, key=canonical_order)
    return [(master, Coefficient(stored_text(sums[master]).encode(), symbols)) for master in masters]
