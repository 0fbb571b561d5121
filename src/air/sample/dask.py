"""The connection to a Dask scheduler, and what a user must read when it fails."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import distributions
from queue import Empty, SimpleQueue
from time import monotonic, sleep
from typing import Any

from air.errors import AirError
from air.runtime.checkpoints import source_digest
from air.runtime.progress import Progress

try:
    import dask.config
    from distributed import Client, KilledWorker
except ImportError:
    raise AirError("--scheduler needs Dask: install air with `pip install '.[cluster]'`") from None

_VERSION = next((found.version for found in distributions(name="air-ibp")), "from source")
RELEASE = f"{_VERSION} ({source_digest()[:8]})"

_POLL_SECONDS = 2.0
_PAUSE_SECONDS = 120.0
_RESUME = "run the same command again to go on"


def release() -> str:
    return RELEASE


def worker_states(dask_scheduler: Any) -> dict[str, tuple[str, int, int]]:
    """Return the status, the threads and the number of tasks of each worker. It runs on the scheduler."""
    return {
        address: (worker.status.name, worker.nthreads, len(worker.processing))
        for address, worker in dask_scheduler.workers.items()
    }


def hold(data: object) -> object:
    """Make data a task's result, which outlives its workers: the scheduler can run the task again."""
    return data


class Link:
    def __init__(self, address: str, client: Any, progress: Progress) -> None:
        self.address, self.client, self.progress = address, client, progress
        self._stalled_since: float | None = None

    def threads(self) -> int:
        """Count the threads of all workers. It waits for the first, which may stand in a batch queue."""
        while not (threads := self._threads()):
            sleep(_POLL_SECONDS / 4)
        return threads

    def _threads(self) -> int:
        """Count the threads that can work, and stop if only paused workers have held up the run for long."""
        workers = self.client.run_on_scheduler(worker_states)
        paused = sorted(name for name, (status, _, _) in workers.items() if status == "paused")
        running = [(threads, tasks) for status, threads, tasks in workers.values() if status == "running"]
        for name in paused:
            self.progress.notice(f"Dask has paused the worker {name}, which is short of memory")
        if not workers:
            self.progress.notice(f"no worker is present; waiting for one: `dask worker {self.address}`")
        if not paused or any(tasks for _, tasks in running):
            self._stalled_since = None
        elif self._stalled_since is None:
            self._stalled_since = monotonic()
        elif monotonic() - self._stalled_since > _PAUSE_SECONDS:
            raise AirError(
                f"nothing has run for {_PAUSE_SECONDS:.0f} s, for Dask has paused {', '.join(paused)}; "
                f"raise the workers' --memory-limit or lower --memory, and {_RESUME}"
            )
        return sum(threads for threads, _ in running)

    def check_releases(self) -> None:
        try:
            found = {f"the scheduler {self.address}": self.client.run_on_scheduler(release)}
        except (ImportError, AttributeError) as error:
            found = {f"the scheduler {self.address}": error}
        found |= {
            f"the worker {name}": one for name, one in self.client.run(release, on_error="return").items()
        }
        for place, theirs in found.items():
            # A worker that has just died gives an OSError.
            if theirs != RELEASE and not isinstance(theirs, OSError):
                has = f"has air {theirs}" if isinstance(theirs, str) else f"cannot load air ({theirs})"
                raise AirError(
                    f"{place} {has}, and this is air {RELEASE}: install the same there, and restart it"
                )

    def finished(self, futures: Sequence[Any]) -> Iterator[int]:
        """Yield the position of each future, once it has its result."""
        ready: SimpleQueue[int] = SimpleQueue()
        for position, future in enumerate(futures):
            future.add_done_callback(lambda _, position=position: ready.put(position))
        for _ in futures:
            while True:
                with suppress(Empty):
                    position = ready.get(timeout=_POLL_SECONDS)
                    break
                self._threads()
            self._stalled_since = None
            if futures[position].status != "finished":
                self.result(futures[position])
            yield position

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except (ArithmeticError, OSError, CancelledError):
            raise
        except KilledWorker:
            raise AirError(
                f"workers of {self.address} died one after the other on the same task; "
                f"see their logs, give them more memory or lower --memory, and {_RESUME}"
            ) from None
        except Exception as error:
            self.check_releases()
            cause = error if isinstance(error, AirError) else repr(error)
            raise AirError(f"a worker of {self.address} failed: {cause}") from None

    @contextmanager
    def talking(self) -> Iterator[None]:
        try:
            yield
        except AirError:
            raise
        except Exception as error:
            # Dask has no one type for it. A full disk under a checkpoint is an OSError that names a file.
            is_lost = isinstance(error, CancelledError) or (isinstance(error, OSError) and not error.filename)
            if is_lost or self.client.status != "running":
                raise AirError(f"lost the scheduler {self.address}; start it, and {_RESUME}") from None
            raise


@contextmanager
def connected(address: str, progress: Progress) -> Iterator[Link]:
    """Connect to the scheduler. Certificates and timeouts are those of Dask's own configuration."""
    # Dask would log tracebacks for the failures that we report.
    levels = {
        logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        # The tape is meant to be part of the graph.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            client = _client(address)
            try:
                link = Link(address, client, progress)
                with link.talking():
                    link.check_releases()
                yield link
            finally:
                with suppress(OSError):
                    client.close(timeout=_POLL_SECONDS)
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _client(address: str) -> Any:
    try:
        return Client(address, set_as_default=False, name="air")
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        if address.startswith("tls://") and not dask.config.get("distributed.comm.tls.ca-file"):
            cause = "Dask's configuration names no distributed.comm.tls.ca-file"
        else:
            cause = str(error.__cause__ or error) or "it is not of the form tcp://HOST:PORT"
        raise AirError(f"cannot reach the scheduler {address}: {cause}") from None
