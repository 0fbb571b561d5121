"""A table as Mathematica rules, laid out as by Kira's kira2math."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from air.algebra.shared import once
from air.formats.write.listing import Listing, Terms, master_text, plain
from air.formats.write.names import Naming


def naming() -> Naming:
    lines = Path(__file__).with_name("mathematica_names.txt").read_text(encoding="ascii").splitlines()
    reserved = {name for line in lines if not line.startswith("#") for name in line.split()}
    return Naming("Mathematica", r"[^A-Za-z0-9]", reserved, "[]")


def right_hand_side(terms: Terms) -> str:
    return " + ".join(_products(terms)) or "0"


def table(listing: Listing) -> Iterator[str]:
    yield from (f"(* {remark} *)\n" for remark in listing.remarks)
    if not listing.intermediate:
        yield from _rules(listing.zeros, listing.rules())
        return
    yield "(* A list of stages. Apply each in turn, and collect terms after it. *)\n"
    for stage, own in listing.stages():
        yield ",\n" if stage else "{\n"
        yield from _rules(() if stage else listing.zeros, own.rules())
    yield "}\n"


def _rules(zeros: Sequence[tuple[str, Sequence[bool]]], rules: Iterable[tuple[str, Terms]]) -> Iterator[str]:
    yield "{\n"
    for k, (name, signs) in enumerate(zeros):
        blanks = ("_Integer" if is_free else "_Integer?NonPositive" for is_free in signs)
        yield ",\n" * bool(k) + f"{name}[{','.join(blanks)}] -> 0\n"
    for k, (target, terms) in enumerate(rules, len(zeros)):
        yield ",\n" * bool(k) + f"{_integral(target)} -> \n{_lines(terms)}"
    yield "}\n"


@once
def _lines(terms: Terms) -> str:
    return "".join([f" + {product}\n" for product in _products(terms) or ["0"]])


def _integral(name: str) -> str:
    return name.replace("(", "[").replace(")", "]")


def _products(terms: Terms) -> list[str]:
    return [f"{_integral(master_text(master))}*({plain(coefficient)})" for master, coefficient in terms]
