"""The spellings of a propagator, and of a set of lines, that people bring from papers and from Kira."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from air.algebra.syntax import Node, Number, Power, Product, Sum, Symbol, normal_text, parse, symbols_in
from air.errors import AirError
from air.family.masks import lines_in
from air.formats.read import values
from air.wording import quoted

_BINARY = re.compile("b[01]+")
# After a complete term, a square or a written product may as well begin the next propagator.
_LOST_COMMA = re.compile(r"(?:[A-Za-z][0-9_]{0,64}|\)|\^\s*[0-9]+)\s+(?:\([^()]*\)|\w+)\s*[*^.]")


def propagator_text(value: Any, momenta: Collection[str], loops: Collection[str], where: str) -> str:
    """Return an expression, also for Kira's `[q, m2]` and `{bilinear: [[q, p], m]}`."""
    match value:
        case {"bilinear": [[left, right], mass]} if len(value) == 1:
            scalar: Node = Product(tuple(("*", parse(values.formula(q, where))) for q in (left, right)))
        case [first, mass]:
            scalar = parse(values.formula(first, where))
            if is_vector(scalar, momenta):
                scalar = Power(scalar, Number("2"))
        case list() | tuple() | Mapping():
            raise values.wrong_kind(value, "an expression, or a pair [momentum, squared mass]", where)
        case _:
            if gap := _LOST_COMMA.search(text := values.text(value, where)):
                raise AirError(f"{where}: a * or a comma is missing in {quoted(text[gap.start() :], 30)}")
            return values.formula(text, where)
    subtracted = parse(values.formula(mass, where))
    if symbols_in(subtracted) & set(loops):
        raise AirError(f"{where}: in a pair [momentum, squared mass], the mass holds a loop momentum")
    terms = scalar.terms if isinstance(scalar, Sum) else (("+", scalar),)
    return normal_text(scalar if subtracted == Number("0") else Sum((*terms, ("-", subtracted))))


def is_vector(node: Node, momenta: Collection[str]) -> bool:
    """Tell a momentum such as `k + x*p` from a scalar such as `k*p`."""
    match node:
        case Symbol(name):
            return name in momenta
        case Sum(terms):
            return any(is_vector(term, momenta) for _, term in terms)
        case Product(factors):
            return sum(is_vector(factor, momenta) for _, factor in factors) == 1
        case Power(base, exponent):
            return exponent == Number("1") and is_vector(base, momenta)
    return False


def line_numbers(value: Any, where: str) -> list[int]:
    """Return the lines in a list such as `[1, 2, 4]`, or in Kira's sector `b1101`."""
    words = values.words(value, where)
    if len(words) == 1 and _is_binary(words[0]):
        if lines := _marked(words[0][1:]):
            return lines
        raise AirError(f"{where}: the sector {quoted(words[0])} has no line")
    numbers = [values.count(word, where) for word in words]
    if 0 in numbers or len(set(numbers)) < len(numbers):
        marked = _marked("".join(map(str, numbers))) if set(numbers) <= {0, 1} else []
        raise AirError(
            f"{where}: list each line once, by its number counted from 1, as in {marked or [1, 2, 4]}"
        )
    return sorted(numbers)


def top_sectors(value: Any, where: str) -> list[int] | list[list[int]]:
    if isinstance(value, list | tuple) and all(
        isinstance(sector, list | tuple) or _is_binary(sector) for sector in value
    ):
        sectors = sorted(line_numbers(sector, where) for sector in value)
        return sectors if len(sectors) > 1 else sectors[0]
    return line_numbers(value, where)


def sectors_in(top: list[Any]) -> list[list[int]]:
    """Return the one or several sectors that `top_sectors` has read."""
    return top if top and isinstance(top[0], list) else [top]


def _is_binary(word: Any) -> bool:
    return isinstance(word, str) and bool(_BINARY.fullmatch(word))


def _marked(digits: str) -> list[int]:
    return [line for line, digit in enumerate(digits, 1) if digit == "1"]


def sector_advice(numbers: Collection[int], size: int) -> str:
    """Say what to write, if numbers that are no lines may be Kira's sectors or rows of digits."""
    if all(number.bit_length() <= size for number in numbers):
        sectors = [lines_in(number, 1) for number in numbers]
    elif all(re.fullmatch(f"[01]{{{size}}}", str(number)) for number in numbers):
        sectors = [_marked(str(number)) for number in numbers]
    else:
        return ""
    return f". For a sector, list its lines: {sectors if len(sectors) > 1 else sectors[0]}"
