"""A stream of points to a stream of answers, batch by batch, here or on a cluster."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from air.family.integral import Row
from air.points.evaluator import Batch, Coefficients, Evaluator, PoleError, Values
from air.reduce.pieces import joined
from air.runtime import Runtime
from air.trace.trace import Trace


class Remark(NamedTuple):
    """What the user must know of a point. If it is a refusal, the point gets no answer."""

    text: str
    is_refusal: bool = False


Judge: TypeAlias = Callable[[Batch], Mapping[int, Remark]]


class Answer(NamedTuple):
    """The coefficients of the trace at one point, unless there is an `error`."""

    trace: Trace
    point: Values
    prime: int | None
    coefficients: Coefficients
    error: str | None = None
    note: str | None = None

    @property
    def rows(self) -> list[Row]:
        """Each target with its terms, less those that vanish at the point."""
        values = self.coefficients
        texts = [b"%d" % value for value in values.tolist()] if isinstance(values, np.ndarray) else values
        free = tuple(name for name in self.trace.symbols if name not in self.point)
        rows = dict(self.trace.rows(enumerate(texts), symbols=free))
        targets = () if self.error else self.trace.targets
        return list(joined(targets, ((one, [term for term in rows[one] if term[1]]) for one in targets)))


def answers(
    evaluator: Evaluator,
    points: Iterable[tuple[Values, int | None]],
    runtime: Runtime,
    judge: Judge = lambda _: {},
) -> Iterator[Answer]:
    """Yield the answer for each point and prime, in their order."""
    trace, batches = evaluator.trace, _batches(evaluator, points)
    if runtime.scheduler:
        from air.points.cluster import spread

        evaluated = spread(trace, batches, runtime)
    else:
        evaluated = ((batch, evaluator.at(*batch)) for batch in batches)
    for batch, results in evaluated:
        remarks = judge(batch)
        for k, (point, result) in enumerate(zip(batch.points, results, strict=True)):
            text, is_refusal = remarks.get(k) or (None, False)
            if isinstance(result, PoleError):
                yield Answer(trace, point, batch.prime, [], str(result), text)
            elif is_refusal:
                yield Answer(trace, point, batch.prime, [], text)
            else:
                yield Answer(trace, point, batch.prime, result, None, text)


def _batches(evaluator: Evaluator, points: Iterable[tuple[Values, int | None]]) -> Iterator[Batch]:
    for (symbols, prime), alike in groupby(points, key=lambda point: (tuple(point[0]), point[1])):
        size = evaluator.batch_size(symbols, prime)
        while some := [values for values, _ in islice(alike, size)]:
            yield Batch(some, prime)
