"""Names of files, and writes that a reader sees whole or not at all."""

import os
import re
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from air.errors import AirError
from air.family.integral import Integral, Sector

DATABASE, SET_ASIDE = "air.db", "air.damaged"
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


@cache
def _path_pattern(sector: Sector, size: int) -> str:
    family = sector.family
    if not _NAME.fullmatch(family):
        raise AirError(f"{family!r} cannot name a file: use letters, digits and _, and begin with a letter")
    folder = family + "".join(f"_{k + 1}" for k in sector.positions)
    return f"{folder}/{family}{'_%d' * size}.map" if size else f"{family}.map"


def map_path(integral: Integral) -> str:
    """Return `B_1_3_4/B_1_-4_1_1.map`, or `NAME.map` for a named sum. It never leads out of its parent."""
    return _path_pattern(integral.sector, len(integral.indices)) % integral.indices


def folder_of(integral: Integral) -> str:
    return _path_pattern(integral.sector, len(integral.indices)).partition("/")[0]


def integral_at(path: str, sizes: Mapping[str, int]) -> Integral | None:
    """Return the integral whose `map_path` this is, if there is one."""
    stem = path.rpartition("/")[2].removesuffix(".map")
    candidates = [Integral(stem)] if _NAME.fullmatch(stem) else []
    for family, size in sizes.items():
        if re.fullmatch(rf"{re.escape(family)}(_-?[0-9]+){{{size}}}", stem):
            candidates.append(Integral(family, tuple(map(int, stem.split("_")[-size:]))))
    return next((integral for integral in candidates if map_path(integral) == path), None)


def sealed(body: bytes) -> bytes:
    """Return `body` under a line with its checksum."""
    return b"# crc32 %08x\n" % zlib.crc32(body) + body


def unsealed(data: bytes) -> str | None:
    """Return the body that `sealed` was given, or None if the checksum fails."""
    body = data.partition(b"\n")[2]
    return body.decode(errors="replace") if sealed(body) == data else None


def place_aside(directory: Path, name: str) -> Path:
    """Return a free place in air.damaged."""
    (directory / SET_ASIDE).mkdir(exist_ok=True)
    place, copies = directory / SET_ASIDE / Path(name).name, 1
    while os.path.lexists(place):
        copies += 1
        place = place.with_name(f"{Path(name).name}.{copies}")
    return place


def set_aside(directory: Path, name: str) -> None:
    """Move a file out of the way: it was changed after we wrote it, so it is not ours to delete."""
    (directory / name).rename(place_aside(directory, name))


def replace_file(
    path: Path, data: bytes | Iterable[bytes], temporary: Path, *, durable: bool = False
) -> None:
    """Put `data` at `path` in one step, by way of `temporary` on the same file system."""
    try:
        temporary.unlink(missing_ok=True)
        with temporary.open("xb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            if durable:
                os.fsync(file.fileno())
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.replace(path)
    except BaseException as error:
        with suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError) and error.filename in (None, os.fspath(temporary)):
            error.filename, error.filename2 = os.fspath(path), None
        raise
