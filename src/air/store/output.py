"""Text for the user: to standard output, or to a file that appears whole or not at all."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from air.errors import AirError


def write_output(pieces: Iterable[str], path: Path | None) -> None:
    if path is None or path == Path("-"):
        sys.stdout.writelines(pieces)
    elif path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with path.open("w", encoding="utf-8") as stream:
            stream.writelines(pieces)
    else:
        _replace(pieces, path)


def _replace(pieces: Iterable[str], path: Path) -> None:
    place = path.resolve()
    temporary = place.with_name(f".{place.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with temporary.open("x", encoding="utf-8", newline="\n") as stream:
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(place)
    except OSError as error:
        if error.filename in (None, os.fspath(temporary)):
            error.filename = os.fspath(path)
        raise
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def refuse_existing(path: Path) -> None:
    """For a kind of file that people go on to edit."""
    if path.is_file():
        raise AirError(f"{path} exists already, and is left as it is: move it away, or choose another place")
