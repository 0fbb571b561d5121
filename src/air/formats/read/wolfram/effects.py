"""What a piece of a script could change, for when it cannot be followed."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from air.formats.read.wolfram.expression import (
    Call,
    Expr,
    String,
    head_of,
    list_of,
    subexpressions,
    symbols_of,
    words,
)
from air.formats.read.wolfram.patterns import local_names

CHANGE_FIRST = words(
    "Set SetDelayed Unset TagSet TagSetDelayed TagUnset AddTo SubtractFrom TimesBy DivideBy ApplyTo "
    "Increment Decrement PreIncrement PreDecrement AppendTo PrependTo AssociateTo KeyDropFrom "
    "SetAttributes"
)
"""These change what their first argument names."""
CLEARING = frozenset({"Clear", "ClearAll", "Remove"})
_CHANGE_ALL = CLEARING | {"UpSet", "UpSetDelayed"}
LOADING = frozenset({"Get", "Import", "ToExpression", "NotebookEvaluate", "CloudGet"})
"""These run text, which may change anything."""
JUMPS = frozenset({"Return", "Break", "Continue", "Throw", "Goto"})
WRAPPING = words("Condition HoldPattern DownValues OwnValues UpValues")
"""An assignment to one of these changes its first argument."""
_BUILT_IN = CHANGE_FIRST | _CHANGE_ALL | {"Null", "True", "False", "Rule", "List", "All"}

_PACKAGES = "FIRE|LiteRed|AMFlow|Blade|FeynCalc|FeynArts|FeynHelpers|NeatIBP|FiniteFlow|FIESTA"
_PACKAGE_FILE = re.compile(rf"(?:^|[/\\])(?:{_PACKAGES})[-_.0-9]*\.(?:m|wl)$|`$")


class Effects(NamedTuple):
    targets: list[Expr]
    """Symbols, and calls such as f["key"], that may get other values."""
    symbols: set[str]
    """All that it mentions, with what the definitions of those mention."""
    loads: bool
    """Whether it may run a file or a string."""


def names_package(name: Expr) -> bool:
    """Tell whether the argument of Get is a package, which sets none of the user's symbols."""
    texts = [part.text for part in subexpressions(name) if isinstance(part, String)]
    if texts and re.search(r"\.\w+$|`$", texts[-1]):
        return bool(_PACKAGE_FILE.search(texts[-1]))
    mentioned = " ".join([*texts, *symbols_of(name)])
    return not isinstance(name, String) and bool(re.search(_PACKAGES, mentioned, re.I))


def effects_of(code: Expr, meanings: Callable[[str], Iterable[Expr]]) -> Effects:
    """Find what `code` could change. `meanings` gives the values and definitions of a symbol."""
    pieces, symbols = [code], set[str]()
    for piece in pieces:
        for name in symbols_of(piece) - symbols:
            symbols.add(name)
            pieces += meanings(name)
    targets: list[Expr] = []
    loads = indirect = False
    pending = [(piece, False) for piece in pieces]
    while pending:
        part, is_used = pending.pop()
        if not isinstance(part, Call):
            # As in `Set @@@ rules`, where the targets are among the data.
            indirect |= part in CHANGE_FIRST or part in _CHANGE_ALL
            loads |= part in LOADING and not is_used
            continue
        head, arguments = part.head, part.arguments
        if head in CHANGE_FIRST and arguments:
            targets += _targets(list_of(arguments[: 2 if str(head).startswith("Tag") else 1]))
        elif head in _CHANGE_ALL:
            changed = list_of(arguments if head in CLEARING else arguments[:1])
            targets += (*_targets(changed), *_operands(changed))
            loads |= head in CLEARING and any(isinstance(item, String) for item in arguments)
        elif head in LOADING:
            loads |= not is_used and not (arguments and names_package(arguments[0]))
        elif isinstance(head, Call):
            pending.append((head, is_used))
        pending += ((item, is_used or head == "Set") for item in arguments)
    computed = {"Evaluate", "Slot", "SlotSequence", *_parameters(list_of(pieces))}
    if indirect or computed & {head_of(target) or target for target in targets}:
        targets += _operands(list_of(pieces))
    return Effects(targets, symbols, loads)


def _targets(left: Expr) -> Iterator[Expr]:
    match left:
        case Call("List" | "Plus" | "Times" | "Power" | "Dot" | "CenterDot", items):
            for item in items:
                yield from _targets(item)
        case Call(head, (whole, *_)) if head == "Part" or head in WRAPPING:
            yield from _targets(whole)
        case Call(str(), keys) if all(isinstance(key, int | String) for key in keys):
            yield left
        case Call(head, _):
            yield from _targets(head)
        case str():
            yield left


def _parameters(code: Expr) -> Iterator[str]:
    for part in subexpressions(code):
        match part:
            case Call("Pattern", (str(name), _)):
                yield name
            case Call("Function" | "With", _):
                yield from local_names(part)


def _operands(code: Expr) -> Iterator[str]:
    for part in subexpressions(code):
        if isinstance(part, Call):
            yield from (item for item in part.arguments if isinstance(item, str) and item not in _BUILT_IN)
