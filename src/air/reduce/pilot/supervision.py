"""How the pilot keeps --memory, and how it shows its progress."""

from collections.abc import Iterator
from contextlib import contextmanager

from air import kernel
from air.errors import AirError
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.runtime.resources import attainable, peak_memory, resident, size_text

# The kernel looks at its memory fifty times a second, and may grow by the rest in between.
_SHARE = 0.92
# No job is stopped for so little, whatever its limit.
_LEAST_ROOM = 64 << 20


class SectorCount:
    """Shows each pass of the pilot through the sectors as a bar of its own."""

    def __init__(self, progress: Progress, total: int) -> None:
        self._progress, self.total, self.done = progress, total, 0

    def begin(self, purpose: str) -> None:
        self.done = 0
        self._progress.stage("pilot", self.total)
        self._progress.describe(purpose, "sectors")

    def __call__(self, done: int) -> None:
        if done > self.done:
            self._progress.advance(done - self.done)
            self.done = done


@contextmanager
def within_memory(runtime: Runtime, pilot: kernel.Pilot, work: str) -> Iterator[None]:
    """Stop the kernel before it passes the job's memory, and keep the sectors that are finished."""
    if runtime.memory:
        kernel.limit_memory(max(int(_SHARE * attainable(runtime.memory)), resident() + _LEAST_ROOM))
    try:
        yield
    except MemoryError as error:
        kernel.limit_memory(0)
        pilot.save()
        held = int(str(error)) if isinstance(error, kernel.OverMemoryError) else peak_memory()
        kept = "; the finished sectors are kept" if runtime.checkpoints.folder else ""
        raise AirError(
            f"out of memory: {work} took {size_text(held)} when it had to stop{kept}. It needs more than "
            f"that: allow about {size_text(2 * max(held, runtime.memory or 0))} (--memory, the job's limit "
            "or `ulimit -v`) and run the same command again, or ask for fewer dots and numerators"
        ) from None
    finally:
        kernel.limit_memory(0)
