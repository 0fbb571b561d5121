"""A plan at many values of d: here, in other processes or on a cluster. Run as a module, this is such a
process.

python-flint holds the GIL, so threads would gain nothing. A process is started afresh, not forked, and so
inherits no lock.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from fractions import Fraction
from queue import SimpleQueue
from typing import TypeAlias

from flint import acb, arb, ctx

from air.errors import AirError
from air.masters.values.targets import Plan
from air.runtime import Runtime
from air.runtime.array_file import from_json, to_json
from air.runtime.checkpoints import digest
from air.runtime.resources import peak_memory

Sample: TypeAlias = list[list[tuple[str, int]]]
"""The mantissa, in hexadecimal, and the exponent of both parts of each target."""

# -P: nothing is imported from the current folder.
_COMMAND = [sys.executable, "-P", "-m", "air.masters.values.sampling"]
# The entries of all equations, times the bits, from which a dozen values outlast the start of a process.
_SIZE_FOR_PROCESSES = 3_000


def sample(plan: Plan, d: Fraction, bits: int, way: int) -> Sample | AirError:
    """Return the values as plain data, or the refusal."""
    try:
        pairs = ([part.mid().man_exp() for part in (one.real, one.imag)] for one in plan.at(d, bits, way))
        return [[(hex(int(mantissa)), int(exponent)) for mantissa, exponent in pair] for pair in pairs]
    except AirError as error:
        return error


def samples(
    plan: Plan, dimensions: Sequence[Fraction], bits: int, way: int, runtime: Runtime
) -> list[list[acb]]:
    """Return the targets in each dimension. Those that a stopped run has saved are not computed again."""
    checkpoints, names = runtime.checkpoints.under(plan, bits, way), [digest(d) for d in dimensions]
    found = {k: from_json(kept["values"]) for k, name in enumerate(names) if (kept := checkpoints.load(name))}
    runtime.progress.stage("checking" if way else "integrating", len(dimensions))
    runtime.progress.advance(len(found))
    tasks = {k: (plan, d, bits, way) for k, d in enumerate(dimensions) if k not in found}
    with ExitStack() as stack:
        for k, result in _results(tasks, runtime, stack):
            if isinstance(result, AirError):
                raise result
            found[k] = result
            checkpoints.save(names[k], {"values": to_json(result)})
            runtime.progress.advance()
    with ctx.workprec(2 * bits):
        return [
            [acb(*(arb((int(m, 16), e)) for m, e in pair)) for pair in found[k]] for k in range(len(names))
        ]


def _results(
    tasks: dict[int, tuple[Plan, Fraction, int, int]], runtime: Runtime, stack: ExitStack
) -> Iterator[tuple[int, Sample | AirError]]:
    if runtime.scheduler and tasks:
        from air.sample.dask import connected

        link = stack.enter_context(connected(runtime.scheduler, runtime.progress))
        stack.enter_context(link.talking())
        keys, futures = (
            list(tasks),
            [link.client.submit(_pickled, pickle.dumps(one)) for one in tasks.values()],
        )
        yield from ((keys[k], pickle.loads(link.result(futures[k]))) for k in link.finished(futures))
        return
    # Each process is about as large as this one.
    workers = min(runtime.threads, (runtime.memory or 1 << 60) // peak_memory() - 1)
    is_slow = workers > 1 and any(
        plan.size * bits > _SIZE_FOR_PROCESSES for plan, _, bits, _ in tasks.values()
    )
    if not is_slow or len(tasks) < 2:
        yield from ((k, sample(*task)) for k, task in tasks.items())
        return
    idle = SimpleQueue[subprocess.Popen[bytes]]()
    pool = ThreadPoolExecutor(workers := min(workers, len(tasks)))
    stack.callback(pool.shutdown, wait=False, cancel_futures=True)
    for _ in range(workers):
        worker = subprocess.Popen(
            _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        stack.callback(worker.wait)
        stack.callback(worker.kill)
        idle.put(worker)

    def elsewhere(task: tuple[Plan, Fraction, int, int]) -> Sample | AirError:
        worker = idle.get()
        assert worker.stdin and worker.stdout
        try:
            pickle.dump(task, worker.stdin)
            worker.stdin.flush()
            return pickle.load(worker.stdout)  # type: ignore[no-any-return]
        except (OSError, EOFError, pickle.UnpicklingError):
            return AirError("a process that integrates has died; run the same command again, or with -j 1")
        finally:
            idle.put(worker)

    waiting = {pool.submit(elsewhere, task): k for k, task in tasks.items()}
    yield from ((waiting[future], future.result()) for future in as_completed(waiting))


def _pickled(task: bytes) -> bytes:
    return pickle.dumps(sample(*pickle.loads(task)))


if __name__ == "__main__":
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        pickle.dump(sample(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
