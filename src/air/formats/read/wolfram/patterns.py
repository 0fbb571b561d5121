"""Mathematica's patterns, rules and substitutions.

Sums and products are not brought to Mathematica's normal form here, so a match that depends on it is refused.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from air.formats.read.wolfram.expression import (
    ARITHMETIC,
    UNKNOWN,
    Call,
    Expr,
    NotFollowedError,
    Real,
    String,
    head_of,
    subexpressions,
    symbols_of,
)

Bindings: TypeAlias = Mapping[str, Expr]
Step: TypeAlias = Callable[[], None]
"""Is called for each piece of work, and raises when there has been too much."""

_BLANKS = "Blank", "BlankSequence", "BlankNullSequence"
_UNSUPPORTED = {"Condition", "PatternTest", "Optional", "Repeated", "RepeatedNull", "Except", UNKNOWN}
PATTERN_HEADS = {*_BLANKS, *_UNSUPPORTED, "Pattern", "Alternatives", "HoldPattern", "OptionsPattern"}
_ATOM_HEADS = {int: "Integer", Fraction: "Rational", Real: "Real", String: "String", str: "Symbol"}


def match(pattern: Expr, expression: Expr, step: Step) -> Bindings | None:
    """Return what the pattern's names stand for in the first match, or None."""
    return next(_matches((pattern,), (expression,), {}, step), None)


def _matches(
    patterns: Sequence[Expr], items: Sequence[Expr], bound: Bindings, step: Step
) -> Iterator[Bindings]:
    step()
    if not patterns:
        if not items:
            yield bound
        return
    name: str | None = None
    pattern = patterns[0]
    match pattern:
        case Call("Pattern", (str(given), inner)):
            name, pattern = given, inner
    is_run = head_of(pattern) in _BLANKS[1:]
    longest = len(items) if is_run else min(len(items), 1)
    for count in range(head_of(pattern) != "BlankNullSequence", longest + 1):
        if is_run and not all(_has_type(pattern, item) for item in items[:count]):
            return
        value = Call("Sequence", tuple(items[:count])) if is_run else items[0]
        for found in [bound] if is_run else _matches_one(pattern, value, bound, step):
            if name is None or is_same(found.get(name, value), value):
                known = {**found, name: value} if name else found
                yield from _matches(patterns[1:], items[count:], known, step)


def _matches_one(pattern: Expr, item: Expr, bound: Bindings, step: Step) -> Iterator[Bindings]:
    head = head_of(pattern)
    if head in _UNSUPPORTED or head == "OptionsPattern" or head_of(item) == UNKNOWN or pattern in ARITHMETIC:
        raise NotFollowedError
    if not isinstance(pattern, Call):
        if head_of(item) in ARITHMETIC and not isinstance(pattern, str | String):
            raise NotFollowedError
        if pattern == item:
            yield bound
    elif head == "Blank":
        if _has_type(pattern, item):
            yield bound
    elif head in ("Alternatives", "HoldPattern"):
        for option in pattern.arguments:
            yield from _matches((option,), (item,), bound, step)
    elif head in ARITHMETIC:
        if pattern == item:
            yield bound
        elif head_of(item) in ARITHMETIC and _literal_symbols(pattern) <= symbols_of(item):
            raise NotFollowedError
    elif isinstance(item, Call):
        if item.head in ARITHMETIC and not isinstance(pattern.head, str):
            raise NotFollowedError
        yield from _matches((pattern.head, *pattern.arguments), (item.head, *item.arguments), bound, step)


def _has_type(blank: Expr, item: Expr) -> bool:
    if not isinstance(blank, Call) or not blank.arguments:
        return True
    if head_of(item) in (*ARITHMETIC, UNKNOWN) and blank.arguments[0] in (*ARITHMETIC, *_ATOM_HEADS.values()):
        raise NotFollowedError
    return blank.arguments[0] == (item.head if isinstance(item, Call) else _ATOM_HEADS[type(item)])


def _literal_symbols(pattern: Call) -> set[str]:
    """Return the symbols that an expression must hold if it is to match."""
    symbols = symbols_of(pattern)
    return set() if symbols & PATTERN_HEADS else symbols - set(ARITHMETIC)


def is_same(left: Expr, right: Expr) -> bool:
    """Decide `left === right`."""
    if UNKNOWN in (symbols := symbols_of(left) | symbols_of(right)):
        raise NotFollowedError
    is_inexact = any(isinstance(part, Real) for part in subexpressions(left))
    if left != right and (symbols & set(ARITHMETIC) or is_inexact):
        raise NotFollowedError
    return left == right


def replaced(expression: Expr, rules: Sequence[tuple[Expr, Expr]], step: Step) -> Expr:
    """Carry out `expression /. rules`, without evaluating the result."""
    for pattern, value in rules:
        if (bound := match(pattern, expression, step)) is not None:
            return substituted(value, bound, step) if bound else value
    if not isinstance(expression, Call):
        return expression
    head, *arguments = [replaced(part, rules, step) for part in (expression.head, *expression.arguments)]
    return Call(head, tuple(arguments), expression.line)


def substituted(expression: Expr, values: Bindings, step: Step) -> Expr:
    """Put values in place of symbols. A construct with local names that would take a value in is refused."""
    step()
    if not isinstance(expression, Call):
        return values.get(expression, expression) if isinstance(expression, str) else expression
    if own := set(local_names(expression)):
        used = symbols_of(expression) & values.keys()
        if own & used or any(own & symbols_of(values[name]) for name in used):
            raise NotFollowedError
    head, *arguments = [substituted(part, values, step) for part in (expression.head, *expression.arguments)]
    return Call(head, tuple(arguments), expression.line)


def local_names(construct: Call) -> list[str]:
    """List the names that a Function, a Module or a With keeps to itself."""
    match construct:
        case Call("Function", (str(name), _, *_)):
            return [name]
        case Call("Function" | "Module" | "With", (Call("List", variables), _, *_)):
            names = (
                one.arguments[0] if isinstance(one, Call) and one.arguments else one for one in variables
            )
            return [name for name in names if isinstance(name, str)]
    return []


def applied(function: Call, arguments: Sequence[Expr], step: Step) -> Expr:
    """Return the body of a pure function, with its arguments put in."""

    def filled(part: Expr) -> Expr:
        step()
        match part:
            case Call("Slot", (int(place),)) if 0 < place <= len(arguments):
                return arguments[place - 1]
            case Call("SlotSequence", (int(place),)) if place > 0:
                return Call("Sequence", tuple(arguments[place - 1 :]))
            case Call("Slot" | "SlotSequence", _):
                raise NotFollowedError
            case Call("Function", (_,)):
                return part
            case Call(head, inner):
                return Call(filled(head), tuple([filled(item) for item in inner]), part.line)
        return part

    if len(function.arguments) == 1:
        return filled(function.arguments[0])
    names = local_names(function)
    if len(function.arguments) != 2 or not 0 < len(names) <= len(arguments):
        raise NotFollowedError
    return substituted(function.arguments[1], dict(zip(names, arguments, strict=False)), step)
