"""The one melter: a trace's coefficients as canonical text, by sampling or exactly, whichever is cheaper."""

from collections.abc import Collection, Generator, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from air import kernel
from air.errors import AirError
from air.family.integral import Integral, Row
from air.reconstruct.budget import notice_excess
from air.reconstruct.costs import MOST_SYMBOLS
from air.reconstruct.sampling import sampled_texts
from air.runtime import Runtime
from air.trace.trace import Trace

Texts: TypeAlias = Iterator[tuple[int, bytes]]


def melt(trace: Trace, runtime: Runtime, done: Collection[Integral] = ()) -> Iterator[Row]:
    """Yield the reduction of each target that is not `done`, in no fixed order."""
    return trace.rows(coefficient_texts(trace, runtime, done), done)


def coefficient_texts(trace: Trace, runtime: Runtime, done: Collection[Integral] = ()) -> Texts:
    """Yield each position of the trace with its text, in no fixed order, less those of the targets `done`."""
    left = yield from melt_by_sampling(trace, runtime, done)
    yield from melt_rest(trace, left, runtime)


def melt_by_sampling(
    trace: Trace, runtime: Runtime, done: Collection[Integral], apart: str | None = None
) -> Generator[tuple[int, bytes], None, list[int]]:
    """Yield the texts that are best sampled, and return the positions that are left for `melt_rest`.

    With `apart`, which names the dimension, the texts are partial fractions.
    """
    wanted = np.array([target not in done for target in trace.targets], dtype=bool)[trace.owners]
    notice_excess(runtime, "finding the equations")
    if wanted.any() and not is_exact(trace.symbols, runtime):
        if not trace.symbols:
            from air.sample.fractions import exact_values

            runtime.progress.stage("lifting")
            (texts,) = exact_values(trace, [()], runtime)
            yield from ((position, texts[position]) for position in np.flatnonzero(wanted).tolist())
            return []
        check_scheduler(runtime)
        try:
            yield from sampled_texts(trace, wanted, runtime, apart)
        except kernel.TooLargeError as error:
            if runtime.method == "sampled":
                raise AirError(f"{error}; try --method exact, or fix some symbols with --set") from None
        notice_excess(runtime, "the tape with the largest results")
    return np.flatnonzero(wanted).tolist()


def melt_rest(trace: Trace, positions: Sequence[int], runtime: Runtime) -> Texts:
    """Yield the texts at these positions by exact arithmetic."""
    if not positions:
        return
    from air.reconstruct.exact.melter import melt_exactly

    if runtime.scheduler:
        runtime.progress.notice("exact melting is done on this machine, and not by the scheduler's workers")
    program, values = trace.program.written_out(trace.values[positions])
    for k, text in melt_exactly(program, values.tolist(), runtime, trace.columns[positions].tolist()):
        yield positions[k], text
    notice_excess(runtime, "exact melting")


def check_scheduler(runtime: Runtime) -> None:
    """Try the scheduler, so that a wrong address or version shows before any long work."""
    if runtime.scheduler and runtime.method != "exact":
        runtime.progress.stage("connecting")
        from air.sample.dask import connected

        with connected(runtime.scheduler, runtime.progress):
            pass


def is_exact(symbols: Sequence[str], runtime: Runtime) -> bool:
    """Return whether exact melting is settled on before any sample is taken."""
    return runtime.method == "exact" or (runtime.method == "auto" and len(symbols) > MOST_SYMBOLS)
