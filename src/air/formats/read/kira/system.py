"""Kira's user-defined systems: files of linear equations, whose unknowns are integrals or plain numbers."""

import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from air import limits
from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.text import decode, read_text
from air.runtime.inputs import open_input
from air.wording import quoted

WEIGHTS = "Tuserweight"
"""The family of the unknowns that are written as plain numbers."""
AMPLITUDE, PREFERRED_SUM = "FORMFACTOR", "BASISLC"
LAST_WEIGHT = 2**64 - 1
"""Amplitude k has this number less k."""

_MOST_AMPLITUDES = 2**17
_INTEGRAL = re.compile(r"([A-Za-z]\w*)?\[([-+]?[0-9]{1,9}(?:,[-+]?[0-9]{1,9})*)\]", re.ASCII)


class Equation(NamedTuple):
    """A sum of unknowns, each with the text of its coefficient, and where it begins."""

    terms: list[tuple[Integral, str]]
    file: Path
    line: int

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}"


def system_files(path: Path) -> list[Path]:
    """Return the file itself, or those of a folder that end in .kira or .kira.gz."""
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.name.endswith((".kira", ".kira.gz")))
    if not files:
        raise AirError(f"{path} holds no file that ends in .kira or .kira.gz")
    return files


def uncommented(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield each line's number and text. One that is only a comment is left out, for it ends no sum."""
    for number, line in enumerate(lines, 1):
        text, comment, _ = line.partition("#")
        if text.strip() or not comment:
            yield number, text.strip()


class SystemReader:
    """Reads equations and lists of unknowns, and learns the families from them."""

    def __init__(self) -> None:
        self.sizes: dict[str, int] = {}
        """The number of indices of each family, in the order in which they came."""
        self._unknowns: dict[str, Integral] = {}

    def equations(self, path: Path) -> Iterator[Equation]:
        for equation in self.sums(path):
            if not equation.terms[0][1]:
                raise AirError(f"{equation.where}: a term needs a coefficient, as in T[1,0]*(d-3)")
            yield equation

    def unknowns(self, path: Path, family: str | None) -> list[Integral]:
        """Read a list. `family` is that of the integrals that name none."""
        found = []
        for entry in self.sums(path, family):
            if entry.terms[0][1]:
                raise AirError(f"{entry.where}: this must list integrals, without coefficients")
            found.append(entry.terms[0][0])
        return found

    def sums(self, path: Path, family: str | None = None) -> Iterator[Equation]:
        """Yield each sum, which ends at an empty line, and each lone unknown, with "" as its coefficient."""
        terms: list[tuple[Integral, str]] = []
        first = 0
        for number, line in uncommented([*_text(path).split("\n"), ""]):
            head, times, coefficient = line.partition("*")
            first = first if terms else number
            if not line:
                if terms:
                    yield Equation(terms, path, first)
                terms = []
                continue
            unknown = self._unknowns.get(head) or self._unknown(head, family, f"{path}, line {number}")
            if coefficient.strip():
                terms.append((unknown, coefficient))
            elif times or terms:
                raise AirError(
                    f"{path}, line {number}: this term has no coefficient; an empty line ends a sum"
                )
            else:
                yield Equation([(unknown, "")], path, number)

    def _unknown(self, written: str, family: str | None, where: str) -> Integral:
        text = "".join(written.split())
        match = _INTEGRAL.fullmatch(text)
        if re.fullmatch("[0-9]{1,39}", text):
            is_amplitude = 0 < LAST_WEIGHT - int(text) < _MOST_AMPLITUDES and self.sizes.keys() - {WEIGHTS}
            name, indices = (AMPLITUDE, [LAST_WEIGHT - int(text)]) if is_amplitude else (WEIGHTS, [int(text)])
        elif match and (match[1] or family):
            name, indices = match[1] or family or "", list(map(int, match[2].split(",")))
        else:
            raise AirError(
                f"{where}: {quoted(written)} is neither an integral such as T[1,0] nor a whole number"
            )
        size = 1 if name in (AMPLITUDE, PREFERRED_SUM) else self.sizes.setdefault(name, len(indices))
        if len(indices) != size:
            raise AirError(f"{where}: {quoted(written)} has {len(indices)} indices, but {name} has {size}")
        if WEIGHTS in self.sizes and len(self.sizes) > 1:
            raise AirError(
                f"{where}: integrals and plain numbers are mixed as unknowns. The numbers that Kira gives to "
                "integrals are not known here: write them with `weight_notation: false`"
            )
        unknown = Integral(name, tuple(indices))
        if not text.startswith("["):
            self._unknowns[written] = unknown
        return unknown


def _text(path: Path) -> str:
    if path.suffix != ".gz":
        return read_text(path)
    try:
        with open_input(path) as packed, gzip.open(packed) as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise AirError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limits.FILE_BYTES:
        raise AirError(f"{path}: unpacked, larger than the limit of {limits.FILE_BYTES // 2**20} MiB")
    return decode(data, str(path))
