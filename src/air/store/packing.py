"""From one store to the other, so that at every moment one of the two is whole.

The record first says `moving`: whatever the store that is not in use holds is a copy of ours. Then all is
copied and read back, the record names the new store, and the old one is cleared. After a kill, the next
writer does the clearing.
"""

import os
from contextlib import suppress
from pathlib import Path

from air.errors import AirError
from air.runtime.progress import Progress
from air.store.database import Database
from air.store.directory import Directory, shelf_of
from air.store.files import map_path
from air.store.folder import RESULTS
from air.store.inventory import all_names
from air.store.lock import confirm_lock
from air.store.map_file import DamagedError, check_seal
from air.store.record import StoreName
from air.store.shelf import Files, Shelf
from air.store.status import WRITTEN
from air.store.survey import tree_faults

_BATCH_BYTES = 1 << 26


def move(path: Path, store: StoreName, progress: Progress) -> int:
    """Put a directory's texts into this store, and return how many were moved."""
    with Directory.writing(path, Directory.open(path).request, {}) as directory:
        if directory.record.store == store:
            return 0
        progress.stage("reading")
        old, new = directory.shelf, shelf_of(path, store)
        old.replay()
        names = _names(directory, old)
        _require_whole(directory, names)
        _require_room(directory, new)
        directory.update(moving=True)
        try:
            _copy(directory, new, names, progress)
        except BaseException:
            with suppress(OSError, AirError):
                directory.clear_other_store()
            raise
        confirm_lock(path)
        directory.update(packed=True, without=["packed"] * (store == "tree"))
        _sync(path)
        progress.stage("clearing")
        directory.clear_other_store()
        return len(names)


def _names(directory: Directory, shelf: Shelf) -> list[str]:
    return all_names(shelf, directory.sizes, "reduce" in directory.state)


def _require_whole(directory: Directory, names: list[str]) -> None:
    shelf = directory.shelf
    if fault := shelf.fault():
        raise _damaged(shelf.root, fault)
    for name in {f"{RESULTS}/{map_path(one)}" for one in directory.targets(WRITTEN)}.difference(names):
        raise _damaged(shelf.root / name, "is missing")
    if damage := directory.stage_damage():
        raise AirError(f"{damage}: run `air verify --repair` first")
    for name, damage in tree_faults(directory).items():
        raise _damaged(shelf.root / name, damage)


def _require_room(directory: Directory, new: Shelf) -> None:
    if isinstance(new, Database):
        taken = [new.root] * os.path.lexists(new.root)
    else:
        taken = [new.root / name for name in _names(directory, new)]
    if taken:
        raise AirError(f"{taken[0]} is in the way: move it away")


def _copy(directory: Directory, new: Shelf, names: list[str], progress: Progress) -> None:
    def refuse(name: str) -> None:
        raise AirError(f"{new.root / name} is in the way: move it away")

    old, size = directory.shelf, 0
    progress.stage("copying", len(names))
    batch = new.batch(directory.scratch / "moving")
    try:
        for name in names:
            batch.add(name, [text := _intact(old, name)])
            if (size := size + len(text)) > _BATCH_BYTES:
                batch.publish(refuse)
                size = 0
            progress.advance()
        batch.publish(refuse)
    finally:
        batch.discard()
    progress.stage("checking", len(names))
    for name in names:
        _intact(new, name)
        progress.advance()
    if isinstance(new, Files):
        os.sync()  # SQLite does this for its own file


def _intact(shelf: Shelf, name: str) -> bytes:
    try:
        check_seal(text := shelf.read(name) or b"")
    except DamagedError as damage:
        raise _damaged(shelf.root / name, damage) from None
    return text


def _sync(folder: Path) -> None:
    """Put the new record on the disk before the old store goes."""
    descriptor = os.open(folder, os.O_RDONLY)
    with suppress(OSError):  # some file systems cannot sync a folder
        os.fsync(descriptor)
    os.close(descriptor)


def _damaged(place: Path, damage: object) -> AirError:
    return AirError(f"{place} {damage}: run `air verify --repair` first")
