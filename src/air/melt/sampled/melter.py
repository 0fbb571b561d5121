"""Melting by sampling: degree bounds, then an ansatz for the numerators, then their coefficients."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.errors import AirError, SingularError
from air.melt.budget import TEXT_SHARE, Backlog, room
from air.melt.sampled.apart.lifting import SplitLifting
from air.melt.sampled.apart.splitting import Poles
from air.melt.sampled.apart.survey import Survey
from air.melt.sampled.degree_bounds import MANY_VARIABLES
from air.melt.sampled.forecast import Forecast, forecast, sampling_steps
from air.melt.sampled.interpolation import Ansatz
from air.melt.sampled.lifting import ExpandedLifting, text_per_term
from air.melt.sampled.plan import Plan, planned
from air.melt.sampled.sampler import Sampler
from air.runtime import Runtime
from air.runtime.checkpoints import source_digest
from air.runtime.resources import peak_memory, size_text
from air.trace.trace import Trace

# What fails again and again may be no bad luck, so later attempts take the plainer ways.
_ATTEMPTS, _ATTEMPTS_WITH_SURVEY, _ATTEMPTS_ON_LINES = 8, 3, 2
# Sampling that takes fewer steps than this is over in a few seconds, so it is not worth a comparison.
_FEW_STEPS = 4 * 10**9
_SECONDS_PER_STEP = 0.6e-9
_HUGE_ANSWER = 500 << 20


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
    positions = np.flatnonzero(wanted)[np.argsort(numbers[wanted], kind="stable")].tolist()
    starts = [0, *np.cumsum(np.bincount(numbers[wanted], minlength=len(values))).tolist()]
    whole = Sampler.of(trace.program, values, runtime.threads, runtime.progress)
    runtime.progress.count("tape", whole.length)
    runtime.progress.count("coefficients", len(values))

    is_open = np.bincount(numbers[wanted], minlength=len(values)) > 0
    members, too_long = np.arange(len(values)), np.zeros(len(values), dtype=bool)
    if runtime.checkpoints.folder:
        runtime = runtime.under(source_digest(), _fingerprint(whole))
    spare, backlog = room(runtime) // TEXT_SHARE, None
    try:
        for attempt in range(_ATTEMPTS):
            sampler, here = whole.pruned(members), runtime.under(attempt, members)
            with (
                suppress(kernel.UnluckyError),
                planned(sampler, values[members], trace.dimensions, here) as plan,
            ):
                surveys = attempt < _ATTEMPTS_WITH_SURVEY and not too_long[is_open].all()
                survey = Survey(plan, apart) if apart and surveys and Survey.suits(plan, apart) else None
                if survey and _is_exact_cheaper(plan, survey.ansatz, survey.sizes):
                    return
                texts = (
                    survey.texts(is_open[members], attempt < _ATTEMPTS_ON_LINES)
                    if survey
                    else _expanded_texts(plan, is_open[members], apart)
                )
                if not texts:
                    return
                for k, text in texts:
                    if not is_open[number := members[k]]:
                        continue
                    if (spare := spare - len(text)) < 0 and not backlog:
                        backlog = Backlog(numbers, wanted & is_open[numbers], runtime.checkpoints.folder)
                    is_open[number] = False
                    if backlog:
                        yield from backlog.add(number, text)
                    else:
                        yield from ((place, text) for place in positions[starts[number] : starts[number + 1]])
                too_long[members] |= survey.too_long if survey else False
            if not len(members := np.flatnonzero(is_open)):
                return
    finally:
        wanted &= is_open[numbers]
        wanted[backlog.close() if backlog else []] = True
    raise SingularError("a coefficient has a pole")


def _fingerprint(sampler: Sampler) -> NDArray[np.uint64]:
    """Return values that tell these outputs from any others, whatever program computes them."""
    rng = RandomPoints(repr(sampler.field.symbols))
    for _ in range(_ATTEMPTS):
        prime = rng.prime(kernel.MAX_LANE_PRIME)
        try:
            return sampler.values(prime, rng.residues(len(sampler.field.symbols), prime).reshape(1, -1))
        except kernel.UnluckyError:
            continue
    return RandomPoints().residues(2, kernel.MAX_LANE_PRIME)


def predict(trace: Trace, runtime: Runtime) -> Forecast:
    """Return what sampling would take. Where the exact melter is chosen instead, that is cheaper."""
    program, outputs = trace.program, np.unique(trace.values)
    if not len(outputs) or not program.symbols:
        return Forecast(len(program.operands) // 2, 0, peak_memory(), 0.0)
    sampler = Sampler.of(program, outputs, runtime.threads, runtime.progress)
    try:
        with planned(sampler, outputs, trace.dimensions, replace(runtime, scheduler=None)) as plan:
            # A sparse ansatz takes many samples to find, and at first it is not much smaller.
            is_dense = len(plan.degree_bounds.variables) <= MANY_VARIABLES
            return forecast(plan.sampler, plan.dense_ansatz() if is_dense else plan.ansatz(), room(runtime))
    except kernel.TooLargeError as error:
        raise AirError(f"{error}, so there is no prediction; air solve would melt exactly") from None


def _expanded_texts(
    plan: Plan, wanted: NDArray[np.bool_], apart: str | None
) -> Iterator[tuple[int, bytes]] | None:
    """Return the texts by way of the expanded numerators, unless exact melting is cheaper."""
    ansatz, symbols, runtime = plan.ansatz(), plan.sampler.field.symbols, plan.runtime
    runtime.progress.count("terms", terms := int(ansatz.sizes.sum()))
    if not apart and (size := terms * text_per_term(1)) > _HUGE_ANSWER and len(symbols) > 2:
        runtime.progress.notice(
            f"the expanded answer may take {size_text(size)}; with `air solve --form apart`, in another "
            "directory, it comes in partial fractions, which with many scales are far shorter"
        )
    if _is_exact_cheaper(plan, ansatz, ansatz.sizes):
        return None
    given = plan.degree_bounds, runtime.threads
    if apart:
        return plan.texts(ansatz, SplitLifting(Poles.of(symbols, plan.degree_bounds, apart), *given), wanted)
    return plan.texts(ansatz, ExpandedLifting(symbols, *given), wanted)


def _is_exact_cheaper(plan: Plan, ansatz: Ansatz, sizes: NDArray[np.int64]) -> bool:
    """Compare sampling on this ansatz with the exact arithmetic of numerators of so many terms."""
    sampler, runtime = plan.sampler, plan.runtime
    if runtime.method != "auto" or runtime.scheduler or sampler.length * len(ansatz.exponents) <= _FEW_STEPS:
        return False
    from air.melt.exact.melter import predicted_seconds

    seconds = sampling_steps(sampler, ansatz) * _SECONDS_PER_STEP / sampler.threads
    return predicted_seconds(sampler.main.code.length, sizes, sampler.threads) < seconds
