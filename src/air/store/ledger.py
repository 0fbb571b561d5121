"""air.targets: every integral that was asked for, one a line, with what became of it.

It tells a vanishing integral, which has no file, from one whose file is lost and from one never reduced.
"""

import mmap
from collections.abc import Mapping
from pathlib import Path

from air.errors import AirError
from air.store.files import sealed, unsealed

LEDGER = "air.targets"
PENDING, WRITTEN, ZERO = "pending", "written", "zero"
STALE = "stale"
"""It had a result, which was withdrawn. The next `air solve` owes it, whatever its own targets are."""


def ledger_bytes(fates: Mapping[str, str]) -> bytes:
    return sealed("".join([f"{name} {fates[name]}\n" for name in sorted(fates)]).encode())


def read_ledger(directory: Path) -> dict[str, str] | None:
    """None if there is none."""
    path = directory / LEDGER
    try:
        body = unsealed(path.read_bytes())
    except FileNotFoundError:
        return None
    if body is None:
        raise AirError(f"{path} does not match its checksum: run `air verify --repair`")
    words = body.split()
    return dict(zip(words[::2], words[1::2], strict=False))


def look_up(directory: Path, name: str) -> str | None:
    """The fate of one integral, by bisection: the cost does not grow with the ledger."""
    try:
        with (directory / LEDGER).open("rb") as file:
            text = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (FileNotFoundError, ValueError):
        return None
    with text:
        wanted, low, high = name.encode(), text.find(b"\n") + 1, len(text)
        while 0 < low < high:
            start = text.rfind(b"\n", 0, (low + high) // 2) + 1
            end = text.find(b"\n", start) + 1 or len(text)
            found, _, fate = text[start:end].partition(b" ")
            if found == wanted:
                return fate.strip().decode(errors="replace")
            low, high = (end, high) if found < wanted else (low, start)
    return None
