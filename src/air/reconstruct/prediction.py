"""What a reduction will cost.

It is measured: its pilot and its slices are run. If the equations take too long, that is done with fewer dots
and numerators, and the costs are scaled up by the slowest and the fastest growth that we have seen.
"""

import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from time import perf_counter, process_time
from typing import NamedTuple

from air.errors import AirError
from air.family.integral import Integral
from air.reconstruct import sampling as melter
from air.reduce.request import Request
from air.reduce.spectators import split
from air.reduce.tracing import trace_of
from air.runtime import Runtime
from air.trace.compose import at, without_zeros

# Of processor time, so that a busy machine gives the same answer.
_SECONDS_TO_MEASURE, _SECONDS_PER_TRIAL, _SECONDS_FOR_SIMPLEST = 150.0, 20.0, 150.0
_SECONDS_PER_FILE = 5e-5
# The tape grows as a power of this number plus the dots and numerators. The pairs are for the two ends.
_OFFSET, _EXPONENTS = 2, (1.0, 9.0)
# The samples, memory and time of the simpler targets are forecasts themselves.
_LEEWAY = 1 / 3, 1.5
_SECONDS_PER_STEP, _BYTES_PER_STEP = (2e-7, 2e-6), (20, 60)
_SECONDS_PER_SAMPLED_STEP = 3e-11, 2e-10


class Costs(NamedTuple):
    equations: int
    tape: int
    samples: int
    memory: int
    seconds: float


class Prediction(NamedTuple):
    least: Costs
    most: Costs
    depth: int | None = None
    """If the targets were too hard to measure, the most dots and numerators of the simpler ones that were."""


class _OverTime(BaseException):
    """No stage may take it for a failure of its own."""


def predict(
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    point: Mapping[str, Fraction] | None = None,
) -> Prediction:
    """Predict the reduction of the targets, with the values of `point` put into their trace."""
    point = point or {}
    integrals = set(request.parts(targets))
    depth = max((one.dots + one.rank for one in integrals), default=0)
    with suppress(_OverTime):
        return Prediction(*_measured(request, targets, point, runtime, _SECONDS_TO_MEASURE)[:2])
    if depth <= 1:
        raise _no_prediction()
    began, found, trial = process_time(), None, 1
    with suppress(_OverTime):
        while not found or (trial < depth and process_time() - began < _SECONDS_PER_TRIAL):
            simpler = sorted({_simpler(one, trial / depth) for one in integrals})
            seconds = _SECONDS_PER_TRIAL if found else _SECONDS_FOR_SIMPLEST
            *ends, masters = _measured(request, simpler, point, runtime, seconds)
            # Masters cost nothing, and so say nothing of the integrals above them.
            if trial < depth and 2 * len(masters.intersection(simpler)) > len(simpler):
                trial += 1
            else:
                found, trial = (ends, trial), trial + 2
    if not found:
        raise _no_prediction()
    growth = (depth + _OFFSET) / (found[1] + _OFFSET)
    least, most = (
        _scaled(found[0][end], growth, end, len(request.field.symbols) - len(point), runtime.threads)
        for end in (0, 1)
    )
    return Prediction(least, most, found[1])


def _no_prediction() -> AirError:
    return AirError(
        f"there is no quick prediction: even the simplest integrals of these sectors take more than "
        f"{_SECONDS_TO_MEASURE:.0f} s of processor time"
    )


def _simpler(integral: Integral, share: float) -> Integral:
    """Return an integral of the same sector with this share of the dots and numerators."""
    indices = list(integral.indices)
    for _ in range(round((1 - share) * (integral.dots + integral.rank))):
        k = max(range(len(indices)), key=lambda k: max(indices[k] - 1, -indices[k]))
        indices[k] += -1 if indices[k] > 0 else 1
    return Integral(integral.family, tuple(indices))


def _measured(
    request: Request,
    targets: Sequence[Integral],
    point: Mapping[str, Fraction],
    runtime: Runtime,
    seconds: float,
) -> tuple[Costs, Costs, set[Integral]]:
    """Return the least and the most, and the masters."""
    began = perf_counter()
    parts = split(request, targets)
    with _at_most(seconds):
        trace = trace_of(parts.request, parts.targets, runtime)
    ends = melter.predict(without_zeros(at(trace, point)) if point else trace, runtime, request.apart)
    spent = perf_counter() - began + _SECONDS_PER_FILE * len(targets)
    least, most = (Costs(trace.equations, *one._replace(seconds=spent + one.seconds)) for one in ends)
    return least, most, set(trace.masters)


def _scaled(costs: Costs, growth: float, end: int, symbols: int, threads: int) -> Costs:
    """Scale costs up. Degrees and the lengths of numbers grow as the depth does, or as its square."""
    more = growth ** _EXPONENTS[end]
    tape, samples = costs.tape * more, costs.samples * growth ** ((symbols + 1) * (0.25, 2)[end])
    per_step = _SECONDS_PER_STEP[end] + samples * _SECONDS_PER_SAMPLED_STEP[end] / threads
    memory = costs.memory + (tape - costs.tape) * _BYTES_PER_STEP[end]
    seconds, leeway = costs.seconds + tape * per_step, _LEEWAY[end]
    # Harder targets may even need fewer equations, as they are served by other seeds.
    equations = costs.equations * (more if end else leeway)
    return Costs(
        round(equations), round(tape), round(leeway * samples), round(leeway * memory), leeway * seconds
    )


@contextmanager
def _at_most(seconds: float) -> Iterator[None]:
    """Interrupt the work as Ctrl-C would. Only the main thread can."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise _OverTime

    before = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
