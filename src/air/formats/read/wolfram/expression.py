"""Mathematica's expressions as plain data, in their full form: `a - b` is Plus[a, Times[-1, b]]."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class String:
    text: str


@dataclass(frozen=True, slots=True)
class Real:
    """A number with a point or an exponent, spelled as `1.5e-3`. AIR takes it as exact."""

    text: str


@dataclass(slots=True, unsafe_hash=True)
class Call:
    """`head[arguments]`. It is never changed; it is not frozen only because that slows the parser."""

    head: Expr
    arguments: tuple[Expr, ...]
    line: int = field(default=0, compare=False)
    """Where it begins, or 0 if it stands in no file."""


Expr: TypeAlias = int | Fraction | Real | String | Call | str
"""A `str` is a symbol. Only evaluation makes a Fraction."""

ARITHMETIC = ("Plus", "Times", "Power")
UNKNOWN = "$Unknown"


def call(head: Expr, *arguments: Expr) -> Call:
    return Call(head, arguments)


def negative(expression: Expr) -> Call:
    return call("Times", -1, expression)


def total(*terms: Expr) -> Expr:
    """Return the sum of those terms that are not 0."""
    kept = [term for term in terms if term != 0]
    return call("Plus", *kept) if len(kept) > 1 else [*kept, 0][0]


def head_of(expression: Expr) -> Expr | None:
    """Return the head of a call, and None for an atom."""
    return expression.head if isinstance(expression, Call) else None


def subexpressions(expression: Expr) -> Iterator[Expr]:
    """Yield the expression and all that it holds, heads too, in reading order."""
    pending = [expression]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, Call):
            pending += (*reversed(part.arguments), part.head)


def symbols_of(expression: Expr) -> set[str]:
    return {part for part in subexpressions(expression) if isinstance(part, str)}


def calls_of(head: str, expression: Expr) -> list[Call]:
    return [part for part in subexpressions(expression) if isinstance(part, Call) and part.head == head]


def full_form(expression: Expr) -> str:
    """Write the expression as Mathematica's FullForm does, but with braces for lists."""
    match expression:
        case Call(head, arguments):
            inner = ", ".join(map(full_form, arguments))
            return f"{{{inner}}}" if head == "List" else f"{full_form(head)}[{inner}]"
        case String(text):
            return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
        case Real(text):
            return text.replace("e", "*^")
    return str(expression)


class NotFollowedError(Exception):
    """The evaluator cannot be sure what Mathematica would make of a call."""


def unknown(message: str) -> Call:
    """Return what stands for a value that only running the script would give. The message says why."""
    return call(UNKNOWN, String(message))


def members(expression: Expr) -> tuple[Expr, ...]:
    if not isinstance(expression, Call) or expression.head != "List":
        raise NotFollowedError
    return expression.arguments


def list_of(items: Iterable[Expr]) -> Call:
    return Call("List", tuple(items))


def words(names: str) -> frozenset[str]:
    return frozenset(names.split())
