"""Files of numerical points: CSV under a header of symbols, or the format of Kira's `numerical_points`.

    prime 2147483647
    d s t
    23 3 5

A file is read line by line, for it may be far larger than memory.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz

from air import limits
from air.algebra.parser import parse_number
from air.errors import AirError
from air.wording import counted, listed, quoted, suggestion

PRIME_BOUND = 1 << 63

_PLAIN = re.compile(r"-?\d{1,200}")
_DECIMAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:(?:[eE]|\*?\^)[-+]?\d+)?"
# Stricter than an expression, which would make a number of a date.
_NUMBER = re.compile(rf"[-+]? ?{_DECIMAL}(?: ?/ ?-?{_DECIMAL})?")
_PRIME = re.compile(r"prime\b[\s:=,;]*((?:[-+(\d].*?)?)[\s,;]*", re.IGNORECASE)
# A spreadsheet's errors are no comments, in any language: #DIV/0!, #NV, #¡VALOR!, or #### in a narrow column.
_ERROR = re.compile(r"#{3,}|#[¡¿]?[^\W\d_a-z][^\sa-z#]*")
_ROW_ITEM = re.compile(rf"{_ERROR.pattern}|[-+.,\d][-+.,/\deE^* ]*|")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in (".,", ",.")
}
"""A number whose thousands are set apart by the mark."""
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class Point(NamedTuple):
    """The values of some symbols, and the prime if residues are wanted there."""

    values: dict[str, int | Fraction]
    prime: int | None = None


class _Header(NamedTuple):
    where: str
    separator: str | None
    names: list[str]
    """An empty name stands over an empty column, or first over the numbers of the rows."""

    def fits(self, known: Collection[str]) -> bool:
        return all(name in known for name in self.names if name)

    def check(self, symbols: Collection[str], known: Collection[str], prime: int | None) -> None:
        for name in filter(None, self.names):
            if name not in known:
                raise AirError(f"{self.where}: unknown symbol {quoted(name)}; {suggestion(name, known)}")
            if self.names.count(name) > 1:
                raise AirError(f"{self.where}: {name} has two columns")
        if prime and (missing := [name for name in symbols if name not in self.names]):
            cause = f"modulo a prime every symbol needs a value, but none is given for {listed(missing)}"
            raise AirError(f"{self.where}: {cause}")


class _Row(NamedTuple):
    where: str
    header: _Header
    cells: list[str]
    prime: int | None


def checked_prime(number: int, where: str) -> int:
    """Return the number if it is a prime that the kernel can take."""
    if number >= PRIME_BOUND:
        raise AirError(f"{where}: the prime must be below 2^63; the largest is {PRIME_BOUND - 25}")
    if not fmpz(number).is_prime():
        raise AirError(f"{where}: {fmpz(number)} is not a prime")
    return number


def parse_prime(text: str, where: str) -> int:
    """Read a prime such as `2147483647` or `2^31-1`."""
    number = parse_number(text, where)
    if number.denominator != 1:
        raise AirError(f"{where}: {quoted(text)} is not a prime")
    return checked_prime(number.numerator, where)


def read_points(
    lines: Iterable[str],
    source: str,
    symbols: Collection[str],
    fixed: Mapping[str, Fraction],
    prime: int | None = None,
    notice: Callable[[str], object] = lambda _: None,
) -> Iterator[Point]:
    """Yield the points of a file, which may name `symbols`, and those in `fixed` with just their values.

    `prime` is the one that the user asks for. With a prime, a point must give all symbols. The lines are
    gone through more than once, since any cell may show how the others write their decimals.
    """
    marks: set[str] = set()
    if any(map(re.compile(r"\d[.,]\d{3}(?!\d)").search, lines)):
        cells = (cell for row in _rows(lines, source, symbols, fixed, prime, []) for cell in row.cells)
        marks = set(map(_decimal_mark, cells)) - {""}
    commented: list[int] = []
    for row in _rows(lines, source, symbols, fixed, prime, commented):
        yield Point(_values(row, fixed, marks), row.prime)
        # One column has no separator that would show the language of its file.
        if not marks and len(row.cells) == 1 and _AMBIGUOUS.fullmatch(row.cells[0]):
            notice(f"{source}: a point before three digits is taken to mark decimals, and not thousands")
    if commented:
        notice(f"{source}: passed over as comments, though they look like points: line {listed(commented)}")


def _rows(
    lines: Iterable[str],
    source: str,
    symbols: Collection[str],
    fixed: Collection[str],
    given: int | None,
    commented: list[int],
) -> Iterator[_Row]:
    """Yield the rows, and note those in comments. The header is the last line above them that can be one."""
    known, prime = [*symbols, *fixed], given
    header: _Header | None = None
    is_begun = is_hint = False
    for number, line in enumerate(lines, 1):
        where = f"{source}, line {number}"
        text, _, comment = line.partition("#")
        if "#" in line and header and _is_row(line, header):
            text = line
        if not text.strip(" \t\n,;|\"'"):
            if header and re.search(r"\d", comment) and _is_row(comment.lstrip("# "), header):
                commented.append(number)
            # NumPy writes the header as a comment.
            elif (is_hint or not header) and (found := _header(comment, where, known)) and found.fits(known):
                header, is_hint = found, True
        elif (match := _PRIME.fullmatch(text.strip())) and "prime" not in known:
            prime = parse_prime(match[1], where)
            if given not in (None, prime):
                raise AirError(f"{where}: the prime is {prime} here, but {given} was asked for; drop one")
            is_begun, is_hint = False, bool(header)
        elif header and (cells := _cells(text, header.separator)) == header.names:
            is_hint = False
        elif not is_begun and (found := _header(text, where, known)) and not _has_number(found.names):
            if found.fits(known) or is_hint or not (header and header.fits(known)):
                header, is_hint = found, False
            else:
                found.check(symbols, known, prime)
        elif header and (is_begun or _has_number(cells) or (header.fits(known) and not is_hint)):
            if not is_begun:
                header.check(symbols, known, prime)
            is_begun, is_hint = True, False
            yield _Row(where, header, cells, prime)
        elif all(_NUMBER.fullmatch(cell) for cell in re.split(r"[\s,;|\"]+", text) if cell):
            if header:
                header.check(symbols, known, prime)
            raise AirError(f"{where}: a line above these numbers must name symbols among {listed(known)}")
        elif is_hint or set(re.findall(r"\b(\w+)\s*(?:=|->)", text)) & set(known):
            raise AirError(f"{where}: {quoted(text)} is neither a header of symbols nor a row of numbers")
    if header and not is_begun and not is_hint:
        header.check(symbols, known, None)


def _has_number(cells: Iterable[str]) -> bool:
    return any(_NUMBER.fullmatch(cell.replace(",", ".", 1)) or _ERROR.fullmatch(cell) for cell in cells)


def _is_row(text: str, header: _Header) -> bool:
    """Return whether the text has a number or a spreadsheet's error for each column."""
    cells = _cells(text, header.separator)
    return len(cells) == len(header.names) and all(map(_ROW_ITEM.fullmatch, cells))


def _cells(text: str, separator: str | None) -> list[str]:
    if '"' in text:
        try:
            (cells,) = csv.reader([text.strip(" \n")], delimiter=separator or " ", skipinitialspace=True)
        except (csv.Error, ValueError):
            cells = [text]
    else:
        cells = text.split(separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(text: str, where: str, known: Collection[str]) -> _Header | None:
    """Read a line as a header, if it names a symbol. Any other line above the header is a title."""
    separator = next((mark for mark in ";,|\t" if mark in text.strip()), None)
    names = _cells(text, separator)
    hits = sum(name in known for name in names)
    is_sentence = separator is None and 2 * hits < len(names)
    return _Header(where, separator, names) if hits and not is_sentence and "=" not in text else None


def _values(row: _Row, fixed: Mapping[str, Fraction], marks: Collection[str]) -> dict[str, int | Fraction]:
    """Return a row's numbers. `marks` are those that the file's cells have shown to stand before decimals."""
    where, header, cells, _ = row
    # Where decimals have a comma, spreadsheets separate their columns by semicolons or tabs.
    is_plain = header.separator not in (";", "\t") and "," not in "".join(cells)
    marks = marks or ("." if is_plain else "")
    if len(cells) != len(header.names):
        raise AirError(
            f"{where}: {counted(len(cells), 'value')} for the {counted(len(header.names), 'column')} of "
            f"{listed(filter(None, header.names))}"
        )
    values: dict[str, int | Fraction] = {}
    for place, (name, cell) in enumerate(zip(header.names, cells, strict=True)):
        if name:
            values[name] = int(cell) if _PLAIN.fullmatch(cell) else _number(cell, marks, f"{where}, {name}")
            if name in fixed and values[name] != fixed[name]:
                raise AirError(f"{where}: {name} is {quoted(cell)} here, but is fixed at {fixed[name]}")
        elif cell and (place or not cell.isdigit()):
            raise AirError(f"{where}: {quoted(cell)} stands in a column that has no symbol")
    return values


def _decimal_mark(cell: str) -> str:
    """Return the mark that the cell shows to stand before decimals, if it shows any."""
    if _AMBIGUOUS.fullmatch(cell):
        return ""
    if grouping := next((mark for mark in ".," if _GROUPED[mark].fullmatch(cell)), None):
        return "," if grouping == "." else "."
    return next((mark for mark in ".," if mark in cell), "")


def _number(cell: str, marks: Collection[str], where: str) -> Fraction:
    if _ERROR.fullmatch(cell):
        raise AirError(f"{where}: {quoted(cell)} is a spreadsheet's error; mend that cell, or delete its row")
    mark = _decimal_mark(cell)
    if ambiguous := _AMBIGUOUS.fullmatch(cell):
        if len(marks) != 1:
            name = "point" if ambiguous[1] == "." else "comma"
            raise AirError(
                f"{where}: the {name} in {quoted(cell)} may mark decimals or thousands, and the other cells "
                f"do not tell; write {cell.replace(',', '.')}0 or {cell.replace(ambiguous[1], '')}"
            )
        (mark,) = marks
    grouping = "." if mark == "," else ","
    text = (cell.replace(grouping, "") if _GROUPED[grouping].fullmatch(cell) else cell).replace(",", ".", 1)
    if not _NUMBER.fullmatch(text):
        raise AirError(f"{where}: {quoted(cell)} is not an integer, a fraction or a decimal")
    value = parse_number(text, where)
    if max(abs(value.numerator), value.denominator) >= 10**limits.DIGITS:
        raise AirError(f"{where}: the number has more digits than the limit of {limits.DIGITS:,}")
    return value
