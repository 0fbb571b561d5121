"""A table as Mathematica rules, laid out as by Kira's kira2math."""

from collections.abc import Iterator
from pathlib import Path

from air.family.integral import Integral
from air.formats.write.listing import Listing, Terms, is_master, plain
from air.formats.write.names import Naming


def naming() -> Naming:
    lines = Path(__file__).with_name("mathematica_names.txt").read_text(encoding="ascii").splitlines()
    reserved = {name for line in lines if not line.startswith("#") for name in line.split()}
    return Naming("Mathematica", r"[^A-Za-z0-9]", reserved, "[]")


def right_hand_side(terms: Terms) -> str:
    return " + ".join(_products(terms)) or "0"


def table(listing: Listing) -> Iterator[str]:
    yield from (f"(* {remark} *)\n" for remark in listing.remarks)
    yield "{\n"
    rules = (row for row in listing.rows if not is_master(*row))
    for k, (name, signs) in enumerate(listing.zeros):
        blanks = ("_Integer" if is_free else "_Integer?NonPositive" for is_free in signs)
        yield ",\n" * bool(k) + f"{name}[{','.join(blanks)}] -> 0\n"
    for k, (target, terms) in enumerate(rules, len(listing.zeros)):
        if k:
            yield ",\n"
        yield f"{_integral(target)} -> \n"
        yield from (f" + {product}\n" for product in _products(terms) or ["0"])
    yield "}\n"


def _integral(integral: Integral) -> str:
    return str(integral).replace("(", "[").replace(")", "]")


def _products(terms: Terms) -> list[str]:
    return [f"{_integral(master)}*({plain(coefficient)})" for master, coefficient in terms]
