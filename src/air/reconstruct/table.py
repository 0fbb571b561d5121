"""The reductions of a list of targets."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from air.algebra.coefficient import Coefficient, in_partial_fractions
from air.family.integral import Integral, Row
from air.reconstruct import melter
from air.reduce.factorized import watched
from air.reduce.request import Request
from air.reduce.spectators import split
from air.reduce.tracing import trace_of
from air.runtime import Runtime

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
    """Texts that are split together share their Groebner bases, and the threads."""
    batch, size = [], 0
    for one in texts:
        batch.append(one)
        if (size := size + len(one[1])) > _BYTES_PER_BATCH:
            yield batch
            batch, size = [], 0
    yield from filter(None, [batch])


def _apart_in_batches(texts: melter.Texts, request: Request, runtime: Runtime) -> melter.Texts:
    for batch in _batches(texts):
        positions, quotients = zip(*batch, strict=True)
        whole = [Coefficient(text, request.field.symbols) for text in quotients]
        split = in_partial_fractions(whole, request.dimension.symbol, runtime.threads)
        yield from zip(positions, (one.packed for one in split), strict=True)


def _reduced(
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    traces: Path | None,
    done: Collection[Integral],
) -> Table:
    request = replace(request, suits_exact=melter.is_exact(request.field.symbols, runtime))
    trace = trace_of(request, targets, runtime, traces)
    runtime.progress.count("equations", trace.equations)

    apart = request.dimension.symbol if request.form == "apart" else None

    def texts() -> melter.Texts:
        if left := (yield from melter.melt_by_sampling(trace, runtime, done, apart)):
            # The positions must mean the same, so the second trace has to end in the same masters.
            same = replace(request.with_masters(trace.masters), suits_exact=True)
            suited = trace if request.suits_exact else trace_of(same, targets, runtime, traces)
            exact = melter.melt_rest(suited, left, runtime)
            yield from _apart_in_batches(exact, request, runtime) if apart else exact

    rows = trace.rows(texts(), done)
    if request.basis == "factorized":
        rows = watched(rows, request.dimension.symbol, runtime.progress)
    return Table(trace.masters, rows)
