"""Many files, each of which appears whole, for the price of writing them in place.

Threads of the kernel write them in a folder that no reader looks at. From there they are published a sector
at a time, or committed all at once: the folder is then renamed to air.journal, and emptied into its parent.
A reader of committed files looks in the journal first, and a writer first replays it.
"""

import os
import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

JOURNAL = "air.journal"


class Staging:
    """Empties the folder `stage`, and writes in it.

    With a `mark`, each file ends in that and its checksum.
    """

    def __init__(self, stage: Path, destination: Path, mark: bytes = b"") -> None:
        from air.kernel import FileWriter

        self._stage, self._destination = stage, destination
        self._reserved: dict[str, set[str]] = defaultdict(set)
        self._added: dict[str, set[str]] = {}
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir(exist_ok=True)
        self._writer = FileWriter(os.fsencode(stage), mark)

    def reserve(self, paths: Sequence[str]) -> None:
        """Let a thread create these files until writing begins, which is most of the cost of a small one.

        Those that are never added are never published.
        """
        self._writer.reserve(paths)
        for path in paths:
            self._reserved[path.rpartition("/")[0]].add(path)

    def add(self, path: str, pieces: list[bytes]) -> None:
        if (added := self._added.get(folder := path.rpartition("/")[0])) is None:
            os.makedirs(f"{self._stage}/{folder}", exist_ok=True)
            added = self._added[folder] = set()
        if path in added:
            self._writer.finish()
            os.unlink(self._stage / path)
            added.remove(path)
        self._writer.add(path, pieces)
        added.add(path)

    def publish(self, make_way: Callable[[str], None]) -> None:
        """Move all that was added, or after a failed write nothing. `make_way` gets each path in use."""
        self._writer.finish()
        self._destination.mkdir(parents=True, exist_ok=True)
        for folder, paths in self._added.items():
            empty = self._reserved[folder] = self._reserved[folder] - paths
            (self._destination / folder).parent.mkdir(parents=True, exist_ok=True)
            if folder and len(empty) < len(paths) and not os.path.lexists(self._destination / folder):
                for path in self._reserved.pop(folder):
                    (self._stage / path).unlink(missing_ok=True)
                os.rename(self._stage / folder, self._destination / folder)
                continue
            (self._destination / folder).mkdir(exist_ok=True)
            self._clear(folder, make_way)
            for path in sorted(paths):
                os.replace(f"{self._stage}/{path}", f"{self._destination}/{path}")
        self._added.clear()

    def commit(self, make_way: Callable[[str], None]) -> None:
        """Change all files that were added, or none. This ends the staging."""
        try:
            self._writer.finish()
            for folder in self._added:
                self._clear(folder, make_way)
            os.rename(self._stage, self._destination / JOURNAL)
        finally:
            self.discard()
        replay(self._destination)

    def _clear(self, folder: str, make_way: Callable[[str], None]) -> None:
        taken = {f"{folder}/{file}".lstrip("/") for file in _files(self._destination / folder)}
        for path in sorted(self._added[folder] & taken):
            make_way(path)

    def discard(self) -> None:
        """Wait until no thread writes any more, and remove what is left."""
        with suppress(OSError):
            self._writer.finish()
        shutil.rmtree(self._stage, ignore_errors=True)


def read_committed(root: Path, name: str, is_replayed: bool = False) -> bytes | None:
    """Return a file, if there is one.

    A writer knows that the journal `is_replayed`, and need not look there.
    """
    for place in (f"{root}/{JOURNAL}/{name}", f"{root}/{name}")[is_replayed:]:
        with suppress(FileNotFoundError, NotADirectoryError), open(place, "rb", buffering=0) as file:
            return file.readall()
    return None


def list_committed(root: Path, folder: str) -> set[str]:
    return {*_files(root / JOURNAL / folder), *_files(root / folder)}


def _files(folder: Path) -> list[str]:
    with suppress(FileNotFoundError, NotADirectoryError):
        return os.listdir(folder)
    return []


def replay(root: Path) -> None:
    if (root / JOURNAL).exists():
        _merge(f"{root}/{JOURNAL}", os.fspath(root))


def _merge(source: str, destination: str) -> None:
    for entry in list(os.scandir(source)):
        place = f"{destination}/{entry.name}"
        if entry.is_dir(follow_symlinks=False) and os.path.lexists(place):
            _merge(entry.path, place)
        else:
            os.replace(entry.path, place)
    os.rmdir(source)
