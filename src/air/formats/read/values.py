"""The kinds of value in a topology file, each brought to one normal spelling.

Values come from YAML as text, from other formats also as numbers and booleans, and from Python also as
SymPy's expressions. `where` names the file and the key.
"""

import re
import sys
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from numbers import Number
from typing import Any

from air import limits
from air.algebra.parser import parse_number
from air.algebra.syntax import normal_text, parse
from air.errors import AirError
from air.formats.read.integrals import NAME
from air.formats.read.text import clean
from air.wording import quoted, suggestion

_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)

# These are not taken for products: `sqrt(s)`, `p 1` and `1/2m`.
_NO_PRODUCT = re.compile(r"(?<![A-Za-z])[A-Za-z][A-Za-z0-9_]{0,64}\(|[\w)]\s+[0-9]|/\s*[0-9]+[A-Za-z(]")


def is_absent(value: Any) -> bool:
    return value is None or value in ("", "~", "null", "Null", "NULL", [], (), {})


def wrong_kind(value: Any, wanted: str, where: str) -> AirError:
    if isinstance(value, Mapping | list | tuple):
        found = "a mapping" if isinstance(value, Mapping) else "a list"
    else:
        found = "nothing" if is_absent(value) else quoted(str(value))
    return AirError(f"{where}: expected {wanted}, but found {found}")


def text(value: Any, where: str, wanted: str = "an expression") -> str:
    if (sympy := sys.modules.get("sympy")) and isinstance(value, sympy.Basic | sympy.FunctionClass):
        from air.algebra.symbolic import expression_text

        if isinstance(value, sympy.FunctionClass):
            return str(value)
        if value.is_Relational:
            return f"{text(value.lhs, where)} {value.rel_op} {text(value.rhs, where)}"
        for symbol in value.free_symbols:
            name(str(symbol), where)  # Symbol("m^2") would be read as a square
        return expression_text(value)
    if not isinstance(value, str | Number) or value == "":
        raise wrong_kind(value, wanted, where)
    return clean(str(value)).strip()


def expression(value: Any, where: str) -> str:
    return normal_text(parse(text(value, where), where))


def formula(value: Any, where: str) -> str:
    """Return an expression in which factors may stand side by side, as in `2 k p1`."""
    spelled = text(value, where)
    return normal_text(parse(spelled, where, implicit=not _NO_PRODUCT.search(spelled)))


def equation(value: Any, where: str) -> str:
    """Return an expression that equals zero; `a = b` becomes `a-(b)`."""
    left, *right = re.split("==?", text(value, where), maxsplit=1)
    left, subtracted = expression(left, where), expression(right[0], where) if right else "0"
    return left if subtracted == "0" else expression(f"{left}-({subtracted})", where)


def number(value: Any, where: str) -> str:
    fraction = parse_number(text(value, where, "a number"), where)
    if max(abs(fraction.numerator), fraction.denominator) >= 10**limits.DIGITS:
        raise AirError(f"{where}: the number has more digits than the limit of {limits.DIGITS:,}")
    return str(fraction)


def count(value: Any, where: str) -> int:
    spelled = text(value, where, "a whole number")
    fraction = Fraction(number(spelled, where))
    if fraction.denominator != 1 or fraction < 0:
        raise wrong_kind(spelled, "a whole number, 0 or more", where)
    return fraction.numerator


def flag(value: Any, where: str) -> bool:
    spelled = text(value, where, "true or false").lower()
    if spelled not in _FLAGS:
        raise AirError(f"{where}: {quoted(spelled)} is neither true nor false")
    return _FLAGS[spelled]


def name(value: Any, where: str) -> str:
    spelled = text(value, where, "a name")
    if not re.fullmatch(NAME, spelled) or len(spelled) > limits.NAME_LENGTH:
        raise AirError(
            f"{where}: {quoted(spelled)} is not a name: a letter, then letters, digits or _, "
            f"{limits.NAME_LENGTH} characters at most"
        )
    return spelled


def words(value: Any, where: str) -> list[Any]:
    """Return a list of names or numbers, which may also be written `k, l` or `1 2 3`."""
    if isinstance(value, list | tuple):
        return list(value)
    return text(value, where, "a list").replace(",", " ").split()


def items(value: Any, where: str) -> list[tuple[Any, str]]:
    """Return a list's items with their places. What YAML split at a comma inside brackets is joined again."""
    if isinstance(value, Mapping):
        raise wrong_kind(value, "a list", where)
    joined: list[Any] = []
    unclosed = 0
    for item in value if isinstance(value, list | tuple) else [value]:
        if unclosed > 0 and isinstance(item, str | int) and _is_split(joined[-1]):
            joined[-1] += f",{item}"
        else:
            joined.append(item)
            unclosed = 0
        if isinstance(item, str):
            unclosed += item.count("(") - item.count(")")
    return [(item, f"{where}, item {place}") for place, item in enumerate(joined, 1)]


def _is_split(start: str) -> bool:
    """Return whether the text ends within the arguments of a call, and does not merely lack a bracket."""
    before, bracket, after = start[-400:].rpartition("(")
    return bool(bracket) and ")" not in after and before[-1:].isalnum() and len(start) < 100_000


def pairs(value: Any, where: str) -> Iterable[tuple[str, Any]]:
    """Yield the entries of `{a: 1, b: 2}`, `[a = 1, b = 2]` or `[[a, 1], [b, 2]]`."""
    if isinstance(value, Mapping):
        for key, entry in value.items():
            spelled = text(key, where, "a key")
            yield _split_pair(spelled, where) if entry in ("", None) else (spelled, entry)
        return
    for item, place in items(value, where):
        if isinstance(item, Mapping):
            yield from pairs(item, place)
        elif isinstance(item, list | tuple) and len(item) == 2:
            yield text(item[0], place), item[1]
        else:
            yield _split_pair(text(item, place, "an entry such as `a: 1`"), place)


def _split_pair(entry: str, where: str) -> tuple[str, str]:
    key, *value = re.split("->|:=|==|[:=]", entry, maxsplit=1)
    if not value or not value[0].strip():
        raise AirError(f"{where}: {quoted(entry)} has no value")
    return key.strip(), value[0]


def keyed(value: Any, known: Collection[str], where: str) -> dict[str, Any]:
    """Return a mapping in the order of the `known` keys, without its empty entries.

    Other keys are refused.
    """
    if not isinstance(value, Mapping):
        raise wrong_kind(value, f"keys, such as `{next(iter(known))}: ...`", where)
    for key in value:
        if key not in known:
            raise AirError(f"{where}: unknown key {quoted(str(key))}; {suggestion(str(key), known)}")
    return {key: value[key] for key in known if not is_absent(value.get(key))}
