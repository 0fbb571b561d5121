"""The constructs of Mathematica that decide when their arguments are evaluated, or that change something."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from air import limits
from air.errors import AirError
from air.formats.read.text import read_text
from air.formats.read.wolfram import functions, patterns
from air.formats.read.wolfram.effects import CLEARING, JUMPS, WRAPPING, names_package
from air.formats.read.wolfram.expression import (
    ARITHMETIC,
    UNKNOWN,
    Call,
    Expr,
    NotFollowedError,
    String,
    call,
    head_of,
    list_of,
    members,
    subexpressions,
    symbols_of,
    unknown,
)
from air.formats.read.wolfram.state import State
from air.wording import quoted

_UPDATES = {
    "AddTo": "Plus",
    "SubtractFrom": "Subtract",
    "TimesBy": "Times",
    "DivideBy": "Divide",
    "AppendTo": "Append",
    "PrependTo": "Prepend",
}
_COUNTS = {"Increment": 1, "PreIncrement": 1, "Decrement": -1, "PreDecrement": -1}

# To follow a file takes about a second for every 100,000 characters. A long list may hold families or
# targets, but a long formula or a reduction table does not.
_LONGEST_RESULT, _LONGEST_LIST = 2**16, 2**20
_WORD = re.compile(r"[A-Za-z$][\w$]*")
_DATA_START = re.compile(
    rf"\s*(?:\(\*.*?\*\)\s*)*(?:(?P<name>{_WORD.pattern})\s*=(?!=)\s*)?"
    r'(?P<list>\{(?!\s*\w+\[[\w\s"]{1,80},[-\d\s,{}]+\]\s*[-:]>))?',
    re.DOTALL,
)


class QuitError(Exception):
    """The script ends here."""


class JumpError(Exception):
    """Return, Break and their like are not followed, so neither is the construct that they leave."""


def _assign(state: State, code: Call) -> Expr:
    match code.head, code.arguments:
        case "Set", (left, right):
            value = functions.folded(state.used(right))
            # Each use of a formula walks all of it, and a loop may double it in every round.
            if head_of(value) in ARITHMETIC and any(islice(subexpressions(value), limits.SCRIPT_LIST, None)):
                value = unknown(f"{state.where}: too large: a formula has over {limits.SCRIPT_LIST:,} parts")
        case "SetDelayed", (left, right):
            value = right
        case ("TagSet", (_, left, right)) | ("UpSet", (left, right)) if head_of(left) in state.setters:
            value = state.used(right)
        case _:
            raise NotFollowedError
    _store(state, left, value)
    return "Null" if code.head == "SetDelayed" else value


def _store(state: State, left: Expr, value: Expr) -> None:
    match left:
        case str():
            state.store(left, value)
        case Call("List", targets):
            values = members(value) if head_of(value) == "List" else ()
            if len(values) != len(targets):
                raise NotFollowedError
            for target, item in zip(targets, values, strict=True):
                _store(state, target, item)
        case Call("Part", (whole, *indices)):
            places = members(state.used(list_of(indices)))
            _store(state, whole, functions.with_part(state.used(whole), places, value))
        case Call("MessageName", _):
            return
        case Call(head, _) if head in (*ARITHMETIC, "Dot", "CenterDot") and head not in state.setters:
            raise NotFollowedError
        case Call(str(head), arguments) if head not in state.values and head not in (*WRAPPING, "Evaluate"):
            target = Call(head, members(state.used(list_of(arguments))))
            if head in state.setters:
                state.setters[head]((target, value))
            else:
                state.store(target, value)
        case _:
            raise NotFollowedError


def _update(state: State, code: Call) -> Expr:
    match code.head, code.arguments:
        case str(head), (target, operand) if head in _UPDATES:
            new = call(_UPDATES[head], target, operand)
        case str(head), (target,) if head in _COUNTS:
            new = call("Plus", target, _COUNTS[head])
        case "ApplyTo", (target, function):
            new = call(function, target)
        case _:
            raise NotFollowedError
    if (old := state.used(target)) == target:
        raise NotFollowedError
    value = state.evaluate(call("Set", target, new))
    return old if code.head in ("Increment", "Decrement") else value


def _clear(state: State, code: Call) -> Expr:
    for item in code.arguments:
        if code.head == "Unset" and isinstance(item, str):
            state.values.pop(item, None)
        elif item in (String("Global`*"), String("`*")):
            for name in [*state.values, *state.definitions]:
                if not name.startswith("$") and name not in state.kept:
                    state.clear(name)
        elif isinstance(item, str) or (isinstance(item, String) and item.text.isalnum()):
            state.clear(item if isinstance(item, str) else item.text)
        else:
            raise NotFollowedError
    return "Null"


def _compound(state: State, code: Call) -> Expr:
    value: Expr = "Null"
    line, uses = state.line, state.uses
    try:
        for left, step in enumerate(code.arguments, 1 - len(code.arguments)):
            state.line = step.line or line if isinstance(step, Call) else line
            state.uses = 0 if left else uses
            value = state.evaluate(step)
    finally:
        state.line, state.uses = line, uses
    return value


def _holds(state: State, condition: Expr) -> bool:
    if (value := state.used(condition)) not in ("True", "False"):
        raise NotFollowedError("a condition here can be decided only in a run")
    return value == "True"


def _branch(state: State, code: Call) -> Expr:
    match code.head, code.arguments:
        case "If", (condition, *branches) if branches:
            return state.evaluate([*branches, "Null"][not _holds(state, condition)])
        case "Which", cases if len(cases) % 2 == 0:
            chosen = (cases[k + 1] for k in range(0, len(cases), 2) if _holds(state, cases[k]))
            return state.evaluate(next(chosen, "Null"))
        case "And" | "Or", conditions:
            return str((all if code.head == "And" else any)(_holds(state, test) for test in conditions))
        case "ValueQ", (str(name),) if name not in state.values:
            return "False"
        case "ValueQ", (str(name),) if UNKNOWN not in symbols_of(state.used(name)):
            return "True"
    raise NotFollowedError


@contextmanager
def _shadowed(state: State, values: Mapping[str, Expr | None]) -> Iterator[None]:
    """Give symbols other values, or none, for a while."""

    def put(new: Mapping[str, Expr | None]) -> None:
        for name, value in new.items():
            state.values.pop(name, None)
            if value is not None:
                state.values[name] = value

    outer = {name: state.values.get(name) for name in values}
    put(values)
    try:
        yield
    finally:
        put(outer)


def _scope(state: State, code: Call) -> Expr:
    if len(code.arguments) != 2:
        raise NotFollowedError
    values: dict[str, Expr | None] = {}
    for variable in members(code.arguments[0]):
        match variable:
            case str() if code.head != "With":
                values[variable] = None
            case Call("Set", (str(name), value)):
                values[name] = functions.folded(state.used(value))
            case _:
                raise NotFollowedError
    body = code.arguments[1]
    if code.head == "Block":
        with _shadowed(state, values):
            value = state.evaluate(body)
        return state.evaluate(value)
    given = {name: value for name, value in values.items() if value is not None}
    if code.head == "Module":
        own = {name: f"{name}${abs(state.allowance)}" for name in values}
        state.values |= {own[name]: value for name, value in given.items()}
        given = dict(own)
    return state.evaluate(patterns.substituted(body, given, state.step))


def _iterate(state: State, body: Expr, iterators: Sequence[Expr]) -> Expr:
    if not iterators:
        return state.evaluate(body)
    spec = members(iterators[0]) if head_of(iterators[0]) == "List" else (iterators[0],)
    name, ends = (spec[0], spec[1:]) if len(spec) > 1 else ("", spec)
    if not isinstance(name, str):
        raise NotFollowedError
    ends = members(state.used(list_of(ends)))
    items = []
    for value in members(ends[0]) if name and [*map(head_of, ends)] == ["List"] else functions.steps(ends):
        with _shadowed(state, {name: value}):
            items.append(_iterate(state, body, iterators[1:]))
    return list_of(items)


def _loop(state: State, code: Call) -> Expr:
    try:
        match code.head, code.arguments:
            case "Table" | "Do" | "Sum", (body, *iterators) if iterators:
                table = _iterate(state, body, iterators)
                if code.head == "Sum":
                    table = call("Total", call("Flatten", table, len(iterators) - 1))
                return "Null" if code.head == "Do" else state.evaluate(table)
            case "For", (start, test, change, body):
                state.evaluate(start)
                body = call("CompoundExpression", body, change)
            case "While", (test, body):
                pass
            case _:
                raise NotFollowedError
        for _ in range(limits.SCRIPT_LIST):
            if not _holds(state, test):
                return "Null"
            state.evaluate(body)
    except JumpError:
        raise NotFollowedError("a loop is left by Break or a like jump") from None
    raise NotFollowedError(f"a loop passes the limit of {limits.SCRIPT_LIST:,} rounds")


def _replace(state: State, code: Call) -> Expr:
    if len(code.arguments) != 2:
        raise NotFollowedError
    value, given = map(state.used, code.arguments)
    if UNKNOWN in symbols_of(value) | symbols_of(given):
        raise NotFollowedError
    if symbols_of(value) & state.opaque:
        if head_of(value) == "List":
            return state.evaluate(list_of(call(code.head, item, given) for item in members(value)))
        return call("Replaced", value, given)
    rules = []
    for rule in members(given) if head_of(given) == "List" else [given]:
        match rule:
            case Call("Rule" | "RuleDelayed", (left, right)) if head_of(right) != "Condition":
                rules.append((left, right))
            case _:
                raise NotFollowedError("/. needs a rule or a list of rules here")
    for _ in range(limits.NESTING):
        try:
            new = patterns.replaced(value, rules, state.step)
        except NotFollowedError:
            raise NotFollowedError(
                "/. is not supported with rules for sums, products or conditions"
            ) from None
        if (new := state.evaluate(new)) == value or code.head == "ReplaceAll":
            return new
        value = new
    raise NotFollowedError("these rules never come to an end")


def _load(state: State, code: Call) -> Expr:
    """Follow Get and ToExpression. Packages are not loaded: they set none of the user's symbols."""
    name = state.used(code.arguments[0]) if code.arguments else "Null"
    if code.head == "ToExpression":
        if isinstance(name, String) and len(code.arguments) == 1:
            return state.load(name.text, f"{state.where}, in a string")
        raise NotFollowedError
    if names_package(name) or (not isinstance(name, String) and names_package(list_of(code.arguments))):
        return "Null"
    if (
        isinstance(name, String)
        and len(code.arguments) == 1
        and (found := _file(state, name.text, code.head))
    ):
        file, text = found
        if (value := _passed_over(state, text, file)) is not None:
            return value
        state.allowance += 0 if file in state.loaded else 4 * min(len(text), _LONGEST_LIST)
        state.loaded.add(file)
        with _shadowed(state, {"$InputFileName": String(str(file.absolute()))}):
            return state.load(text, str(file))
    what = "a file whose name needs a run"
    if isinstance(name, String):
        # A long path is told by its end.
        what = f"the file {quoted(name.text if len(name.text) <= 60 else '...' + name.text[-57:])}"
    doubt = unknown(
        f"{state.where}: {code.head} loads {what}, which cannot be read here (supply it, or drop the line)"
    )
    state.go_blind(doubt)
    return doubt


def _passed_over(state: State, text: str, file: Path) -> Expr | None:
    """Return an unknown value for a large file of results. It may begin by giving that to a name."""
    start = _DATA_START.match(text)
    assert start
    if len(text) <= (_LONGEST_LIST if start["list"] else _LONGEST_RESULT):
        return None
    if any(text.find(mark, start.end()) >= 0 for mark in ("=", "<<", "++", "--")):
        return None
    if {*CONSTRUCTS, *state.definitions, *state.wanted} & {word[0] for word in _WORD.finditer(text)}:
        return None
    value = unknown(f"{state.where}: too large: {file} is taken for results, and is not read")
    if start["name"]:
        state.store(start["name"], value)
    return value


def _file(state: State, name: str, head: Expr) -> tuple[Path, str] | None:
    """Return the file and its text. A binary one, as from DumpSave, is as good as one that is not there."""
    with suppress(OSError, ValueError, AirError):
        path = state.folder / name if state.folder else Path(name)
        is_script = head == "Get" or path.suffix in (".m", ".wl")
        if is_script and (state.folder or path.is_absolute()) and path.is_file():
            return path, read_text(path)
    return None


def _folders(state: State, code: Call) -> Expr:
    if code.head != "SetDirectory":
        return String(f"{state.path.absolute().parent}/")
    name = state.used(code.arguments[0]) if code.arguments else None
    state.folder = state.folder / name.text if state.folder and isinstance(name, String) else None
    return "Null"


def _wrapped(state: State, code: Call) -> Expr:
    value = state.evaluate(code.arguments[0]) if code.arguments else "Null"
    if code.head in ("Timing", "AbsoluteTiming"):
        return call("List", unknown(f"{state.where}: a time is known only in a run"), value)
    return value


def _delayed_rule(state: State, code: Call) -> Expr:
    return Call("RuleDelayed", (*map(state.used, code.arguments[:1]), *code.arguments[1:]))


def _leave(state: State, code: Call) -> Expr:
    raise JumpError if code.head in JUMPS else QuitError


CONSTRUCTS: dict[str, Callable[[State, Call], Expr]] = {
    name: construct
    for construct, names in [
        (_assign, ["Set", "SetDelayed", "TagSet", "UpSet"]),
        (_update, [*_UPDATES, *_COUNTS, "ApplyTo"]),
        (_clear, [*CLEARING, "Unset"]),
        (_compound, ["CompoundExpression"]),
        (_branch, ["If", "Which", "And", "Or", "ValueQ"]),
        (_scope, ["Module", "Block", "With"]),
        (_loop, ["Table", "Do", "Sum", "For", "While"]),
        (_replace, ["ReplaceAll", "ReplaceRepeated"]),
        (_load, ["Get", "Import", "ToExpression"]),
        (_folders, ["SetDirectory", "NotebookDirectory"]),
        (_wrapped, ["Quiet", "Check", "CheckAbort", "Monitor", "Evaluate", "Once"]),
        (_wrapped, ["Timing", "AbsoluteTiming"]),
        (_delayed_rule, ["RuleDelayed"]),
        (_leave, [*JUMPS, "Quit", "Exit", "Abort"]),
    ]
    for name in names
}
