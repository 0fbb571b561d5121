"""Mathematica's functions of numbers, lists and strings, in the forms that people define families with.

Each takes evaluated arguments, and returns an expression that is then evaluated in turn.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import prod
from posixpath import dirname, join

from air import limits
from air.formats.read.wolfram.expression import (
    ARITHMETIC,
    Call,
    Expr,
    NotFollowedError,
    String,
    call,
    head_of,
    list_of,
    members,
    words,
)
from air.formats.read.wolfram.patterns import is_same

_SAME_VALUE = words(
    "Expand ExpandAll Factor Simplify FullSimplify Together Cancel Identity Rationalize Dispatch"
)
_ORDERS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "Equal": operator.eq,
    "Unequal": operator.ne,
    "Less": operator.lt,
    "LessEqual": operator.le,
    "Greater": operator.gt,
    "GreaterEqual": operator.ge,
}
NAMES = {*_SAME_VALUE, *_ORDERS} | words(
    "Minus Subtract Divide Rational Total SameQ UnsameQ Not TrueQ StringJoin ToString FileNameJoin "
    "DirectoryName Range ConstantArray Array Join Map Scan Apply MapApply MapThread Transpose Thread "
    "Outer Part First Last Length ReplacePart Append Prepend Reverse Rest Most Flatten Take Drop Delete "
    "PadRight"
)


def number(expression: Expr) -> int | Fraction | None:
    """Return the value of an expression in exact numbers alone, if it is not too large."""
    if isinstance(expression, int | Fraction):
        return expression
    if not isinstance(expression, Call) or expression.head not in ARITHMETIC:
        return None
    parts = []
    for argument in expression.arguments:
        if (part := number(argument)) is None:
            return None
        parts.append(Fraction(part))
    bits = [max(part.numerator.bit_length(), part.denominator.bit_length()) for part in parts]
    room = 3 * limits.DIGITS
    if expression.head == "Power":
        if len(parts) != 2 or parts[1].denominator > 1 or bits[0] * abs(parts[1]) > room:
            return None
        if not parts[0] and parts[1] <= 0:
            return None
        value = parts[0] ** parts[1].numerator
    elif sum(bits) > room:
        return None
    else:
        value = Fraction(sum(parts) if expression.head == "Plus" else prod(parts))
    return value.numerator if value.denominator == 1 else value


def folded(expression: Expr) -> Expr:
    value = number(expression)
    return expression if value is None else value


def threaded(head: Expr, arguments: Sequence[Expr]) -> Call:
    """Take a function into the lists among its arguments: {a, b} + c is {a + c, b + c}."""
    lengths = {len(members(argument)) for argument in arguments if head_of(argument) == "List"}
    if len(lengths) != 1:
        raise NotFollowedError("lists of unequal length cannot be combined" if lengths else "")
    return list_of(
        Call(head, tuple(members(item)[k] if head_of(item) == "List" else item for item in arguments))
        for k in range(lengths.pop())
    )


def steps(ends: Sequence[Expr]) -> range:
    """Return the integers of Range[...], or of the iterator {i, ...}."""
    match ends:
        case [int(last)]:
            found = range(1, last + 1)
        case [int(first), int(last)]:
            found = range(first, last + 1)
        case [int(first), int(last), int(step)] if step:
            found = range(first, last + (1 if step > 0 else -1), step)
        case _:
            raise NotFollowedError
    if found[limits.SCRIPT_LIST :]:
        raise NotFollowedError(f"a list or a loop passes the limit of {limits.SCRIPT_LIST:,} items")
    return found


def position(index: Expr, length: int) -> int:
    """Count from 0 what Mathematica counts from 1, or from the end."""
    if not isinstance(index, int) or not 0 < abs(index) <= length:
        raise NotFollowedError
    return index - 1 if index > 0 else length + index


def _parts(expression: Expr) -> tuple[Expr, tuple[Expr, ...]]:
    """Return the head and the arguments, unless Mathematica would have sorted and combined these."""
    if not isinstance(expression, Call) or expression.head in (*ARITHMETIC, "Association"):
        raise NotFollowedError
    return expression.head, expression.arguments


def _part(whole: Expr, indices: Sequence[Expr]) -> Expr:
    if not indices:
        return whole
    head, items = _parts(whole)
    match indices[0]:
        case "All":
            chosen = items
        case Call("List", places):
            chosen = tuple(items[position(place, len(items))] for place in places)
        case Call("Span", (first, last)):
            chosen = tuple(
                items[k] for k in _taken(call("List", first, -1 if last == "All" else last), len(items))
            )
        case index:
            return _part(items[position(index, len(items))], indices[1:])
    return Call(head, tuple(call("Part", item, *indices[1:]) for item in chosen))


def with_part(whole: Expr, indices: Sequence[Expr], value: Expr) -> Expr:
    if not indices:
        return value
    head, items = _parts(whole)
    k = position(indices[0], len(items))
    return Call(head, (*items[:k], with_part(items[k], indices[1:], value), *items[k + 1 :]))


def _taken(count: Expr, length: int) -> range:
    match count:
        case int() if abs(count) <= length:
            return range(count) if count >= 0 else range(length + count, length)
        case Call("List", (_,) | (_, _) as ends):
            return range(position(ends[0], length), position(ends[-1], length) + 1)
    raise NotFollowedError


def _flat(items: Sequence[Expr], levels: int) -> Iterator[Expr]:
    for item in items:
        yield from _flat(members(item), levels - 1) if levels and head_of(item) == "List" else (item,)


def _texts(items: Sequence[Expr]) -> list[str]:
    texts = [item.text for item in items if isinstance(item, String)]
    if len(texts) < len(items) or sum(map(len, texts)) > limits.SCRIPT_LIST:
        raise NotFollowedError
    return texts


def _compared(head: str, left: Expr, right: Expr) -> Expr:
    if isinstance(left, int | Fraction) and isinstance(right, int | Fraction):
        return str(_ORDERS[head](Fraction(left), Fraction(right)))
    if head in ("Equal", "Unequal") and (left == right or {type(left), type(right)} == {String}):
        return str(is_same(left, right) == (head == "Equal"))
    raise NotFollowedError


def value_of(head: str, arguments: tuple[Expr, ...]) -> Expr:
    """Return what a function of Mathematica gives, or raise NotFollowedError."""
    match head, arguments:
        case _, (only,) if head in _SAME_VALUE:
            return only
        case "Minus", (only,):
            return call("Times", -1, only)
        case "Subtract", (left, right):
            return call("Plus", left, call("Times", -1, right))
        case "Divide" | "Rational", (left, right):
            return call("Times", left, call("Power", right, -1))
        case "Total", (items,):
            return call("Plus", *members(items))
        case "SameQ" | "UnsameQ", (left, right):
            return str(is_same(left, right) == (head == "SameQ"))
        case _, (left, right) if head in _ORDERS:
            return _compared(head, left, right)
        case "Not", ("True" | "False" as only,):
            return str(only == "False")
        case "TrueQ", ("True" | "False" as only,):
            return only
        case "StringJoin", _:
            return String("".join(_texts(list(_flat(arguments, -1)))))
        case "ToString", (int() | str() | String() as only,):
            return only if isinstance(only, String) else String(str(only))
        case "FileNameJoin", (Call("List", (_, *_) as names),):
            return String(join(*_texts(names)))
        case "DirectoryName", (String(path),):
            return String(join(dirname(path), ""))
    return _of_lists(head, arguments)


def _of_lists(head: str, arguments: tuple[Expr, ...]) -> Expr:
    match head, arguments:
        case "Range", _:
            return list_of(steps(arguments))
        case "ConstantArray", (item, int() as count):
            return list_of(item for _ in steps([count]))
        case "Array", (function, int() as count):
            return list_of(call(function, k) for k in steps([count]))
        case "Join", (_, *_):
            return list_of(item for part in arguments for item in members(part))
        case "Map" | "Scan", (function, whole):
            return Call(_parts(whole)[0], tuple(call(function, item) for item in _parts(whole)[1]))
        case "Apply", (function, whole):
            return Call(function, _parts(whole)[1])
        case ("MapApply", (function, rows)) | ("Apply", (function, rows, Call("List", (1,)) | 1)):
            return list_of(Call(function, _parts(row)[1]) for row in members(rows))
        case "MapThread", (function, rows):
            return threaded(function, [list_of(members(row)) for row in members(rows)])
        case "Transpose", (rows,):
            return threaded("List", [list_of(members(row)) for row in members(rows)])
        case "Thread", (whole,):
            return threaded(*_parts(whole))
        case "Outer", (function, Call("List", rows), Call("List", columns)):
            if "List" not in map(head_of, rows + columns) and len(rows) * len(columns) <= limits.SCRIPT_LIST:
                return list_of(list_of(call(function, row, column) for column in columns) for row in rows)
        case "Part", (whole, *indices):
            return _part(whole, indices)
        case "First" | "Last", (whole,):
            return _part(whole, [1 if head == "First" else -1])
        case "Length", (whole,):
            return len(_parts(whole)[1])
        case "ReplacePart", (whole, Call("Rule", (index, value))):
            return with_part(whole, [index], value)
        case _, (Call("List", items), *rest):
            return list_of(_rearranged(head, items, rest))
    raise NotFollowedError


def _rearranged(head: str, items: tuple[Expr, ...], rest: Sequence[Expr]) -> Sequence[Expr]:
    match head, rest:
        case "Append", [item]:
            return (*items, item)
        case "Prepend", [item]:
            return (item, *items)
        case "Reverse", []:
            return items[::-1]
        case "Rest" | "Most", [] if items:
            return items[1:] if head == "Rest" else items[:-1]
        case "Flatten", []:
            return list(_flat(items, -1))
        case "Flatten", [int(levels)] if levels >= 0:
            return list(_flat(items, levels))
        case "Take" | "Drop", [count]:
            taken = _taken(count, len(items))
            return [item for k, item in enumerate(items) if (k in taken) == (head == "Take")]
        case "Delete", [index]:
            return items[: (k := position(index, len(items)))] + items[k + 1 :]
        case "PadRight", [int(length)] if "List" not in map(head_of, items):
            return [items[k - 1] if k <= len(items) else 0 for k in steps([length])]
    raise NotFollowedError
