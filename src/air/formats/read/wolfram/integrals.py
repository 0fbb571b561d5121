"""The integrals in a statement of Mathematica: B[1, 0], G[1, {1, 0}], GLI["B", {1, 0}] and the like."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from air.errors import AirError
from air.formats.read.integrals import split_integral
from air.formats.read.wolfram.expression import (
    ARITHMETIC,
    Call,
    Expr,
    Real,
    String,
    full_form,
    head_of,
    subexpressions,
)
from air.formats.read.wolfram.parser import parse
from air.formats.read.wolfram.session import Session
from air.wording import quoted

_WRAPPERS = "G", "GLI", "BL", "INT", "F", "j"
_NO_INTEGRALS = *ARITHMETIC, "Rule", "Set"
_MAKING = {"Table", "Map", "Apply", "MapApply", "Thread", "ReplaceAll", "ReplaceRepeated"}


class _UnclearError(AirError):
    """The statement names integrals that are not written out."""


def integrals_in(
    text: str, line: int, families: Collection[str], source: str, earlier: Sequence[str]
) -> list[tuple[str, int]]:
    """List each integral of any family, as `split_integral` reads it, with its line.

    If they are not all written out, as in Table[B[1, n], {n, 3}], the statement is evaluated after the
    `earlier` ones.
    """
    # The braces let integrals stand side by side, with commas between them.
    listing = parse(f"{{{text.rstrip(';, ')}}}", source, line)
    assert isinstance(listing, Call)
    tree = listing.arguments[0] if len(listing.arguments) == 1 else listing
    try:
        return list(_Finder(families, source).found(tree, line))
    except _UnclearError:
        session = Session(Path(source), data={*families, *_WRAPPERS})
        with suppress(AirError):
            session.follow("\n".join(earlier))
        session.line = line
        value = session.read(tree, "a target")
        return list(_Finder(families, source).found(value, line))


def _integers(items: Sequence[Expr]) -> str | None:
    texts = [
        item.text.rstrip("0").removesuffix(".") if isinstance(item, Real) and "." in item.text else item
        for item in items
    ]
    if items and all(isinstance(text, int) or (isinstance(text, str) and text.isdigit()) for text in texts):
        return ",".join(map(str, texts))
    return None


def _label(name: Expr) -> str | None:
    return name.text if isinstance(name, String) else str(name) if isinstance(name, int | str) else None


class _Finder:
    def __init__(self, families: Collection[str], source: str) -> None:
        self.families, self.source = families, source

    def spelled(self, part: Expr, is_listed: bool) -> str | None:
        """Return the text of the integral that `part` is, if it is one."""
        match part:
            case String(text) if ("[" in text or "(" in text) and split_integral(text):
                return text
            case Call(str(head), (name, Call("List", items))) if _label(name) and (row := _integers(items)):
                if head not in (*_NO_INTEGRALS, *_MAKING, "SetDelayed") and (head != "List" or is_listed):
                    return f"{{{_label(name)},{{{row}}}}}"
            case Call("List", items):
                return _integers(items) if is_listed else None
            case Call(head, (Call("List", items),)) if head in self.families and (row := _integers(items)):
                return f"{head}({row})"
            case Call(str(head), items) if head not in ARITHMETIC and (row := _integers(items)):
                return f"{head}({row})"
            case Call(str(head), (str() | String() as name, *items)) if head not in _NO_INTEGRALS:
                if (row := _integers(items)) and (len(items) > 1 or head in _WRAPPERS):
                    return f"{_label(name)}({row})"
        return None

    def found(self, tree: Expr, line: int) -> Iterator[tuple[str, int]]:
        pending = [(tree, line, "")]
        while pending:
            part, line, place = pending.pop()
            line = part.line or line if isinstance(part, Call) else line
            head, where = head_of(part), f"{self.source}, line {line}"
            if text := self.spelled(part, place == "list"):
                yield text, line
            elif head in _MAKING and isinstance(part, Call) and self.makes_integrals(part):
                raise _UnclearError
            elif head in self.families or head == "GLI" or (head == "G" and self.is_indexed(part)):
                raise _UnclearError(
                    f"{where}: the indices of {head} must be integers in {quoted(full_form(part))}"
                )
            elif place == "list" and head != "List" and not self.holds_any(part):
                raise _UnclearError(
                    f"{where}: this list holds {quoted(full_form(part), 30)}, which is no integral"
                )
            elif isinstance(part, Call):
                is_value = head in ("Set", "SetDelayed") and not place
                inner = "list" if head == "List" and place != "inside" else "" if is_value else "inside"
                pending += ((item, line, inner) for item in reversed(part.arguments))

    def is_indexed(self, part: Expr) -> bool:
        return isinstance(part, Call) and len(part.arguments) == 2 and head_of(part.arguments[1]) == "List"

    def makes_integrals(self, part: Call) -> bool:
        """Tell whether a Map or a Table makes the integrals, as in B @@@ rows or {1, #} & /@ rows."""
        if part.head in ("ReplaceAll", "ReplaceRepeated"):
            return any(name in self.families for name in subexpressions(part.arguments[-1]))
        is_applied = part.arguments[:1] in [(name,) for name in self.families]
        return part.head == "Table" or is_applied or not self.holds_any(part)

    def holds_any(self, part: Expr) -> bool:
        return any(self.spelled(one, False) or head_of(one) in self.families for one in subexpressions(part))
