"""Many files, each of which appears whole, for the price of writing them in place.

They are written in a folder that no reader looks at, and moved a whole sector at a time.
"""

import os
from collections.abc import Callable
from pathlib import Path

from air.store.files import write_file


class Staging:
    def __init__(self, stage: Path, destination: Path) -> None:
        self._stage, self._destination = os.fspath(stage), os.fspath(destination)
        self._folders: dict[str, list[str]] = {}

    def add(self, path: str, data: bytes) -> None:
        """`path` is `FILE` or `FOLDER/FILE`."""
        folder, _, name = path.rpartition("/")
        if folder not in self._folders:
            os.makedirs(f"{self._stage}/{folder}", exist_ok=True)
        try:
            write_file(f"{self._stage}/{path}", data)
        except BaseException:
            Path(self._stage, path).unlink(missing_ok=True)
            raise
        self._folders.setdefault(folder, []).append(name)

    def publish(self, make_way: Callable[[str], None]) -> None:
        """Move all that was added. `make_way` is first called with each path that is taken."""
        os.makedirs(self._destination, exist_ok=True)
        while self._folders:
            folder, names = self._folders.popitem()
            source, destination = f"{self._stage}/{folder}", f"{self._destination}/{folder}"
            if folder and not os.path.lexists(destination):
                os.rename(source, destination)
                continue
            taken = set(os.listdir(destination))
            for name in dict.fromkeys(names):
                if name in taken:
                    make_way(f"{folder}/{name}" if folder else name)
                os.replace(f"{source}/{name}", f"{destination}/{name}")
