"""One writer at a time.

A POSIX record lock ends with its process however that dies, and is not inherited by workers. The text of the
locked file says who holds it. On Lustre with `localflock` and NFS with `nolock` the lock binds only its own
node, so the holder also keeps touching the file, and a writer on another host watches for that.
"""

import errno
import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from air.errors import AirError, BusyError

LOCK = "air.lock"
_HOLDER = re.compile(r"process (\d{1,9}) on (\S+), since [^\n]*")
_TAKEN = (errno.EACCES, errno.EAGAIN)
_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)

BEAT_SECONDS, SILENCE_SECONDS = 1.0, 10.0
"""A holder touches the file so often, and on another host counts as dead once it has been silent so long."""
_CLOCK_SKEW_SECONDS = 24 * 3600

# A process never conflicts with its own record lock, and loses it by closing any descriptor of the file.
_held: dict[Path, tuple[int, str]] = {}


def holder(directory: Path) -> str | None:
    """Return who is writing in `directory`, if anyone is."""
    path = directory.resolve() / LOCK
    if path in _held:
        return _held[path][1]
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return None
    try:
        rival, text = _rival(descriptor, os.F_TEST), _text(descriptor)
    finally:
        os.close(descriptor)
    return rival or (text if _names_another_host(text) and _is_beating(path) else None)


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    from air.kernel import Heartbeat

    path = directory.resolve() / LOCK
    descriptor = _acquire(path, directory)
    name = f"process {os.getpid()} on {os.uname().nodename}, since {time.strftime('%F %T')}"
    _held[path], heartbeat = (descriptor, name), None
    try:
        os.ftruncate(descriptor, 0)
        with suppress(OSError):  # on a full disk the lock still holds, without a name
            os.write(descriptor, f"{name}\n".encode())
        heartbeat = Heartbeat(descriptor, BEAT_SECONDS)
        yield
    finally:
        del _held[path]
        if heartbeat:
            heartbeat.stop()
        if _is_at(descriptor, path):
            path.unlink(missing_ok=True)
        os.close(descriptor)


def confirm_lock(directory: Path) -> None:
    """Stop a writer whose place another has taken, as may happen while a job is suspended."""
    path = directory.resolve() / LOCK
    if path in _held and path.exists() and not _is_at(_held[path][0], path):
        raise AirError(f"another writer has taken over {directory}, so this run stops; see `air status`")


def _acquire(path: Path, directory: Path) -> int:
    while (rival := _held[path][1] if path in _held else None) is None:
        with ExitStack() as stack:
            descriptor, is_new = _open(path)
            stack.callback(os.close, descriptor)
            if rival := _rival(descriptor, os.F_TLOCK):
                break
            if (text := _text(descriptor)) and not _HOLDER.fullmatch(text):
                raise AirError(f"{directory / LOCK} was not written by air: move it away")
            if not _is_at(descriptor, path):  # the last holder has removed it since we opened it
                continue
            # An empty file may be that of another host, whose text has yet to arrive.
            if is_new or (text and not _names_another_host(text)):
                stack.pop_all()
                return descriptor
            if _is_beating(path):
                rival = text or "a process on another host"
                break
            if _is_at(descriptor, path):
                path.unlink(missing_ok=True)
    raise BusyError(f"{directory} is being written by {rival}: wait for it, or choose another -d")


def _open(path: Path) -> tuple[int, bool]:
    """Open or make the file, and say whether it is new. Of two that start at once, only one makes it."""
    while True:
        with suppress(FileExistsError):
            return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
        with suppress(FileNotFoundError):
            return os.open(path, os.O_RDWR | os.O_NOFOLLOW), False


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except OSError:
        return False


def _names_another_host(text: str) -> bool:
    return bool((match := _HOLDER.fullmatch(text)) and match[2] != os.uname().nodename)


def _is_beating(path: Path) -> bool:
    """Watch the file until its time changes. The clocks of two hosts need not agree."""

    def touched() -> float:
        with path.open("rb") as file:  # opening it makes NFS ask its server
            return os.fstat(file.fileno()).st_mtime

    with suppress(FileNotFoundError):
        first, end = touched(), time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < end and time.time() - first < _CLOCK_SKEW_SECONDS:
            time.sleep(BEAT_SECONDS / 4)
            if touched() != first:
                return True
    return False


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
    """Believe the file's text: without locks, only a holder on this host can be known to be dead."""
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
