"""A table in stages in its store: how it gets there, and its rows multiplied out, in full or at a point."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from air import kernel
from air.algebra.coefficient import Coefficient
from air.algebra.factors import stored_terms
from air.algebra.rational import Field
from air.family.integral import Integral, Row
from air.points.table import table_at
from air.reconstruct.multiplying import trace_of_stages
from air.reconstruct.table import Table
from air.reduce.pieces import joined, piece
from air.reduce.request import Request
from air.runtime import Runtime
from air.store import Results, needed_stages
from air.store.directory import Directory


def reduce_into(
    directory: Directory,
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    traces: Path,
    done: Collection[Integral],
) -> Table:
    """Do as `reduce_targets` does, but write the stages to the directory, and give rows that lead to them."""
    from air.reconstruct.stages import reduce_in_stages

    masters, rows, name, stages = reduce_in_stages(request, targets, runtime, traces)
    runtime.progress.stage("writing")
    directory.write_stages(name, stages)
    size = sum(len(one.packed) for stage in stages for _, terms in stage for _, one in terms)
    runtime.progress.count("answer_bytes", size)
    return Table(masters, (row for row in rows if row[0] not in done))


def multiplied_out(
    store: Results, given: Iterable[Row], runtime: Runtime, point: Mapping[str, Fraction] = {}
) -> dict[Integral, Sequence[tuple[Integral, Coefficient]]]:
    """Return the rows in the masters alone. Those that had intermediates are taken at the `point`."""
    rows, name = dict(given), store.record.intermediate
    first = [
        part for row in rows.items() if any(one.family == name for one, _ in row[1]) for part in _pieces(row)
    ]
    if not first:
        return rows
    runtime.progress.stage("reading")
    stages = [first, *needed_stages(store, {one for _, terms in first for one, _ in terms})]
    runtime.progress.stage("multiplying")
    field = Field(tuple(store.record.symbols))
    try:
        trace, point = trace_of_stages(stages, store.masters, field, point, runtime.threads), {}
    except kernel.PoleError:  # which may cancel from the product
        trace = trace_of_stages(stages, store.masters, field, {}, runtime.threads)
    return rows | dict(joined(trace.targets, table_at(trace, point, runtime).rows))


def _pieces(row: Row) -> Iterator[Row]:
    """Yield a row, or if it has opaque factors, one for each of their products."""
    target, terms = row
    if not any(one.has_factors for _, one in terms):
        yield row
        return
    found = defaultdict(list)
    for name, one in terms:
        for text, product in stored_terms(str(one)):
            found[piece(target, product)].append((name, Coefficient(text.encode(), one.symbols)))
    yield from found.items()
