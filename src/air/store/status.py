"""air.targets: every integral that was asked for, one a line, with what became of it.

It tells a vanishing integral, which has no file, from one whose file is lost and from one never reduced.
"""

from bisect import bisect_left
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from air.errors import AirError
from air.store.files import sealed, unsealed

STATUS_FILE = "air.targets"
PENDING, WRITTEN, ZERO = "pending", "written", "zero"
STALE = "stale"
"""It had a result, which was withdrawn. The next `air solve` owes it, whatever its own targets are."""


def status_bytes(statuses: Mapping[str, str]) -> bytes:
    return sealed("".join([f"{name} {statuses[name]}\n" for name in sorted(statuses)]).encode())


def _checked_body(path: Path) -> str | None:
    try:
        body = unsealed(path.read_bytes())
    except FileNotFoundError:
        return None
    if body is None:
        raise AirError(f"{path} does not match its checksum: run `air verify --repair`")
    return body


def read_statuses(directory: Path) -> dict[str, str] | None:
    """Read the status of every target, or return None if there is no such file."""
    if (body := _checked_body(directory / STATUS_FILE)) is None:
        return None
    words = body.split()
    return dict(zip(words[::2], words[1::2], strict=False))


def look_up(directory: Path, name: str) -> str | None:
    """Return the status of one integral as it stands now, by bisection: no line is parsed but its own."""
    try:
        stamp = (path := directory / STATUS_FILE).stat()
    except FileNotFoundError:
        return None
    body = _remembered_body(path, stamp.st_ino, stamp.st_size, stamp.st_ctime_ns)

    def line_at(offset: int) -> list[str]:
        return body[body.rfind("\n", 0, offset) + 1 : body.find("\n", offset)].split()

    offset = bisect_left(range(len(body)), name, key=lambda offset: line_at(offset)[0])
    return line_at(offset)[1] if offset < len(body) and line_at(offset)[0] == name else None


@lru_cache(maxsize=1)
def _remembered_body(path: Path, *_stamp: int) -> str:
    return _checked_body(path) or ""
