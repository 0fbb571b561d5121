"""Changes to many files of the tree, which a reader sees all at once or not at all.

They are written in the scratch folder. Renaming that folder to air.journal commits them, and from then on
they are moved into place. A reader looks in the journal first, and a writer first empties it.
"""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

JOURNAL = "air.journal"
_PIECE = 1 << 14
_NO_ACCESS_TIME = getattr(os, "O_NOATIME", 0)


def read_committed(root: Path, name: str, is_replayed: bool = False) -> bytes | None:
    """A writer knows that the journal `is_replayed`, and need not look there."""
    for place in (f"{root}/{JOURNAL}/{name}", f"{root}/{name}")[is_replayed:]:
        try:
            descriptor = _open_quietly(place)
        except (FileNotFoundError, NotADirectoryError):
            continue
        # A file object would take three times as long over a small file.
        try:
            pieces = [os.read(descriptor, _PIECE)]
            while piece := os.read(descriptor, _PIECE * len(pieces)):
                pieces.append(piece)
            return b"".join(pieces)
        except OSError as error:
            error.filename = place
            raise
        finally:
            os.close(descriptor)
    return None


def _open_quietly(path: str) -> int:
    """Open a file to read it. To note the time of access costs more than that, and its owner may skip it."""
    try:
        return os.open(path, os.O_RDONLY | _NO_ACCESS_TIME)
    except PermissionError:
        return os.open(path, os.O_RDONLY)


def list_committed(root: Path, folder: str) -> set[str]:
    names: set[str] = set()
    for place in (root / JOURNAL / folder, root / folder):
        with suppress(FileNotFoundError, NotADirectoryError):
            names.update(os.listdir(place))
    return names


class Commit:
    """Changes all its files, or none. Threads of the kernel write them while the caller goes on."""

    def __init__(self, root: Path, stage: Path) -> None:
        from air.kernel import FileWriter

        shutil.rmtree(stage, ignore_errors=True)
        self._root, self._stage = root, stage
        self._writer = FileWriter(os.fsencode(stage), b"")
        self._folders: dict[str, set[str]] = {}

    def add(self, name: str, data: bytes) -> None:
        folder, _, file = name.rpartition("/")
        try:
            if (files := self._folders.get(folder)) is None:
                os.makedirs(self._stage / folder, exist_ok=True)
                files = self._folders[folder] = set()
            if file in files:
                self._writer.finish()
                os.unlink(self._stage / name)
            files.add(file)
            self._writer.add(name, [data])
        except BaseException:
            self._abandon()
            raise

    def finish(self, make_way: Callable[[str], None]) -> None:
        """`make_way` is called with each name that is taken, before anything has changed."""
        try:
            self._writer.finish()
            for folder, files in self._folders.items():
                taken = os.listdir(self._root / folder) if os.path.lexists(self._root / folder) else ()
                for file in sorted(files.intersection(taken)):
                    make_way(f"{folder}/{file}" if folder else file)
        except BaseException:
            self._abandon()
            raise
        os.rename(self._stage, self._root / JOURNAL)
        replay(self._root)

    def _abandon(self) -> None:
        with suppress(OSError):
            self._writer.finish()
        shutil.rmtree(self._stage, ignore_errors=True)


def replay(root: Path) -> None:
    if (root / JOURNAL).exists():
        _merge(f"{root}/{JOURNAL}", os.fspath(root))


def _merge(source: str, destination: str) -> None:
    with os.scandir(source) as scan:
        entries = list(scan)
    for entry in entries:
        place = f"{destination}/{entry.name}"
        if entry.is_dir(follow_symlinks=False) and os.path.lexists(place):
            _merge(entry.path, place)
        else:
            os.replace(entry.path, place)
    os.rmdir(source)
