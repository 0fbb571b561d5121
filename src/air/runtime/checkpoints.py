"""Arrays that took long to compute, kept on disk so that a run that is killed need not compute them again.

A name must determine its array. Arrays wait half a minute to be written, so short runs never touch the disk.
NumPy is loaded only with the first file, since `air show` must start quickly.
"""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from hashlib import blake2b
from pathlib import Path
from threading import Lock
from time import monotonic
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from air.runtime.array_file import Arrays

_INTERVAL = 30.0
_SUFFIX = ".checkpoint"


def interval() -> float:
    """Return the seconds of work that may be unsaved."""
    try:
        return float(os.environ.get("AIR_CHECKPOINT_SECONDS", _INTERVAL))
    except ValueError:
        return _INTERVAL


def digest(*parts: object) -> str:
    state = blake2b(digest_size=12)
    for part in parts:
        state.update(part.tobytes() if hasattr(part, "tobytes") else repr(part).encode())
    return state.hexdigest()


@cache
def source_digest() -> str:
    """Return a digest of the Python source, since one version number may stand for different commits."""
    checksums = []
    # Every run needs it, and pathlib or `open` would take far longer.
    for folder, folders, names in os.walk(Path(__file__).parents[1]):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        for name in sorted(name for name in names if name.endswith(".py")):
            file = os.open(f"{folder}/{name}", os.O_RDONLY)
            checksums.append(zlib.crc32(os.read(file, os.fstat(file).st_size)))
            os.close(file)
    return digest(checksums)


# One for all checkpoints, since they are pickled with what holds them.
_saving = Lock()


@dataclass(eq=False, repr=False)
class _Unsaved:
    since: float = field(default_factory=monotonic)
    arrays: dict[str, Arrays] = field(default_factory=dict)
    obsolete: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Checkpoints:
    """Keeps named arrays in a folder. Without one nothing is kept."""

    folder: Path | None
    prefix: str = ""
    _unsaved: _Unsaved = field(default_factory=_Unsaved)

    def under(self, *parts: object) -> Checkpoints:
        """Return checkpoints of their own for the work that `parts` determine."""
        return replace(self, prefix=f"{self.prefix}{digest(*parts)}.") if self.folder else self

    def array(self, name: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        return self.arrays(name, lambda: {"values": compute()})["values"]

    def arrays(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        found = self.load(name)
        if found is None:
            self.save(name, found := compute())
        return found

    def names(self) -> list[str]:
        """Return the names of all that is on disk under this prefix."""
        paths = sorted(self.folder.glob(f"{self.prefix}*{_SUFFIX}")) if self.folder else []
        return [path.name.removeprefix(self.prefix).removesuffix(_SUFFIX) for path in paths]

    def load(self, name: str) -> Arrays | None:
        from air.runtime.array_file import read_arrays

        if self.folder is None:
            return None
        return read_arrays(self.folder / f"{self.prefix}{name}{_SUFFIX}")

    def save(self, name: str, arrays: Arrays) -> None:
        """Keep the arrays, to be written in time. Threads may do this side by side."""
        if self.folder is not None:
            with _saving:
                self._unsaved.arrays[self.prefix + name] = arrays
                if monotonic() - self._unsaved.since >= interval():
                    self.flush()

    def write(self, name: str, arrays: Arrays) -> None:
        """Write a checkpoint at once. Threads may do this side by side, for different names."""
        from air.runtime.array_file import write_arrays

        if self.folder is not None:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_arrays(self.folder / f"{self.prefix}{name}{_SUFFIX}", arrays)

    def age(self) -> float:
        """Return the seconds since these checkpoints were opened, or last flushed."""
        return monotonic() - self._unsaved.since

    def remove(self) -> None:
        """Delete all that is on disk under this prefix, at once."""
        for name in self.names():
            assert self.folder
            (self.folder / f"{self.prefix}{name}{_SUFFIX}").unlink()

    def discard(self) -> None:
        """Forget all under this prefix, as soon as what replaces it is safe."""
        unsaved = self._unsaved
        for name in [name for name in unsaved.arrays if name.startswith(self.prefix)]:
            del unsaved.arrays[name]
        unsaved.obsolete.append(self.prefix)

    def flush(self) -> None:
        """Write what waits, which frees its memory too."""
        if self.folder is None:
            return
        unsaved = self._unsaved
        for name in list(unsaved.arrays):
            Checkpoints(self.folder).write(name, unsaved.arrays.pop(name))
        for path in self.folder.glob(f"*{_SUFFIX}") if unsaved.obsolete else ():
            if path.name.startswith(tuple(unsaved.obsolete)) and path.is_file():
                path.unlink()
        unsaved.obsolete.clear()
        unsaved.since = monotonic()


NOWHERE = Checkpoints(None)
