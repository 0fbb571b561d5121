"""Kira's user-defined systems: files of linear equations, whose unknowns are integrals or plain numbers."""

import re
from collections.abc import Iterator
from pathlib import Path

from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.kira.lists import Equation, sums_in
from air.formats.read.text import read_text
from air.wording import quoted

WEIGHTS = "Tuserweight"
"""The family of the unknowns that are written as plain numbers."""
AMPLITUDE, PREFERRED_SUM = "FORMFACTOR", "BASISLC"
LAST_WEIGHT = 2**64 - 1
"""Amplitude k has this number less k."""

_MOST_AMPLITUDES = 2**17
_INTEGRAL = re.compile(r"([A-Za-z]\w*)?\[([-+]?[0-9]{1,9}(?:,[-+]?[0-9]{1,9})*)\]", re.ASCII)


def system_files(path: Path) -> list[Path]:
    """Return the file itself, or those of a folder that end in .kira or .kira.gz."""
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.name.endswith((".kira", ".kira.gz")))
    if not files:
        raise AirError(f"{path} holds no file that ends in .kira or .kira.gz")
    return files


class SystemReader:
    """Reads equations and lists of unknowns, and learns the families from them."""

    def __init__(self) -> None:
        self.sizes: dict[str, int] = {}
        """The number of indices of each family, in the order in which they came."""
        self._unknowns: dict[str, Integral] = {}

    def sums(self, path: Path, family: str | None = None) -> Iterator[Equation]:
        """Read a file, which may be packed. `family` is that of the integrals that name none."""

        def term(line: str) -> tuple[Integral, str]:
            head, times, coefficient = line.partition("*")
            if times and not coefficient:
                raise AirError("this term has no coefficient; an empty line ends a sum")
            return self._unknowns.get(head) or self._unknown(head, family), coefficient

        return sums_in(read_text(path, is_packed=path.suffix == ".gz").split("\n"), f"{path}, line", term)

    def _unknown(self, written: str, family: str | None) -> Integral:
        text = "".join(written.split())
        match = _INTEGRAL.fullmatch(text)
        if re.fullmatch("[0-9]{1,39}", text):
            is_amplitude = 0 < LAST_WEIGHT - int(text) < _MOST_AMPLITUDES and self.sizes.keys() - {WEIGHTS}
            name, indices = (AMPLITUDE, [LAST_WEIGHT - int(text)]) if is_amplitude else (WEIGHTS, [int(text)])
        elif match and (match[1] or family):
            name, indices = match[1] or family or "", list(map(int, match[2].split(",")))
        else:
            raise AirError(f"{quoted(written)} is neither an integral such as T[1,0] nor a whole number")
        size = 1 if name in (AMPLITUDE, PREFERRED_SUM) else self.sizes.setdefault(name, len(indices))
        if len(indices) != size:
            raise AirError(f"{quoted(written)} has {len(indices)} indices, but {name} has {size}")
        if WEIGHTS in self.sizes and len(self.sizes) > 1:
            raise AirError(
                "integrals and plain numbers are mixed as unknowns. The numbers that Kira gives to "
                "integrals are not known here: write them with `weight_notation: false`"
            )
        unknown = Integral(name, tuple(indices))
        if not text.startswith("["):
            self._unknowns[written] = unknown
        return unknown
