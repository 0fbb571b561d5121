"""air.db: all results, equations and masks of a directory, in one SQLite database.

A text has the name and the bytes that its file would have, checksum included. Short texts compress badly
one by one, so those of a folder share blocks. A block is a zlib stream: a line of JSON with the length of
each text by its name, and then the texts. The table `names` says which block holds a text.

SQLite's write-ahead log fails on network file systems, so this uses the rollback journal. A connection lasts
for one short transaction, so that no reader holds up the writer.
"""

import errno
import json
import os
import shutil
import sqlite3
import time
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from air.errors import AirError
from air.store.files import DATABASE, place_aside
from air.store.lock import holder
from air.store.map_file import DamagedError
from air.store.shelf import Shelf

_TABLES = (
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY, data BLOB NOT NULL)",
    "CREATE TABLE names (name TEXT PRIMARY KEY, block INTEGER NOT NULL) WITHOUT ROWID",
)
_BLOCK_BYTES = 1 << 16
"""Twice the window of zlib, so a longer block would compress little better."""
_BLOCK_TEXTS = 900
"""Older versions of SQLite take 999 parameters in a statement."""
_CACHE_BYTES = 1 << 25
_WAIT_SECONDS = 60.0
_ERRNOS = {
    sqlite3.SQLITE_FULL: errno.ENOSPC,
    sqlite3.SQLITE_IOERR: errno.EIO,
    sqlite3.SQLITE_CANTOPEN: errno.EACCES,
    sqlite3.SQLITE_READONLY: errno.EACCES,
    sqlite3.SQLITE_BUSY: errno.EBUSY,
    sqlite3.SQLITE_TOOBIG: errno.EFBIG,
}
"""These failures are no sign of damage."""

Block = tuple[list[str], bytes]


class BrokenError(AirError):
    """SQLite cannot make sense of the file."""


class Database(Shelf):
    def __init__(self, directory: Path, name: str = DATABASE) -> None:
        self.root = directory / name
        self._file = os.fspath(self.root)
        self._cache: dict[str, bytes] = {}
        self._cached_bytes = 0
        self._stamp: tuple[int, ...] = ()
        self._waiting = _Batch(self)

    def read(self, name: str, in_journal: bool = False) -> bytes | None:
        try:
            status = os.stat(self._file)
        except FileNotFoundError:
            return None
        if (stamp := (status.st_ino, status.st_size, status.st_mtime_ns)) != self._stamp:
            self._cache, self._cached_bytes, self._stamp = {}, 0, stamp
        if (text := self._cache.get(name)) is not None:
            return text
        try:
            with self._reading() as db:
                found = db and db.execute("SELECT block FROM names WHERE name = ?", [name]).fetchone()
                if not (db and found):
                    return None
                texts = _live_texts(db, found[0])
        except BrokenError:
            raise DamagedError("lies in a damaged part of the database") from None
        if self._cached_bytes > _CACHE_BYTES:
            self._cache, self._cached_bytes = {}, 0
        self._cache |= texts
        self._cached_bytes += sum(map(len, texts.values()))
        return texts.get(name)

    def names(self, folder: str) -> list[str]:
        query = "SELECT name FROM names WHERE name > ? AND name < ?"
        with self._reading() as db:  # "0" is the character after "/"
            return [str(name) for (name,) in db.execute(query, [f"{folder}/", f"{folder}0"])] if db else []

    def folders(self) -> list[str]:
        query = "SELECT DISTINCT substr(name, 1, instr(name || '/', '/') - 1) FROM names"
        with self._reading() as db:
            return [str(name) for (name,) in db.execute(query)] if db else []

    def batch(self, stage: Path, folder: str = "", mark: bytes = b"") -> "_Batch":
        return _Batch(self, f"{folder}/" if folder else "", mark)

    def write(self, name: str, data: bytes, temporary: Path) -> None:
        self._waiting.add(name, [data])

    def remove(self, names: Collection[str]) -> None:
        if names and self.root.exists():
            self.change([], names)

    def set_aside(self, names: Collection[str]) -> None:
        for name in names:
            with suppress(DamagedError):
                if text := self.read(name):
                    place_aside(self.root.parent, name).write_bytes(text)
        self.remove(names)

    def replay(self) -> None:
        pass

    def change(self, blocks: Iterable[Block], removed: Collection[str] = ()) -> None:
        """Add some texts and remove others, all in one transaction."""
        self._stamp = ()
        with self._connected("rwc") as db:
            db.execute("PRAGMA cache_size = -65536")  # readers are locked out once it overflows
            db.execute("BEGIN IMMEDIATE")
            for statement in () if _has_tables(db) else _TABLES:
                db.execute(statement)
            thinned = set[int]()
            for name in removed:
                thinned.update(_places(db, [name]).values())
                db.execute("DELETE FROM names WHERE name = ?", [name])
            for names, data in (*self._waiting.take(), *blocks):
                thinned.update(_places(db, names).values())
                number = db.execute("INSERT INTO blocks (data) VALUES (?)", [data]).lastrowid
                db.executemany("REPLACE INTO names VALUES (?, ?)", [(name, number) for name in names])
            for number in thinned:
                _thin(db, number)
            db.execute("COMMIT")

    def delete(self) -> None:
        """Remove the database, and then its journal."""
        self.root.unlink(missing_ok=True)
        Path(f"{self.root}-journal").unlink(missing_ok=True)

    def fault(self) -> str | None:
        try:
            with self._reading() as db:
                if not db:
                    return None
                is_sound = db.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",)
                numbers = [number for (number,) in db.execute("SELECT id FROM blocks")]
            for number in numbers:
                with self._reading() as db:
                    if db and db.execute("SELECT 1 FROM blocks WHERE id = ?", [number]).fetchone():
                        is_sound &= _live_texts(db, number).keys() == _texts(db, number).keys()
        except (BrokenError, DamagedError):
            is_sound = False
        return None if is_sound else "is damaged"

    def mend(self, temporary: Path) -> None:
        """Copy the intact blocks into a new database. The old one is kept in air.damaged."""
        numbers = set[int]()
        for query in ("SELECT id FROM blocks", "SELECT block FROM names"):
            with suppress(BrokenError), self._connected("rw") as db:
                db.execute("PRAGMA writable_schema = ON")  # or a file that is cut short is refused whole
                numbers.update(number for (number,) in db.execute(query) if isinstance(number, int))
        new = Database(temporary.parent, temporary.name)
        new.delete()
        blocks = []
        for number in sorted(numbers):
            with suppress(BrokenError, DamagedError), self._connected("rw") as db:
                db.execute("PRAGMA writable_schema = ON")
                blocks.append(_block(_texts(db, number)))
        new.change(blocks)
        shutil.copyfile(self.root, place_aside(self.root.parent, DATABASE))
        new.root.replace(self.root)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection | None]:
        """Begin to read, or give None if nothing was ever written.

        Where locks are local to each host, SQLite takes the journal of a living writer for that of a dead
        one, and would undo its work. So a reader may write only if air.lock names nobody else.
        """
        mode, end = "ro", time.monotonic() + _WAIT_SECONDS
        while self.root.exists():
            with self._connected(mode) as db:
                try:
                    db.execute("BEGIN")
                    has_tables = _has_tables(db)
                except sqlite3.Error as error:
                    is_hot = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_READONLY_ROLLBACK
                    if not is_hot or mode == "rw" or time.monotonic() > end:
                        raise
                else:
                    yield db if has_tables else None
                    return
            writer = holder(self.root.parent)
            if writer is None or f" on {os.uname().nodename}," in writer:
                mode = "rw"
            else:
                time.sleep(0.1)
        yield None

    @contextmanager
    def _connected(self, mode: str) -> Iterator[sqlite3.Connection]:
        address = f"{self.root.absolute().as_uri()}?mode={mode}"
        try:
            with closing(sqlite3.connect(address, _WAIT_SECONDS, isolation_level=None, uri=True)) as db:
                yield db
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if number := _ERRNOS.get(getattr(error, "sqlite_errorcode", 0) & 0xFF):
                raise OSError(number, str(error), self._file) from None
            raise BrokenError(f"{self.root} is damaged: run `air verify --repair`") from None


class _Batch:
    """Compresses texts as they come, and holds them in memory until they are published."""

    def __init__(self, database: Database, prefix: str = "", mark: bytes = b"") -> None:
        self._database, self._prefix, self._mark = database, prefix, mark
        self._blocks: list[Block] = []
        self._open: dict[str, dict[str, bytes]] = {}
        self._sizes: dict[str, int] = {}

    def reserve(self, paths: Sequence[str]) -> None:
        pass

    def add(self, path: str, pieces: list[bytes]) -> None:
        text, folder = b"".join(pieces), path.rpartition("/")[0]
        if self._mark:
            text += b"%b%08x\n" % (self._mark, zlib.crc32(text))
        texts = self._open.setdefault(folder, {})
        texts[self._prefix + path] = text
        size = self._sizes[folder] = self._sizes.get(folder, 0) + len(text)
        if size >= _BLOCK_BYTES or len(texts) >= _BLOCK_TEXTS:
            self._blocks.append(_block(texts))
            del self._open[folder], self._sizes[folder]

    def take(self) -> list[Block]:
        blocks = [*self._blocks, *map(_block, self._open.values())]
        self.discard()
        return blocks

    def publish(self, make_way: Callable[[str], None]) -> None:
        self._database.change(self.take())

    commit = publish

    def discard(self) -> None:
        self._blocks, self._open, self._sizes = [], {}, {}


def _block(texts: Mapping[str, bytes]) -> Block:
    lengths = json.dumps({name: len(text) for name, text in texts.items()}).encode()
    return list(texts), zlib.compress(b"".join([lengths, b"\n", *texts.values()]), 1)


def _texts(db: sqlite3.Connection, number: int) -> dict[str, bytes]:
    found = db.execute("SELECT data FROM blocks WHERE id = ?", [number]).fetchone()
    try:
        data = zlib.decompress(found[0])
        start, texts = data.index(b"\n") + 1, {}
        for name, length in json.loads(data[:start]).items():
            texts[name] = data[start : (start := start + length)]
    except (zlib.error, TypeError, ValueError, AttributeError):
        raise DamagedError("does not match its checksum") from None
    return texts


def _live_texts(db: sqlite3.Connection, number: int) -> dict[str, bytes]:
    """Return the texts of a block that no later one has replaced."""
    texts = _texts(db, number)
    return {
        name: texts[name] for name, at in _places(db, list(texts)).items() if at == number and name in texts
    }


def _places(db: sqlite3.Connection, names: Sequence[str]) -> dict[str, int]:
    return dict(
        db.execute(f"SELECT name, block FROM names WHERE name IN ({','.join('?' * len(names))})", names)
    )


def _thin(db: sqlite3.Connection, number: int) -> None:
    """Take out of a block what has been replaced or removed."""
    try:
        if texts := _live_texts(db, number):
            db.execute("UPDATE blocks SET data = ? WHERE id = ?", [_block(texts)[1], number])
            return
    except DamagedError:
        if db.execute("SELECT 1 FROM names WHERE block = ?", [number]).fetchone():
            return
    db.execute("DELETE FROM blocks WHERE id = ?", [number])


def _has_tables(db: sqlite3.Connection) -> bool:
    return db.execute("SELECT 1 FROM sqlite_master").fetchone() is not None
