"""Kira's and Reduze's files of integrals, and of sums of integrals."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from air.algebra.syntax import normal_text, parse
from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.integrals import NAME, parse_integral
from air.formats.read.text import read_text

_USUAL = re.compile(rf"({NAME})\[((?:0|-?[1-9][0-9]?)(?:,(?:0|-?[1-9][0-9]?))*)\]")
_TERM = re.compile(r"([^\[\]]*\[[^\[\]]*\])\s*(?:\*\s*)?(.*)")
# Reduze writes the number of lines, the sector, r and s before the indices, in all but its Mathematica form.
_REDUZE_CALL = re.compile(
    rf"""INT\s*[\[(]\s*"?({NAME})"?\s*,(?:(?:\s*\d+\s*,){{4}})?\s*"""
    r"(?:\{([-+\d,\s]*)\}\s*|\[\]\s*,([-+\d,\s]*))[\])]"
)
_REDUZE_ROW = re.compile(rf"({NAME})(?:\s+\d+){{4}}((?:\s+-?\d+)+)")


class Equation(NamedTuple):
    """A sum of unknowns, each with the text of its coefficient; or a lone unknown, whose text is empty."""

    terms: list[tuple[Integral, str]]
    where: str

    @property
    def is_lone(self) -> bool:
        return not self.terms[0][1]

    def text(self) -> str:
        """Return the sum as topology.yaml writes it."""
        return "+".join(f"({coefficient})*{integral}" for integral, coefficient in self.terms)


def sums_in(
    lines: Iterable[str], place: str, read: Callable[[str], tuple[Integral, str]], marks: str = ""
) -> Iterator[Equation]:
    """Yield each lone unknown and each sum, which has a term on every line and ends at an empty one.

    `read` takes a term apart, and `place` is to stand before the number of a line in a message. `marks` may
    stand around a term.
    """
    terms: list[tuple[Integral, str]] = []
    first = 0
    for number, line in enumerate([*lines, ""], 1):
        first = first if terms else number
        if not (text := line.partition("#")[0].strip(" \t" + marks)):
            if terms and not line.lstrip().startswith("#"):  # a comment ends no sum
                yield Equation(terms, f"{place} {first}")
                terms = []
            continue
        try:
            term = read(text)
        except AirError as error:
            raise AirError(f"{place} {number}: {error}") from None
        if term[1]:
            terms.append(term)
        elif terms:
            raise AirError(f"{place} {number}: this term has no coefficient; an empty line ends a sum")
        else:
            yield Equation([term], f"{place} {number}")


def lone_unknowns(entries: Iterable[Equation]) -> list[Integral]:
    """Return the integrals of a file that may hold no sum."""
    for entry in (entries := list(entries)):
        if not entry.is_lone:
            raise AirError(f"{entry.where}: this must list integrals, without coefficients")
    return [entry.terms[0][0] for entry in entries]


def equations(entries: Iterable[Equation]) -> Iterator[Equation]:
    """Yield the sums of a file that may hold no lone integral."""
    for entry in entries:
        if entry.is_lone:
            raise AirError(
                f"{entry.where}: this has no coefficient, and every term needs one, as in T[1,0]*(d-3)"
            )
        yield entry


def read_sums(path: Path, sizes: Mapping[str, int], family: str | None = None) -> Iterator[Equation]:
    """Read the integrals and sums of known families. `family` is that of the integrals that name none."""

    def term(line: str) -> tuple[Integral, str]:
        usual = _USUAL.fullmatch(line)  # lists are long, and nearly all their lines are like this
        if usual and usual[2].count(",") + 1 == sizes.get(usual[1]):
            return Integral(usual[1], tuple(map(int, usual[2].split(",")))), ""
        if not (parts := _TERM.fullmatch(line)) or not parts[2]:
            return _integral(re.sub(r"^-\s*(?=[\[A-Za-z])", "", line), sizes, family), ""
        if line.startswith("-"):
            raise AirError("a term of a sum cannot begin with -; put the sign in its coefficient")
        return _integral(parts[1], sizes, family), normal_text(parse(parts[2], expanded=True))

    whole = read_text(path)
    text = re.sub("#.*", "", whole)
    if calls := _REDUZE_CALL.findall(text):
        if len(calls) != len(re.findall(r"\bINT\s*[\[(]", text)):
            raise AirError(f'{path}: not every INT is of the form INT["family",{{1,0,1}}]')
        return sums_in((f"{name}({a or b})" for name, a, b in calls), f"{path}, item", term)
    unit, lines = "line", whole.split("\n")
    if text.lstrip().startswith("{"):  # as Mathematica saves a list, with line breaks anywhere
        unit, lines = "item", re.split(r"(?<=\]),", "".join(text.replace("\\\n", "").split()))
    return sums_in(lines, f"{path}, {unit}", term, ",;{}")


def _integral(text: str, sizes: Mapping[str, int], family: str | None) -> Integral:
    text = re.sub(rf"^\[\s*({NAME})\s*,", r"\1[", text)
    if (row := _REDUZE_ROW.fullmatch(text)) and len(row[2].split()) == sizes.get(row[1]):
        text = row[1] + row[2]
    if family is not None and re.fullmatch(r"[-+\d\s,\[\]]+", text):
        text = f"{family} {text}"
    if not (integral := parse_integral(text, sizes)).indices:
        raise AirError(f"{integral} has no indices")
    return integral
