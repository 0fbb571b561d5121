"""Many files, each of which appears whole, for the price of writing them in place.

Threads of the kernel write them in a folder that no reader looks at, and they are moved a sector at a time.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from air.kernel import FileWriter


class Staging:
    def __init__(self, stage: Path, destination: Path) -> None:
        self._stage, self._destination = os.fspath(stage), os.fspath(destination)
        self._prefix = os.fsencode(stage) + b"/"
        self._folders: dict[str, list[str]] = {}
        self._writer = FileWriter()

    def add(self, path: str, data: bytes) -> None:
        """`path` is `FILE` or `FOLDER/FILE`."""
        folder, _, name = path.rpartition("/")
        if folder not in self._folders:
            os.makedirs(f"{self._stage}/{folder}", exist_ok=True)
            self._folders[folder] = []
        self._writer.add(self._prefix + path.encode(), data)
        self._folders[folder].append(name)

    def publish(self, make_way: Callable[[str], None]) -> None:
        """Move all that was added, or after a failed write nothing. `make_way` gets each path in use."""
        self._writer.finish()
        os.makedirs(self._destination, exist_ok=True)
        for folder, names in self._folders.items():
            source, destination = f"{self._stage}/{folder}", f"{self._destination}/{folder}"
            if folder and not os.path.lexists(destination):
                os.rename(source, destination)
                continue
            taken = set(os.listdir(destination))
            for name in dict.fromkeys(names):
                if name in taken:
                    make_way(f"{folder}/{name}" if folder else name)
                os.replace(f"{source}/{name}", f"{destination}/{name}")
        self._folders.clear()

    def settle(self) -> None:
        """Wait until no thread writes any more."""
        with suppress(OSError):
            self._writer.finish()
