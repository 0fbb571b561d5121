"""Text for the user: to standard output, to a file that appears whole, or to one that grows line by line."""

import fcntl
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from air.errors import AirError
from air.runtime.inputs import is_input
from air.store.files import replace_file
from air.store.record import RECORD

_OWN_FILES = re.compile(
    r"\.?air\.(?:json|db|db-journal|targets|sums|list|tree|journal|lock|scratch|traces|damaged)(?:\..*)?"
    r"|RESULTS|INDEX|ICED|KMELT|seeds\.map|calc\.map"
)


def check_output(path: Path) -> None:
    """Refuse to write over an input of this command, a topology, or the files of any reduction directory."""
    place = path.resolve()
    if is_input(path):
        raise AirError(f"{path} is an input of this command, and is left as it is: choose another file")
    if place.suffix in (".yaml", ".yml") and place.is_file() and place.stat().st_size:
        raise AirError(f"{path} may be a topology, and is left as it is: choose another file")
    for folder in place.parents:
        first, *rest = place.relative_to(folder).parts
        is_equation = len(rest) == 1 and place.suffix == ".map" and re.fullmatch(r"\w+(_\d+)+", first)
        if (is_equation or _OWN_FILES.fullmatch(first)) and (first == RECORD or (folder / RECORD).exists()):
            raise AirError(f"{path} is a place that air keeps for itself in {folder}: choose another file")


def write_output(pieces: Iterable[str], path: Path | None) -> None:
    if path is None or path == Path("-"):
        sys.stdout.writelines(pieces)
    elif path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with path.open("w", encoding="utf-8") as stream:
            stream.writelines(pieces)
    else:
        check_output(path)
        place = path.resolve() if path.is_symlink() else path
        temporary = place.with_name(f".{place.name[:100]}.{os.urandom(4).hex()}.part")
        replace_file(place, map(str.encode, pieces), temporary, durable=True)


@contextmanager
def appending(path: Path | None) -> Iterator[tuple[BinaryIO, bool]]:
    """Open a stream without emptying it, and say whether it is a file, which can be read from its start."""
    if path is None or path == Path("-"):
        yield sys.stdout.buffer, False
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device, False
    else:
        check_output(path)
        is_new = not os.path.lexists(path)
        try:
            with path.open("a+b") as stream:
                with suppress(OSError):  # some file systems have no locks
                    try:
                        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    except BlockingIOError:
                        is_new = False
                        raise AirError(f"another process is writing {path}: choose another -o") from None
                stream.seek(0)
                yield stream, True
        finally:
            if is_new and path.exists() and not path.stat().st_size:
                path.unlink()


def refuse_existing(path: Path) -> None:
    """Refuse to replace a file of a kind that people go on to edit."""
    if path.is_file():
        raise AirError(f"{path} exists already, and is left as it is: move it away, or choose another place")
