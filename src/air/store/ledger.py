"""air.targets: every integral that was asked for, one a line, with what became of it.

It tells a vanishing integral, which has no file, from one whose file is lost and from one never reduced.
"""

import mmap
import zlib
from collections.abc import Mapping
from pathlib import Path

from air.errors import AirError

LEDGER = "air.targets"
PENDING, WRITTEN, ZERO = "pending", "written", "zero"
STALE = "stale"
"""It had a result, which was withdrawn. The next `air solve` owes it, whatever its own targets are."""
_HEAD = b"# crc32 %08x\n"


def ledger_bytes(fates: Mapping[str, str]) -> bytes:
    body = "".join([f"{name} {fates[name]}\n" for name in sorted(fates)]).encode()
    return _HEAD % zlib.crc32(body) + body


def read_ledger(directory: Path) -> dict[str, str] | None:
    """None if there is none."""
    path = directory / LEDGER
    try:
        head, _, body = path.read_bytes().partition(b"\n")
    except FileNotFoundError:
        return None
    if head + b"\n" != _HEAD % zlib.crc32(body):
        raise AirError(f"{path} does not match its checksum: run `air verify --repair`")
    words = body.decode(errors="replace").split()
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
