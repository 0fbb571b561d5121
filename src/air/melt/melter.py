"""The one melter: a program's outputs as canonical text, by sampling or exactly, whichever looks cheaper."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from secrets import token_hex
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.chance import Chance
from air.algebra.rational import Field
from air.errors import AirError
from air.melt.checkpoints import Checkpoints
from air.melt.forecast import Forecast, forecast, sampling_steps
from air.melt.interpolation import run_here
from air.melt.outline import Outline, find_outline
from air.melt.program import Program
from air.melt.sampled import Reconstruction, layout_of
from air.melt.sampler import Sampler
from air.options import Options
from air.progress import Progress
from air.resources import default_memory

Outputs: TypeAlias = Sequence[int] | NDArray[np.uint32]
Texts: TypeAlias = Iterator[tuple[int, bytes]]

_ATTEMPTS = 8
# With more symbols than this even finding the denominators takes a large grid.
_MOST_SYMBOLS = 9
# Sampling that takes fewer steps than this is over in a few seconds, so it is not worth a comparison.
_FEW_STEPS = 4 * 10**9
_SECONDS_PER_STEP = 0.6e-9
# The interpreter, the libraries and the pilot take their part of the memory too.
_RESERVE = 150 << 20


class _ExactIsCheaperError(Exception):
    pass


def melt(
    program: Program,
    outputs: Outputs,
    dimensions: Sequence[int],
    options: Options,
    progress: Progress,
    scratch: Path | None = None,
    done: Collection[int] = (),
    for_exact: Callable[[], tuple[Program, Outputs]] | None = None,
) -> Texts:
    """Each position in `outputs` with its text, in no fixed order; those in `done` may be left out.

    `dimensions` are weights of the symbols under which the outputs may be homogeneous. `for_exact` gives the same
    outputs by a program that suits exact arithmetic better.
    """
    wanted = np.ones(len(outputs), dtype=bool)
    wanted[list(done)] = False
    if wanted.any() and not is_exact(program.symbols, options):
        try:
            yield from _sampled(program, outputs, wanted, dimensions, options, progress, Checkpoints(scratch))
            return
        except (_ExactIsCheaperError, kernel.TooLargeError) as error:
            if options.method == "sampled":
                raise AirError(f"{error}; try --method exact, or fix some symbols with --set") from None
        program, outputs = for_exact() if for_exact else (program, outputs)
    if positions := np.flatnonzero(wanted).tolist():
        from air.melt.exact import melt_exactly

        for k, text in melt_exactly(program, [int(outputs[k]) for k in positions], options.threads, progress):
            yield positions[k], text


def is_exact(symbols: Sequence[str], options: Options) -> bool:
    """Whether that is settled before any sample is taken."""
    return not symbols or options.method == "exact" or (options.method == "auto" and len(symbols) > _MOST_SYMBOLS)


def predict(program: Program, outputs: Outputs, dimensions: Sequence[int], options: Options, progress: Progress) -> Forecast:
    """For sampling; where the exact melter is chosen instead, it is because that is cheaper."""
    if not len(outputs) or not program.symbols:
        return Forecast(len(program.operands) // 2, 0, _RESERVE, 0.0)
    sampler = Sampler.of(program, np.unique(np.asarray(outputs, dtype=np.uint32)), options.threads, progress)
    try:
        layout = layout_of(find_outline(sampler, dimensions, Chance(), _room(options)))
        found = forecast(sampler, layout, _room(options))
    except kernel.TooLargeError as error:
        raise AirError(f"{error}, so there is no prediction; air solve would melt exactly") from None
    return found._replace(memory=found.memory + _RESERVE)


def _room(options: Options) -> int:
    memory = options.memory or default_memory()
    return max(memory - _RESERVE, memory // 8) * 3 // 4


def _sampled(
    program: Program,
    outputs: Outputs,
    wanted: NDArray[np.bool_],
    dimensions: Sequence[int],
    options: Options,
    progress: Progress,
    checkpoints: Checkpoints,
) -> Texts:
    """Equal outputs are reconstructed once. Clears `wanted` as it goes."""
    progress.stage("tape")
    values, first, numbers = np.unique(np.asarray(outputs, dtype=np.uint32), return_index=True, return_inverse=True)
    order = np.argsort(first)
    values, numbers = values[order], np.argsort(order)[numbers]
    positions = np.argsort(numbers, kind="stable").tolist()
    starts = [0, *np.cumsum(np.bincount(numbers)).tolist()]
    whole = Sampler.of(program, values, options.threads, progress)
    progress.count("tape", whole.length)
    progress.count("coefficients", len(values))

    is_open = np.bincount(numbers[wanted], minlength=len(values)) > 0
    members = np.arange(len(values))
    checkpoints = checkpoints.under(_fingerprint(whole)) if checkpoints.folder else checkpoints
    try:
        for attempt in range(_ATTEMPTS):
            sampler, here = whole.pruned(members), checkpoints.under(attempt, members)
            try:
                for k, text in _attempt(sampler, is_open[members], dimensions, options, here):
                    number = members[k]
                    is_open[number] = False
                    for position in positions[starts[number] : starts[number + 1]]:
                        yield position, text
            except kernel.UnluckyError:
                pass
            if not len(members := np.flatnonzero(is_open)):
                return
    finally:
        wanted &= is_open[numbers]
    raise AirError("a coefficient has a pole at every point tried; check the kinematics and the fixed values")


def _fingerprint(sampler: Sampler) -> NDArray[np.uint64]:
    """Tells these outputs from any others, whatever program computes them."""
    chance = Chance(repr(sampler.field.symbols))
    for _ in range(_ATTEMPTS):
        prime = chance.prime(kernel.MAX_LANE_PRIME)
        try:
            return sampler.values(prime, chance.residues(len(sampler.field.symbols), prime).reshape(1, -1))
        except kernel.UnluckyError:
            continue
    return Chance().residues(2, kernel.MAX_LANE_PRIME)


def _attempt(
    sampler: Sampler, wanted: NDArray[np.bool_], dimensions: Sequence[int], options: Options, checkpoints: Checkpoints
) -> Texts:
    """Leaves out what an unlucky prime or line has given the wrong outline."""
    seed = str(checkpoints.array("seed", lambda: np.array(token_hex(16))))
    room, field = _room(options), Field(sampler.field.symbols)
    arrays = checkpoints.arrays("outline", lambda: find_outline(sampler, dimensions, Chance(seed), room).arrays())
    outline = Outline.of(arrays, field)
    layout = layout_of(outline)
    sampler = sampler.cleared(outline.denominators.clearing(sampler))
    sampler.progress.count("terms", int(layout.sizes.sum()))
    if options.method == "auto" and not options.scheduler and sampler.length * len(layout.exponents) > _FEW_STEPS:
        from air.melt.exact import predicted_seconds

        seconds = sampling_steps(sampler, layout) * _SECONDS_PER_STEP / options.threads
        if predicted_seconds(sampler.main.tape.length, layout.sizes, options.threads) < seconds:
            raise _ExactIsCheaperError
    yield from Reconstruction(sampler, outline, layout, run_here, room).texts(wanted, seed, checkpoints)
