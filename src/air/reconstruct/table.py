"""The reductions of a list of targets."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from air.algebra.coefficient import Coefficient, in_partial_fractions
from air.family.integral import Integral, Row
from air.reconstruct import melter
from air.reduce.factorized import watched
from air.reduce.request import Request
from air.reduce.spectators import split
from air.reduce.tracing import trace_of, trace_to_keep
from air.runtime import Runtime
from air.runtime.pool import begin
from air.trace.trace import Trace

_BYTES_PER_BATCH = 1 << 24


class Table(NamedTuple):
    masters: tuple[Integral, ...]
    rows: Iterator[Row]
    """In no fixed order. The work is done as they are taken."""


def reduce_targets(
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    traces: Path | None = None,
    done: Collection[Integral] = (),
) -> Table:
    """Find the masters, and melt the targets that are not `done`. Traces are kept in `traces`."""
    parts = split(request, targets)
    masters, rows = _reduced(parts.request, parts.targets, runtime, traces, set(parts.parts(done)))
    return Table(masters, parts.joined(rows, runtime.threads) if request.definitions else rows)


def _batches(texts: melter.Texts) -> Iterator[list[tuple[int, bytes]]]:
    """Yield lists of texts. Those that are split together share their Groebner bases, and the threads."""
    batch, size = [], 0
    for one in texts:
        batch.append(one)
        if (size := size + len(one[1])) > _BYTES_PER_BATCH:
            yield batch
            batch, size = [], 0
    yield from filter(None, [batch])


def _apart_in_batches(
    texts: melter.Texts, symbols: tuple[str, ...], dimension: str, threads: int
) -> melter.Texts:
    for batch in _batches(texts):
        positions, quotients = zip(*batch, strict=True)
        whole = [Coefficient(text, symbols) for text in quotients]
        split = in_partial_fractions(whole, dimension, threads)
        yield from zip(positions, (one.packed for one in split), strict=True)


def _reduced(
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    traces: Path | None,
    done: Collection[Integral],
) -> Table:
    request = replace(request, suits_exact=melter.is_exact(request.field.symbols, runtime))
    trace, keep = trace_to_keep(request, targets, runtime, traces)
    runtime.progress.count("equations", trace.equations)

    def suited() -> Trace:
        # The positions must mean the same, so the second trace has to end in the same masters.
        return trace_of(
            replace(request.with_masters(trace.masters), suits_exact=True), targets, runtime, traces
        )

    wait = begin(keep, runtime.threads)
    table = table_of(trace, runtime, request.apart, done, None if request.suits_exact else suited, wait)
    if request.basis == "factorized":
        return table._replace(rows=watched(table.rows, request.dimension.symbol, runtime.progress))
    return table


def table_of(
    trace: Trace,
    runtime: Runtime,
    apart: str | None = None,
    done: Collection[Integral] = (),
    suited: Callable[[], Trace] | None = None,
    wait: Callable[[], None] = lambda: None,
) -> Table:
    """Reconstruct the coefficients of the targets that are not `done`.

    With `apart`, which names the dimension, they are partial fractions. `suited` may give a twin of the
    trace that is cheaper in exact arithmetic, and is called only if that is needed. `wait` is called
    when the sampling has ended.
    """

    def texts() -> melter.Texts:
        try:
            left = yield from melter.melt_by_sampling(trace, runtime, done, apart)
        finally:
            wait()
        if left:
            exact = melter.melt_rest(suited() if suited else trace, left, runtime)
            yield from _apart_in_batches(exact, trace.symbols, apart, runtime.threads) if apart else exact

    return Table(trace.masters, trace.rows(texts(), done))
