"""seeds.map and calc.map: one seed a line, ending in a semicolon so that Maple reads it."""

import re
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from air.errors import AirError
from air.family.integral import Integral
from air.store.directory import Directory
from air.store.files import replace_file
from air.store.output import check_output

SEEDS, MONITOR = "seeds.map", "calc.map"
_LINE = re.compile(rb"\w+\([-0-9,]+\);")


def seeds_checksum(seeds: Iterable[Integral]) -> int:
    """Return a checksum of the seeds that is the same for any order."""
    return zlib.crc32(_lines(sorted(seeds)))


def write_seeds(directory: Directory, seeds: Sequence[Integral]) -> Path:
    path, data = directory.path / SEEDS, _lines(seeds)
    ours = {zlib.crc32(data), directory.state.get("seedgen", {}).get("crc32")}
    if path.exists() and zlib.crc32(path.read_bytes()) not in ours:
        raise AirError(f"{path} is not as `air seedgen` wrote it: move it away, or reduce it as it is")
    directory.write(SEEDS, data)
    directory.update(seedgen={"seeds": len(seeds), "crc32": zlib.crc32(data)})
    return path


def seeds_file(directory: Path) -> Path:
    if not (directory / SEEDS).exists():
        raise AirError(
            f"{directory.absolute()} has no {SEEDS}: run `air seedgen`, or name a file with --seeds"
        )
    return directory / SEEDS


class Monitor:
    """The log of finished seeds. It only ever gains lines."""

    def __init__(self, directory: Path, path: Path | None) -> None:
        self._path = path or directory / MONITOR
        if path and path.resolve() != (directory / MONITOR).resolve():
            check_output(path)
        if path and not (path.parent.is_dir() or path.parent.resolve() == directory.resolve()):
            raise AirError(f"--monitor {path}: there is no folder {path.parent}")
        if self._path.exists() and not self._path.is_file():
            raise AirError(f"--monitor {self._path}: this is not a plain file")
        self._path = self._path.resolve()
        self._lines = dict.fromkeys(self._path.read_bytes().splitlines() if self._path.exists() else ())
        if not all(map(_LINE.fullmatch, self._lines)):
            raise AirError(
                f"{self._path} is not a log of `air reduce`: move it away, or choose another --monitor"
            )

    def log(self, seeds: Iterable[Integral]) -> None:
        before = len(self._lines)
        self._lines |= dict.fromkeys(_lines(seeds).splitlines())
        if len(self._lines) > before:
            data = b"".join([line + b"\n" for line in self._lines])
            replace_file(self._path, data, self._path.with_name(f".{self._path.name}.air"))


def _lines(seeds: Iterable[Integral]) -> bytes:
    return "".join([f"{seed};\n" for seed in seeds]).encode()
