"""One writer at a time.

A POSIX record lock works on NFS, ends with its process however that dies, and is not inherited by workers.
The text of the locked file only says who holds it.
"""

import errno
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from air.errors import AirError

LOCK = "air.lock"
_HOLDER = re.compile(r"process (\d{1,9}) on (\S+), since [^\n]*")
_TAKEN = (errno.EACCES, errno.EAGAIN)
_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

# A process never conflicts with its own record lock, and loses it by closing any descriptor of the file.
_held: dict[Path, str] = {}


def holder(directory: Path) -> str | None:
    """Who is writing in `directory`, if anyone is."""
    path = directory.resolve() / LOCK
    if path in _held:
        return _held[path]
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return None
    try:
        return _rival(descriptor, os.F_TEST)
    finally:
        os.close(descriptor)


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    path = directory.resolve() / LOCK
    descriptor = _acquire(path, directory)
    _held[path] = f"process {os.getpid()} on {os.uname().nodename}, since {time.strftime('%F %T')}"
    try:
        os.ftruncate(descriptor, 0)
        with suppress(OSError):  # on a full disk the lock still holds, without a name
            os.write(descriptor, f"{_held[path]}\n".encode())
        yield
    finally:
        del _held[path]
        path.unlink(missing_ok=True)
        os.close(descriptor)


def _acquire(path: Path, directory: Path) -> int:
    while (rival := _held.get(path)) is None:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            if rival := _rival(descriptor, os.F_TLOCK):
                break
            if (text := _text(descriptor)) and not _HOLDER.fullmatch(text):
                raise AirError(f"{directory / LOCK} was not written by air: move it away")
            # The last holder may have removed the file between our opening and our locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                    kept, descriptor = descriptor, -1
                    return kept
        finally:
            if descriptor >= 0:
                os.close(descriptor)
    raise AirError(f"{directory} is being written by {rival}: wait for it, or choose another -d")


def _text(descriptor: int) -> str:
    return os.pread(descriptor, 1000, 0).decode(errors="replace").strip("\0\n")


def _rival(descriptor: int, command: int) -> str | None:
    try:
        os.lockf(descriptor, command, 0)
    except OSError as error:
        if error.errno in _TAKEN:
            return _text(descriptor) or "another process"
        if error.errno in _UNSUPPORTED:
            return _rival_by_name(_text(descriptor))
        raise
    return None


def _rival_by_name(text: str) -> str | None:
    """On a file system mounted without locks, only a holder on this host can be known to be dead."""
    match = _HOLDER.fullmatch(text)
    if not match:
        return None
    if match[2] != os.uname().nodename:
        return f"{text} (this file system has no locks: delete {LOCK} if that process has ended)"
    try:
        with suppress(PermissionError):
            os.kill(int(match[1]), 0)
    except ProcessLookupError:
        return None
    return text
