"""Follows a Mathematica script far enough to know the values that define a family. Nothing is run.

What cannot be followed gets an unknown value, and so does every symbol that it could have changed. That is an
error, with its line, only when a reader asks for something that depends on it.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from air import limits
from air.errors import AirError
from air.formats.read.wolfram import constructs, functions, patterns
from air.formats.read.wolfram.effects import JUMPS, effects_of
from air.formats.read.wolfram.expression import (
    ARITHMETIC,
    UNKNOWN,
    Call,
    Expr,
    NotFollowedError,
    String,
    call,
    full_form,
    head_of,
    members,
    subexpressions,
    unknown,
    words,
)
from air.formats.read.wolfram.parser import statements
from air.formats.read.wolfram.state import Command, State
from air.wording import listed, quoted

_HELD = {"Function", "Hold", "HoldForm", "MessageName", *patterns.PATTERN_HEADS} - {"Alternatives"}
_DATA = {*ARITHMETIC} | words("List Rule Sequence Replaced Span Subscript Alternatives Dot CenterDot")
_BRANCHES = words("If Which Switch And Or")
_HARMLESS = words(
    "Print Echo Put PutAppend Export Save DumpSave Write WriteString Message On Off Protect Unprotect "
    "Needs MatrixForm TableForm TraditionalForm InputForm FullForm Short Variables Head Dimensions Assert"
)


class Session(State):
    """`commands` are the functions that the reader wants to hear of, and `data` those that stay calls.

    The commands in `defining` must not be missed: one that stands where the script cannot be followed is an
    error. `setters` hear of assignments to a head, such as sp[p, p] = s, and get both sides.
    """

    def __init__(
        self,
        path: Path,
        commands: Mapping[str, Command] | None = None,
        defining: Collection[str] = (),
        data: Collection[str] = (),
        setters: Mapping[str, Command] | None = None,
    ) -> None:
        super().__init__(path, setters or {})
        self.commands, self.defining, self.data = commands or {}, defining, {*_DATA, *data}
        self.wanted |= {*self.commands, *defining}
        self.results: list[tuple[Expr, Expr, str]] = []
        """Each statement, its value and its place."""

    def follow(self, text: str) -> None:
        self.allowance += 4 * len(text)
        with suppress(constructs.QuitError):
            self.load(text, self.source)

    def load(self, text: str, source: str) -> Expr:
        outer = self.source, self.line
        value: Expr = "Null"
        self.step(len(text) // 8)
        for expression, line in statements(text, source):
            self.source, self.line = source, line
            try:
                value = self.evaluate(expression)
            except (constructs.JumpError, RecursionError):
                if self.depth:
                    raise
                value = self.give_up(expression, "this is nested too deeply, or leaves by a jump like Return")
            self.results.append((expression, value, f"{source}, line {line}"))
        self.source, self.line = outer
        return value

    def read(self, expression: Expr, what: str = "") -> Expr:
        """Return a value that matters. If it is not known for sure, the error names the line to blame."""
        what = what or full_form(expression)
        try:
            value = self.blind or self.evaluate(expression)
        except (constructs.JumpError, constructs.QuitError, RecursionError):
            value = unknown(
                f"{self.place(expression)}: a value is defined in terms of itself, or is too deep"
            )
        for part in subexpressions(value):
            match part:
                case Call(head, (String() as cause,)) if head == UNKNOWN:
                    raise AirError(f"{cause.text}; {what} depends on it")
        return value

    def read_list(self, name: str) -> tuple[Expr, ...]:
        if head_of(value := self.read(name)) != "List":
            raise AirError(f"{self.place(name)}: {name} must be a list in braces")
        return members(value)

    def require(self, targets: Iterable[Expr], program: str) -> None:
        """Refuse a script that has not yet set all of these."""
        if missing := [full_form(target) for target in targets if not self.is_set(target)]:
            raise AirError(f"{self.path} does not set {listed(missing)} before {program} needs it")

    def evaluate(self, expression: Expr) -> Expr:
        self.step()
        if not isinstance(expression, Call | str) or head_of(expression) == UNKNOWN:
            return expression
        if expression in ("Quit", "Exit") and not self.uses:
            raise constructs.QuitError
        if isinstance(expression, str) and expression not in self.values:
            if expression.startswith("$"):
                return unknown(f"{self.where}: {expression} has a value only in a run")
            return expression
        self.depth += 1
        try:
            if self.depth > 2 * limits.NESTING:
                raise RecursionError
            if isinstance(expression, str):
                return self.evaluate(self.values[expression])
            return self._call(expression)
        except NotFollowedError as error:
            name = quoted(full_form(head_of(expression) or expression))
            cause = str(error) or f"this use of {name} is not supported, as the file is not run"
            return self.give_up(expression, cause)
        finally:
            self.depth -= 1

    def _call(self, expression: Call) -> Expr:
        head = self.used(expression.head)
        if head in _HELD:
            return Call(head, expression.arguments, expression.line)
        if isinstance(head, str) and head in constructs.CONSTRUCTS:
            return constructs.CONSTRUCTS[head](self, Call(head, expression.arguments, expression.line))
        known = self.data, self.commands, self.definitions, functions.NAMES
        if _is_built_in(head) and not any(head in names for names in known):
            # Mathematica might evaluate the arguments once, never or many times.
            effects = effects_of(Call("List", expression.arguments), self.meanings)
            if effects.targets or effects.symbols & {*JUMPS, *self.defining}:
                raise NotFollowedError
        arguments = tuple(self._arguments(head, expression.arguments))
        if isinstance(head, str) and head in self.commands and head not in self.definitions:
            answer = self.commands[head](arguments)
            return unknown(f"{self.where}: the result of {head} is not known") if answer is None else answer
        doubt = next((part for part in (head, *arguments) if head_of(part) == UNKNOWN), None)
        if doubt and head != "Rule":
            if head is doubt:
                self.go_blind(doubt)
            if head != "List":
                self.give_up(Call(head, arguments), "")
            return doubt
        return self._apply(Call(head, arguments, expression.line), expression)

    def _arguments(self, head: Expr, arguments: tuple[Expr, ...]) -> Iterator[Expr]:
        for argument in arguments:
            value = self.evaluate(argument) if head == "List" else self.used(argument)
            if isinstance(value, Call) and value.head == "Sequence":
                yield from value.arguments
            elif head in ARITHMETIC:
                yield value
            elif head != "List" or value != "Nothing":
                yield functions.folded(value)

    def _apply(self, evaluated: Call, written: Call) -> Expr:
        head, arguments = evaluated.head, evaluated.arguments
        if isinstance(head, Call) and head.head == "Function":
            return self.evaluate(patterns.applied(head, arguments, self.step))
        if (body := self.definition(evaluated)) is not None:
            try:
                return self.evaluate(body)
            except constructs.JumpError:
                raise NotFollowedError("a function leaves by Return or a like jump") from None
        if head in ARITHMETIC or head == "Dot":
            return self._arithmetic(evaluated)
        if head in self.data or head_of(head) == "Hold":
            return evaluated
        if isinstance(head, str) and head in functions.NAMES:
            return self.evaluate(functions.value_of(head, arguments))
        if not self.uses and head not in _HARMLESS:
            # A statement stands there to do something, and perhaps to these symbols.
            for name in written.arguments:
                if isinstance(name, str) and name not in ("True", "False", "All", "Null", "None"):
                    self.doubt(name, f"{quoted(full_form(head))} is not known, and may change {name}")
        if isinstance(head, str) and not _is_built_in(head):
            return evaluated
        return self.give_up(evaluated, f"{quoted(full_form(head))} is not supported, as the file is not run")

    def _arithmetic(self, evaluated: Call) -> Expr:
        head, arguments = evaluated.head, evaluated.arguments
        if "List" in map(head_of, arguments):
            if head != "Dot":
                return self.evaluate(functions.threaded(head, arguments))
            if len(arguments) != 2 or "List" in map(head_of, members(arguments[0]) + members(arguments[1])):
                raise NotFollowedError
            return self.evaluate(call("Total", call("Times", *arguments)))
        if len(arguments) < 2:
            return arguments[0] if arguments else int(head != "Plus")
        return evaluated

    def give_up(self, code: Expr, cause: str) -> Expr:
        """Return an unknown value for `code`, and make unknown whatever it could have changed."""
        effects = effects_of(code, self.meanings)
        self.step(len(effects.symbols))
        if missed := sorted(effects.symbols & set(self.defining)):
            raise AirError(f"{self.where}: {missed[0]} is called in a way that needs the script to be run")
        for target in effects.targets:
            name = full_form(target)
            cause_there = (
                f"{name} is set in a way that needs the script to be run (write {name} = ... plainly)"
            )
            self.doubt(target, cause_there)
        if effects.loads:
            self.go_blind(unknown(f"{self.where}: what this loads is not known, and may set any symbol"))
        if effects.symbols & JUMPS and head_of(code) in _BRANCHES and self.depth > 1:
            raise constructs.JumpError
        inner = (part for part in subexpressions(code) if head_of(part) == UNKNOWN)
        return next(inner, unknown(f"{self.where}: {cause}"))


def _is_built_in(name: Expr) -> bool:
    """Tell whether a head may be Mathematica's or a package's: these begin with a capital."""
    return isinstance(name, str) and bool(re.match("[A-Z].|[DN]$|.*`", name))
