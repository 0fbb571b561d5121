"""What a script has defined so far."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

from air import limits
from air.errors import AirError
from air.formats.read.wolfram import patterns
from air.formats.read.wolfram.expression import (
    UNKNOWN,
    Call,
    Expr,
    NotFollowedError,
    String,
    full_form,
    head_of,
    symbols_of,
    unknown,
)

Command: TypeAlias = Callable[[tuple[Expr, ...]], Expr | None]
"""Gets the evaluated arguments, and returns the result if it is known."""


class State(ABC):
    def __init__(self, path: Path, setters: Mapping[str, Command]) -> None:
        self.path, self.setters = path, setters
        self.source, self.line = str(path), 1
        self.folder: Path | None = path.parent
        """Where Get looks for files; None once the script has moved to a folder that is not known."""
        self.values: dict[str, Expr] = {"$FrontEnd": "Null", "$Notebooks": "False"}
        self.values["$InputFileName"] = String(str(path.absolute()))
        self.definitions: dict[str, dict[Expr, Expr]] = {}
        """For each head, the right side of each left side."""
        self.general: dict[str, list[Expr]] = {}
        """The left sides that hold patterns."""
        self.places: dict[Expr, str] = {}
        self.protected: dict[str, str] = {}
        """Symbols that must not be assigned any more, each with the reason."""
        self.kept: set[str] = set()
        """A package's own symbols, which Clear["Global`*"] leaves alone."""
        self.opaque: set[str] = set()
        """Heads whose values the reader works out itself: `/.` on them is kept, as Replaced[call, rules]."""
        self.wanted: set[str] = set()
        """The heads that the reader looks for. A file that holds one is followed, however large it is."""
        self.loaded: set[Path] = set()
        self.blind: Expr | None = None
        """The unknown value of everything, after a statement that could have changed anything."""
        self.depth = self.uses = 0
        self.allowance = limits.SCRIPT_STEPS

    @abstractmethod
    def evaluate(self, expression: Expr) -> Expr:
        """Return the value of an expression, and carry out its assignments."""

    @abstractmethod
    def load(self, text: str, source: str) -> Expr:
        """Follow the statements of a text, and return the value of the last."""

    def used(self, expression: Expr) -> Expr:
        """Evaluate an expression for its value. A file that it fails to load is then taken for data."""
        self.uses += 1
        try:
            return self.evaluate(expression)
        finally:
            self.uses -= 1

    @property
    def where(self) -> str:
        return f"{self.source}, line {self.line}"

    def place(self, target: Expr) -> str:
        """Return where a symbol or a call was last assigned."""
        return self.places.get(target, str(self.path))

    def is_set(self, target: Expr) -> bool:
        if isinstance(target, Call) and isinstance(target.head, str):
            return target.head in self.values or target in self.definitions.get(target.head, ())
        return target in self.values

    def step(self, count: int = 1) -> None:
        self.allowance -= count
        if self.allowance < 0:
            raise AirError(f"{self.where}: too large: this passes the limit of {limits.SCRIPT_STEPS:,} steps")

    def store(self, target: Expr, value: Expr) -> None:
        if isinstance(target, str):
            if target in self.protected:
                raise AirError(f"{self.where}: {self.protected[target]}")
            self.values[target] = value
        elif isinstance(target, Call) and isinstance(target.head, str):
            known = self.definitions.setdefault(target.head, {})
            if target not in known and symbols_of(target) & patterns.PATTERN_HEADS:
                self.general.setdefault(target.head, []).append(target)
            known[target] = value
        else:
            raise NotFollowedError
        self.places[target] = self.where

    def doubt(self, target: Expr, cause: str) -> None:
        """Make a value unknown. If it is so already, the first cause stays."""
        is_unknown = isinstance(target, str) and head_of(self.values.get(target, target)) == UNKNOWN
        if target not in self.protected and not is_unknown:
            self.store(target, unknown(f"{self.where}: {cause}"))

    def go_blind(self, doubt: Expr) -> None:
        """Make every value unknown, unless what could not be followed is only used for its value."""
        self.blind = self.blind or (None if self.uses else doubt)

    def clear(self, name: str) -> None:
        if name not in self.protected:
            for table in (self.values, self.definitions, self.general):
                table.pop(name, None)

    def meanings(self, name: str) -> Iterator[Expr]:
        """Yield the value of a symbol, and both sides of its definitions."""
        self.step(1 + len(self.definitions.get(name, ())))
        if name in self.values:
            yield self.values[name]
        for sides in self.definitions.get(name, {}).items():
            yield from sides

    def definition(self, evaluated: Call) -> Expr | None:
        """Return what the script has defined a call to be, if anything."""
        if not isinstance(evaluated.head, str) or evaluated.head not in self.definitions:
            return None
        known = self.definitions[evaluated.head]
        if evaluated in known:
            return known[evaluated]
        found = [
            (known[left], bound)
            for left in self.general.get(evaluated.head, ())
            if (bound := patterns.match(left, evaluated, self.step)) is not None
        ]
        if len(found) > 1:
            raise NotFollowedError(f"several definitions of {full_form(evaluated.head)} apply")
        return patterns.substituted(*found[0], self.step) if found else None
