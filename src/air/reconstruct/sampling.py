"""Melting by sampling: degree bounds, then an ansatz for the numerators, then their coefficients."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.errors import AirError, SingularError
from air.reconstruct.budget import TEXT_SHARE, Backlog, room
from air.reconstruct.costs import MANY_VARIABLES
from air.reconstruct.expanded.interpolation import Ansatz
from air.reconstruct.expanded.plan import Plan, planned
from air.reconstruct.forecast import Forecast, forecast, survey_forecast
from air.reconstruct.route import Route, held_symbol
from air.runtime import Runtime
from air.runtime.checkpoints import source_digest
from air.runtime.resources import peak_memory
from air.sample import functions_of
from air.sample.sampler import Functions
from air.trace.tape import Tape
from air.trace.trace import Trace

_ATTEMPTS = 8


def sampled_texts(
    trace: Trace, wanted: NDArray[np.bool_], runtime: Runtime, apart: str | None = None
) -> Iterator[tuple[int, bytes]]:
    """Yield the wanted positions with their texts, and clear them. It stops if exact melting is cheaper.

    With `apart`, which names the dimension, the texts are partial fractions.
    """
    runtime.progress.stage("tape")
    # Equal outputs are reconstructed once.
    values, first, numbers = np.unique(trace.values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    values, numbers = values[order], np.argsort(order)[numbers]
    masters = trace.columns[first[order]].astype(np.uint32)
    positions = np.flatnonzero(wanted)[np.argsort(numbers[wanted], kind="stable")].tolist()
    starts = [0, *np.cumsum(np.bincount(numbers[wanted], minlength=len(values))).tolist()]
    whole = functions_of(Tape.of(trace.program, values, runtime.threads, runtime.memory), runtime)
    runtime.progress.count("tape", whole.length)
    runtime.progress.count("coefficients", len(values))

    is_open = np.bincount(numbers[wanted], minlength=len(values)) > 0
    members, too_long = np.arange(len(values)), np.zeros(len(values), dtype=bool)
    if runtime.checkpoints.folder:
        runtime = runtime.under(source_digest(), _fingerprint(whole))
    spare, backlog = room(runtime) // TEXT_SHARE, None
    try:
        for attempt in range(_ATTEMPTS):
            functions, here = whole.pruned(members), runtime.under(attempt, members)
            with (
                suppress(kernel.UnluckyError),
                planned(functions, values[members], trace.dimensions, here) as plan,
            ):
                way = Route(plan, apart, attempt, may_survey=not too_long[is_open].all())
                if not (texts := way.texts(is_open[members], masters[members])):
                    return
                # NumPy is slow for one element at a time.
                own_numbers, flags = members.data, is_open.data
                for k, text in texts:
                    if not flags[number := own_numbers[k]]:
                        continue
                    if (spare := spare - len(text)) < 0 and not backlog:
                        backlog = Backlog(numbers, wanted & is_open[numbers], runtime.checkpoints.folder)
                    flags[number] = False
                    if backlog:
                        yield from backlog.add(number, text)
                    else:
                        for position in positions[starts[number] : starts[number + 1]]:
                            yield position, text
                too_long[members] |= way.too_long
            if not len(members := np.flatnonzero(is_open)):
                return
    finally:
        wanted &= is_open[numbers]
        wanted[backlog.close() if backlog else []] = True
    raise SingularError("a coefficient has a pole")


def _fingerprint(functions: Functions) -> NDArray[np.uint64]:
    """Return values that tell these outputs from any others, whatever program computes them."""
    rng = RandomPoints(repr(functions.field.symbols))
    for _ in range(_ATTEMPTS):
        prime = rng.prime(kernel.MAX_LANE_PRIME)
        try:
            return functions.values(prime, rng.residues(len(functions.field.symbols), prime).reshape(1, -1))
        except kernel.UnluckyError:
            continue
    return RandomPoints().residues(2, kernel.MAX_LANE_PRIME)


def predict(trace: Trace, runtime: Runtime, apart: str | None = None) -> tuple[Forecast, Forecast]:
    """Return the least and the most that sampling would take. Exact melting is chosen only if cheaper."""
    from air.reconstruct.apart.survey import holding

    program, outputs = trace.program, np.unique(trace.values)
    if not len(outputs) or not program.symbols:
        return (nothing := Forecast(program.size, 0, peak_memory(), 0.0)), nothing
    functions = functions_of(Tape.of(program, outputs, runtime.threads), runtime)
    try:
        with planned(functions, outputs, trace.dimensions, replace(runtime, scheduler=None)) as plan:
            if held := held_symbol(plan, apart):
                survey, powers = holding(plan, held)
                return survey_forecast(
                    plan.functions, _quick_ansatz(survey), powers, room(runtime), not apart
                )
            return (found := forecast(plan.functions, _quick_ansatz(plan), room(runtime))), found
    except kernel.TooLargeError as error:
        raise AirError(f"{error}, so there is no prediction; air solve would melt exactly") from None


def _quick_ansatz(plan: Plan) -> Ansatz:
    """Prefer a dense ansatz: a sparse one takes many samples to find, and at first is not much smaller."""
    return plan.dense_ansatz() if len(plan.degree_bounds.variables) <= MANY_VARIABLES else plan.ansatz()
