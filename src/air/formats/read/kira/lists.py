"""Kira's and Reduze's files of integrals, and of sums of integrals."""

import re
from collections.abc import Mapping
from pathlib import Path

from air.algebra.syntax import normal_text, parse
from air.errors import AirError
from air.formats.read.integrals import NAME, parse_integral
from air.formats.read.kira.system import uncommented
from air.formats.read.text import read_text

_USUAL = re.compile(rf"({NAME})\[((?:0|-?[1-9][0-9]?)(?:,(?:0|-?[1-9][0-9]?))*)\]")
_TERM = re.compile(r"([^\[\]]*\[[^\[\]]*\])\s*(?:\*\s*)?(.*)")
# Reduze writes the number of lines, the sector, r and s before the indices, in all but its Mathematica form.
_REDUZE_CALL = re.compile(
    rf"""INT\s*[\[(]\s*"?({NAME})"?\s*,(?:(?:\s*\d+\s*,){{4}})?\s*"""
    r"(?:\{([-+\d,\s]*)\}\s*|\[\]\s*,([-+\d,\s]*))[\])]"
)
_REDUZE_ROW = re.compile(rf"({NAME})(?:\s+\d+){{4}}((?:\s+-?\d+)+)")


def read_integrals(path: Path, sizes: Mapping[str, int], family: str | None) -> tuple[list[str], list[str]]:
    """The plain integrals, and the sums. `family` is that of integrals that name none.

    A sum has one term a line, the integral and then its coefficient, and ends at an empty line.
    """
    whole = read_text(path)
    text = re.sub("#.*", "", whole)
    if calls := _REDUZE_CALL.findall(text):
        if len(calls) != len(re.findall(r"\bINT\s*[\[(]", text)):
            raise AirError(f'{path}: not every INT is of the form INT["family",{{1,0,1}}]')
        return [_integral(f"{name}({a or b})", sizes, None, str(path)) for name, a, b in calls], []
    integrals: list[str] = []
    sums: list[list[str]] = [[]]
    unit, lines = "line", whole.split("\n")
    if text.lstrip().startswith("{"):  # as Mathematica saves a list, with line breaks anywhere
        unit, lines = "item", re.split(r"(?<=\]),", "".join(text.replace("\\\n", "").split()))
    for number, written in uncommented(lines):
        line = written.strip(" \t,;{}")
        usual = _USUAL.fullmatch(line)  # lists are long, and nearly all their lines are like this
        if usual and not sums[-1] and usual[2].count(",") + 1 == sizes.get(usual[1]):
            integrals.append(f"{usual[1]}({usual[2]})")
            continue
        where = f"{path}, {unit} {number}"
        term = _TERM.fullmatch(line)
        if not line:
            sums.append([])
        elif term and term[2]:
            if line.startswith("-"):
                raise AirError(
                    f"{where}: a term of a sum cannot begin with -; put the sign in its coefficient"
                )
            coefficient = normal_text(parse(term[2], where, expanded=True))
            sums[-1].append(f"({coefficient})*{_integral(term[1], sizes, family, where)}")
        elif sums[-1]:
            raise AirError(f"{where}: this term of a sum has no coefficient; an empty line ends a sum")
        else:
            integrals.append(_integral(re.sub(r"^-\s*(?=[\[A-Za-z])", "", line), sizes, family, where))
    return integrals, ["+".join(terms) for terms in sums if terms]


def _integral(text: str, sizes: Mapping[str, int], family: str | None, where: str) -> str:
    text = re.sub(rf"^\[\s*({NAME})\s*,", r"\1[", text)
    if (row := _REDUZE_ROW.fullmatch(text)) and len(row[2].split()) == sizes.get(row[1]):
        text = row[1] + row[2]
    if family is not None and re.fullmatch(r"[-+\d\s,\[\]]+", text):
        text = f"{family} {text}"
    try:
        integral = parse_integral(text, sizes)
    except AirError as error:
        raise AirError(f"{where}: {error}") from None
    if not integral.indices:
        raise AirError(f"{where}: {integral} has no indices")
    return str(integral)
