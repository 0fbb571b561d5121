"""How the melter keeps --memory: what is left for it, and a file for text that would not fit."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.runtime import Runtime
from air.runtime.resources import attainable, default_memory, peak_memory, resident, size_text

# Of the melter's memory, one part in so many is for text that waits for the rest of its target.
TEXT_SHARE = 5
_NOT_KEPT = "--memory"
# The results that are on their way to the disk.
_WRITER_BYTES = 10 << 20


def room(runtime: Runtime, counted: int = 0) -> int:
    """Return the bytes for the melter's arrays, of which it holds `counted` already.

    With none it would crawl.
    """
    limit = attainable(runtime.memory or default_memory())
    if 2 * resident() > limit:
        kernel.return_freed_memory()
    return max((limit - _WRITER_BYTES - resident() + counted) * 3 // 4, resident() // 16)


def notice_excess(runtime: Runtime, cause: str) -> None:
    """Tell the user, once in a run, if --memory was not kept."""
    is_told = any(notice.startswith(_NOT_KEPT) for notice in runtime.progress.notices)
    if runtime.memory and peak_memory() > runtime.memory and not is_told:
        limit, peak = size_text(runtime.memory), size_text(peak_memory())
        runtime.progress.notice(f"{_NOT_KEPT} {limit} cannot be kept: {cause} took {peak}")


class Backlog:
    """Hands texts on in the order of their positions, by way of a nameless file.

    A target is a run of positions, so whoever collects the texts then holds those of one target only.
    """

    def __init__(self, numbers: NDArray[np.int64], wanted: NDArray[np.bool_], folder: Path | None) -> None:
        """Give position p, if it is wanted, the text numbers[p]."""
        from tempfile import TemporaryFile

        self._numbers, self._positions, self._next = numbers, np.flatnonzero(wanted), 0
        self._places = np.zeros((int(numbers.max()) + 1, 2), dtype=np.int64)
        self._file = TemporaryFile(dir=folder)  # noqa: SIM115

    def add(self, number: int, text: bytes) -> Iterator[tuple[int, bytes]]:
        self._places[number] = self._file.tell(), len(text)
        self._file.write(text)
        while self._next < len(self._positions):
            position = int(self._positions[self._next])
            offset, size = self._places[self._numbers[position]].tolist()
            if not size:
                break
            self._next += 1
            yield position, self._read(offset, size)

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        text = self._file.read(size)
        self._file.seek(0, os.SEEK_END)
        return text

    def close(self) -> NDArray[np.int64]:
        """Close the file, and return the positions that have not been served."""
        with suppress(OSError):
            self._file.close()
        return self._positions[self._next :]
