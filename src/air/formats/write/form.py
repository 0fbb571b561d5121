"""A table for FORM: `id` statements, or a program that stores it in a tablebase.

A quotient is rat(numerator, denominator), ready for PolyRatFun. The powers of a series and the poles of
partial fractions, den(polynomial), stand outside it, or FORM would put them together again.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from math import comb, prod

from air.algebra.shared import once
from air.formats.write.listing import Listing, Part, Terms, is_sum, master_text, top_and_bottom
from air.formats.write.names import Naming
from air.formats.write.partial_fractions import fractions

# FORM's own names end in an underscore. These are ours, and the words that may follow `id`.
_RESERVED = {
    "rat",
    "den",
    "all",
    "once",
    "only",
    "multi",
    "many",
    "select",
    "ifmatch",
    "ifnomatch",
    "disorder",
}

# FORM holds what is filled in memory: so much text is stored, and then cleared, at a time.
BATCH = 1 << 24
DEFAULT_TERM_SIZE = 40_000
"""FORM's MaxTermSize, in words of 32 bits."""


def naming() -> Naming:
    return Naming("FORM", r"[^A-Za-z0-9]", _RESERVED, "()", "i_", "pi_")


def right_hand_side(terms: Terms, plus: str = " + ") -> str:
    products = [f"{master_text(master)}*{_part(part)}" for master, parts in terms for part in parts]
    return plus.join(products) or "0"


def table(listing: Listing) -> Iterator[str]:
    """Yield the `id` statements.

    The declarations are comments, since the file is included among statements. Each stage of a table in
    stages is a module of its own.
    """
    yield from (f"* {line}\n" for line in (*listing.remarks, *_declarations(listing)))
    if head := listing.intermediate:
        yield f".sort\n#ifndef `{head}tab'\n#define {head}tab\n"
        yield f"CFunction {head};\nCTable,sparse,{head}tab(2);\n#endif\n"
    yield from (f"{line}\n" for line in _zeros(listing))
    for stage, own in listing.stages():
        rules = own.rules()
        if not stage:
            yield from (f"id {name} ={_lines(terms)}" for name, terms in rules)
            continue
        # FORM would try thousands of patterns on each term, whereas it looks a table up.
        yield f".sort\nClearTable {head}tab;\n"
        yield from (f"Fill {name.replace('(', 'tab(')} ={_lines(terms)}" for name, terms in rules)
        yield f"id {head}({stage},?a) = {head}tab({stage},?a);\n"


def tablebase(listing: Listing) -> Iterator[str]:
    tables = _tables(listing)
    yield "#: MaxTermSize 400K\n"
    yield from (f"* {remark}\n" for remark in listing.remarks)
    yield '#-\n#ifndef `TABLEBASE\'\n#define TABLEBASE "reductions.tbl"\n#endif\n'
    yield from (f"{line}\n" for line in _declarations(listing))
    for head, name in tables.items():
        yield f"CTable,sparse,{name}({listing.families.get(head, 1)});\n"
    if listing.zeros:  # a table holds no patterns, so they go to a file beside it
        # FORM breaks a long line in the middle of a name, so each index has its own.
        names, patterns = _wildcards(listing), "\n".join(_zeros(listing))
        lines = [
            f"* The symbols {names[0]} to {names[-1]} must be declared.",
            *patterns.replace(",", ",\n").splitlines(),
        ]
        yield from (f'#write <`TABLEBASE\'.h> "{line}"\n' for line in lines)
        yield "#close <`TABLEBASE'.h>\n"
    yield 'TableBase "`TABLEBASE\'" create;\n'
    filled: dict[str, None] = {}
    size = 0
    for target, terms in listing.spelled_rows():
        head, _, indices = target.partition("(")
        yield (statement := f"Fill {tables[head]}({indices or '0)'} ={_lines(terms)}")
        filled[tables[head]] = None
        size += len(statement)
        if size > BATCH:
            yield from map(_store, filled)
            yield ".sort\n" + "".join(f"ClearTable {name};\n" for name in filled)
            filled, size = {}, 0
    yield from map(_store, filled)
    yield ".end\n"


def measured(
    listing: Listing, write: Callable[[Listing], Iterator[str]], notice: Callable[[str], None]
) -> Iterator[str]:
    """Write the table. After its last row, the user is told if a coefficient may not fit into a term."""
    largest, symbols = DEFAULT_TERM_SIZE, tuple(listing.symbols)

    def measure(terms: Terms) -> Terms:
        nonlocal largest
        for top, _, bottom in [part.quotient.partition("/") for _, parts in terms for part in parts]:
            # Twice the size leaves room for the arithmetic of PolyRatFun. Most are too short to count.
            below = _expanded_words(bottom, symbols)
            if 2 * (below + _words(len(top) // 2 + 1, len(top), len(symbols))) > largest:
                largest = max(largest, 2 * (below + _words(_count(top), len(top), len(symbols))))
        return terms

    yield from write(listing.with_terms(once(measure)))
    if largest > DEFAULT_TERM_SIZE:
        notice(f"for the longest coefficient, begin FORM programs with #: MaxTermSize {largest // 1000}K")


def _count(polynomial: str) -> int:
    return polynomial.count("+") + polynomial.count("-") + 1


def _words(terms: int, digits: int, symbols: int) -> int:
    """Return the size of a polynomial: a monomial has two words for each symbol, and two for every nine
    digits.
    """
    return terms * (6 + 2 * symbols) + digits // 4


@lru_cache(maxsize=1 << 14)
def _expanded_words(denominator: str, symbols: tuple[str, ...]) -> int:
    """Return the size of a factored denominator in FORM, which expands it. A small one is only bounded."""
    if ")" not in (product := top_and_bottom(f"1/{denominator}")[1]):
        return _words(_count(product), len(product), len(symbols))
    factors = [(base, -power) for base, power in fractions(f"1/{denominator}")[0].powers if is_sum(base)]
    terms = prod(comb(_count(base) + power - 1, power) for base, power in factors)
    if (bound := _words(terms, terms * len(product), len(symbols))) < DEFAULT_TERM_SIZE // 8:
        return bound
    from flint import fmpz_mpoly, fmpz_mpoly_ctx

    from air.algebra.syntax import parse, symbols_in

    ring = fmpz_mpoly_ctx.get(sorted(symbols_in(parse(product, "a denominator"))))
    expanded = prod((fmpz_mpoly(base, ring) ** power for base, power in factors), start=ring.constant(1))
    digits = max(map(abs, expanded.coeffs())).bit_length() // 3 + product.index("(")
    return _words(len(expanded), len(expanded) * digits, len(symbols))


def _tables(listing: Listing) -> dict[str, str]:
    """Name the tables: tabB holds the family B. A named sum is entry 0 of a table of its own."""
    heads = [*listing.families, *listing.sums]
    prefix = "tab"
    while {prefix + head for head in heads} & {*heads, *listing.symbols}:
        prefix += "x"
    return {head: prefix + head for head in heads}


def _wildcards(listing: Listing) -> list[str]:
    """Name the indices in the patterns of vanishing integrals: nu1, nu2 and so on."""
    prefix, size = "nu", max((len(signs) for _, signs in listing.zeros), default=0)
    while any(name.startswith(prefix) for name in (*listing.families, *listing.sums, *listing.symbols)):
        prefix += "x"
    return [f"{prefix}{k + 1}" for k in range(size)]


def _zeros(listing: Listing) -> Iterator[str]:
    wildcards = _wildcards(listing)
    for name, signs in listing.zeros:
        indices = (
            f"{x}?{'int_' if is_free else 'neg0_'}" for x, is_free in zip(wildcards, signs, strict=False)
        )
        yield f"id {name}({','.join(indices)}) = 0;"


def _store(name: str) -> str:
    return f'TableBase "`TABLEBASE\'" addto {name};\n'


def _declarations(listing: Listing) -> Iterator[str]:
    if symbols := [*listing.symbols, *listing.sums, *_wildcards(listing)]:
        yield f"Symbols {','.join(symbols)};"
    yield f"CFunctions {','.join([*listing.families, 'rat', 'den'])};"


@once
def _lines(terms: Terms) -> str:
    return "\n + " + right_hand_side(terms, "\n + ") + ";\n"


def _part(part: Part) -> str:
    top, bottom = top_and_bottom(part.quotient)
    if not (part.powers or part.factors):
        return f"rat({top},{bottom})"
    factors = [f"rat({top},{bottom})"]
    for base, power in part.powers:
        if is_sum(base):
            base, power = f"den({base})", -power
        factors.append(base if power == 1 else f"{base}^{power}")
    return "*".join([*factors, *map(str, part.factors)])
