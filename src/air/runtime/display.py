"""Progress on stderr: a live bar on a terminal, and a few plain lines in a log.

The work only counts. A thread of its own draws, so a short run neither prints nor loads rich.
"""

from __future__ import annotations

import sys
import threading
from contextlib import suppress
from time import monotonic
from typing import Self, TextIO

from air.runtime.progress import Progress

BAR_DELAY = 1.0
FIRST_LINE_DELAY, LONGEST_SILENCE = 5.0, 300.0


def duration_text(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.{0 if seconds >= 10 else 1}f} s"


class Display(Progress):
    """Use it in a `with` block, and print results after it."""

    def __init__(self, stream: TextIO | None = None, is_hidden: bool = False) -> None:
        super().__init__()
        self._stream, self.is_hidden = stream, is_hidden
        self._total: int | None = None
        self._done = 0
        self._purpose = self._unit = ""
        self._began = monotonic()
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    @property
    def stream(self) -> TextIO:
        # Not kept: under a live bar rich replaces sys.stderr by a file that prints above the bar.
        return self._stream or sys.stderr

    def __enter__(self) -> Self:
        with suppress(RuntimeError):  # no room for a thread: the work matters more than its display
            if not self.is_hidden:
                self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stage(None)
        self._finished.set()
        if self._thread.ident:
            self._thread.join()

    def stage(self, name: str | None, total: int | None = None) -> None:
        super().stage(name, total)
        self._total, self._done, self._began = total, 0, monotonic()
        self._purpose = self._unit = ""

    def describe(self, purpose: str, unit: str) -> None:
        self._purpose, self._unit = f", {purpose}", f" {unit}"

    def advance(self, steps: int = 1) -> None:
        self._done += steps

    def notice(self, message: str) -> None:
        if message not in self.notices:
            print(f"note: {message}", file=self.stream, flush=True)
        super().notice(message)

    def line(self) -> str:
        """Describe the running stage, as in `sampling: 1,200 of 4,800 (25%), about 36 s left`."""
        done, total, spent = self._done, self._total, monotonic() - self._began
        if not total or done > total:
            return f"{self._stage}: {f'{done:,} in ' if done else ''}{duration_text(spent)}"
        left = f", about {duration_text(spent * (total - done) / done)} left" if done else ""
        return (
            f"{self._stage}{self._purpose}: {done:,} of {total:,}{self._unit} ({100 * done // total}%){left}"
        )

    def _draw(self) -> None:
        with suppress(OSError, MemoryError):  # the work matters more than its display
            if not self.stream.isatty():
                self._log()
            elif not self._finished.wait(BAR_DELAY):
                self._animate()

    def _log(self) -> None:
        pause, began = FIRST_LINE_DELAY, monotonic()
        while not self._finished.wait(pause):
            if self._stage:
                print(f"[{duration_text(monotonic() - began)}] {self.line()}", file=self.stream, flush=True)
            pause = min(1.25 * pause, LONGEST_SILENCE)

    def _animate(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        console = Console(file=self.stream)
        with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
            while not self._finished.wait(0.2):
                row = Table.grid(padding=(0, 1))
                if self._stage:
                    row.add_row(ProgressBar(self._total or None, self._done, width=24), Text(self.line()))
                live.update(row, refresh=True)
