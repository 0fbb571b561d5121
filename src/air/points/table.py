"""The table of a trace with numbers for some symbols, which go in before any sampling."""

from air.algebra.coefficient import in_partial_fractions
from air.family.integral import Row
from air.points.answers import Answer
from air.points.evaluator import Evaluator, Values
from air.reconstruct.table import Table, table_of
from air.runtime import Runtime
from air.trace.compose import at, without_zeros
from air.trace.trace import Trace


def table_at(trace: Trace, point: Values, runtime: Runtime, apart: str | None = None) -> Table:
    """Return the table in the other symbols, or raise a PoleError. `apart` is that of `table_of`."""
    evaluator = Evaluator(trace, runtime)
    if not point or not evaluator.failing([point]):
        return table_of(without_zeros(at(trace, point)) if point else trace, runtime, apart)

    runtime.progress.stage("taking the limit")

    def in_form(row: Row) -> Row:
        values = [one for _, one in row[1]]
        split = in_partial_fractions(values, apart, runtime.threads) if apart and values else values
        return row[0], [(master, one) for (master, _), one in zip(row[1], split, strict=True)]

    return Table(
        trace.masters, map(in_form, Answer(trace, point, None, evaluator.carefully(point, None)).rows)
    )
