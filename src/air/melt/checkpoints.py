"""Arrays that took long to compute, kept on disk so that a run that is killed need not compute them again.

A name must determine its array. Nothing is written in the first half minute, so short runs never touch the disk.
"""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from pathlib import Path
from time import monotonic
from typing import Any, TypeAlias
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

INTERVAL = 30.0
"""The seconds of work that may be unsaved, unless AIR_CHECKPOINT_SECONDS says otherwise."""


def digest(*parts: object) -> str:
    state = blake2b(digest_size=12)
    for part in parts:
        state.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return state.hexdigest()


@dataclass
class _Unsaved:
    since: float = field(default_factory=monotonic)
    arrays: dict[str, Arrays] = field(default_factory=dict)
    obsolete: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Checkpoints:
    """Without a folder nothing is kept."""

    folder: Path | None
    prefix: str = ""
    _unsaved: _Unsaved = field(default_factory=_Unsaved)

    def under(self, *parts: object) -> Checkpoints:
        """For the work that `parts` determine."""
        return replace(self, prefix=f"{self.prefix}{digest(*parts)}.") if self.folder else self

    def array(self, name: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        return self.arrays(name, lambda: {"values": compute()})["values"]

    def arrays(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        found = self.load(name)
        if found is None:
            self.save(name, found := compute())
        return found

    def load(self, name: str) -> Arrays | None:
        if self.folder is None:
            return None
        try:
            # The archive has a checksum for each array, so a damaged one counts as missing.
            with np.load(self.folder / f"{self.prefix}{name}.npz", allow_pickle=False) as archive:
                return dict(archive)
        except (OSError, ValueError, EOFError, TypeError, NotImplementedError, BadZipFile, zlib.error):
            return None

    def save(self, name: str, arrays: Arrays) -> None:
        if self.folder is not None:
            self._unsaved.arrays[self.prefix + name] = arrays
            if monotonic() - self._unsaved.since >= _interval():
                self._flush(self.folder)

    def discard(self) -> None:
        """Forget all under this prefix, as soon as what replaces it is safe."""
        unsaved = self._unsaved
        unsaved.arrays = {name: arrays for name, arrays in unsaved.arrays.items() if not name.startswith(self.prefix)}
        unsaved.obsolete.append(self.prefix)

    def _flush(self, folder: Path) -> None:
        unsaved = self._unsaved
        folder.mkdir(parents=True, exist_ok=True)
        for name in list(unsaved.arrays):
            with (folder / "writing").open("wb") as file:
                np.savez(file, allow_pickle=False, **unsaved.arrays.pop(name))
            (folder / "writing").replace(folder / f"{name}.npz")
        for path in folder.glob("*.npz"):
            if path.name.startswith(tuple(unsaved.obsolete)):
                path.unlink()
        unsaved.obsolete.clear()
        unsaved.since = monotonic()


def _interval() -> float:
    try:
        return float(os.environ.get("AIR_CHECKPOINT_SECONDS", INTERVAL))
    except ValueError:
        return INTERVAL
