"""The user's files that a command has read, so that it never writes over one of them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

_read: ContextVar[list[os.stat_result] | None] = ContextVar("read", default=None)


@contextmanager
def noting_inputs() -> Iterator[None]:
    """Remember the files that are opened within one command."""
    token = _read.set([])
    try:
        yield
    finally:
        _read.reset(token)


def is_noting_inputs() -> bool:
    return _read.get() is not None


def open_input(path: Path | str) -> BinaryIO:
    file = open(path, "rb")  # noqa: SIM115
    if (read := _read.get()) is not None:
        read.append(os.fstat(file.fileno()))
    return file


def is_input(path: Path) -> bool:
    """Return whether the command has read this file, under whichever name."""
    return path.is_file() and any(os.path.samestat(path.stat(), one) for one in _read.get() or ())
