"""What melting will cost, from the degree bounds of the outputs and a short timing of the tape."""

from dataclasses import replace
from math import ceil, log2
from time import thread_time
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct.costs import STEPS_PER_TERM, fitting_steps
from air.reconstruct.expanded.interpolation import Ansatz, RowAnsatz
from air.reconstruct.expanded.lifting import BYTES_TO_EXPAND, bytes_per_term, text_per_term
from air.runtime.progress import Progress
from air.runtime.resources import peak_memory, resident
from air.sample.sampler import Exponents, Functions, Numbers, Residues

_PROBES = 12
# The point of the probes has this prime for its denominator.
_BASE = 1009
_BITS_PER_PRIME, _SLACK_BITS, _MOST_PROBING_PRIMES = 49.9, 8, 256
# A grid whose degrees span a larger box is judged by a coarser one.
_LARGEST_BOX = 4e6
# These are fitted to the hexa-box, the pentabox, the double pentagon and topo5, at ranks 3 to 5. An outline's
# terms go as a power of its numerator's, which falls by so much for each variable beyond the first.
_OUTLINE_SHARE, _SHRINKING = 1.05, 1 / 12
_POINTS_PER_TERM = 1.9
# In steps: an outline's blocks, by the square and the cube of its terms; and a step modulo a short prime.
_STEPS_PER_SQUARE, _STEPS_PER_CUBE, _SHORT_STEP = 20, 1e-3, 0.5
# On one thread: to split a term of the survey, to print and check a number, and to expand a term.
_SECONDS_TO_SPLIT, _SECONDS_TO_SPELL, _SECONDS_TO_EXPAND = 1e-6, 1e-6, 6e-7
# Each further prime of the expanded numerators takes about this share of a fit, as measured on topo5.
_SHARE_OF_PRIME = 0.5
_LEEWAY = 1.6
_BYTES_PER_NUMBER = 60


class Forecast(NamedTuple):
    tape: int
    samples: int
    memory: int
    seconds: float


def sampling_steps(functions: Functions, ansatz: Ansatz) -> int:
    """Return the multiply-adds of one prime, as the tape is pruned along the grid.

    A few chunks stand for all.
    """
    chunks = ansatz.chunks(functions.length)
    probes = chunks[:: -(-len(chunks) // 4)]
    lengths = [functions.pruned(ansatz.wanted(chunk)).length for chunk in probes]
    interpolation = STEPS_PER_TERM * int(ansatz.sizes.sum()) + ansatz.solving_steps
    return int(np.mean(lengths)) * len(ansatz.exponents) + interpolation


def seconds_per_step(functions: Functions) -> float:
    rng, alone = RandomPoints(), replace(functions, threads=1, progress=Progress(), clearing=None)
    prime, count = rng.prime(kernel.MAX_LANE_PRIME), 32 * max(1, 10**6 // (functions.length + 1000))
    points = rng.residues(count * len(functions.field.symbols), prime).reshape(count, -1)
    began = thread_time()
    alone.sample(
        prime, points, np.zeros(len(functions), dtype=np.uint32), np.zeros((1, count // 8), dtype=np.uint8)
    )
    return (thread_time() - began) / (count * (alone.length + 1000))


def _small_values(functions: Functions) -> list[fmpq | None]:
    """Return the outputs at a rational point whose coordinates are all near -1."""
    rng, count = RandomPoints(), len(functions.field.symbols)
    point, images, texts = rng.point(count, _BASE // 2), dict[int, Residues](), [b""] * len(functions)
    for _ in range(_MOST_PROBING_PRIMES + 1):
        prime = rng.prime(kernel.MAX_LANE_PRIME)
        at = [(step - 5 * _BASE // 4) * pow(_BASE, -1, prime) % prime for step in point]
        try:
            images[prime] = functions.values(prime, np.array([at], dtype=np.uint64))
        except kernel.UnluckyError:
            point, images = rng.point(count, _BASE // 2), {}
        if len(images) > 1 and (len(images) - 1).bit_count() == 1:
            texts = kernel.fractions(list(images), np.stack(list(images.values())), 1)
        if all(texts):
            break
    return [fmpq(text.decode()) if text else None for text in texts]


def primes_needed(functions: Functions) -> Numbers:
    """Estimate the primes for each polynomial output.

    Near the unit circle it is about as large as its largest coefficient.
    """
    primes = []
    for value in _small_values(functions):
        if value is None:
            primes.append(_MOST_PROBING_PRIMES // 2)
            continue
        content = int(value.q)
        while content % _BASE == 0:
            content //= _BASE
        height = log2(abs(int(value.p)) * content or 1) - log2(int(value.q))
        primes.append(ceil((max(height, log2(content)) + _SLACK_BITS) / _BITS_PER_PRIME))
    return np.array(primes)


def _coarsened(ansatz: Ansatz) -> tuple[Ansatz, float]:
    """Return an ansatz whose grid is quickly built, and for how many points each of its points stands."""
    count = ansatz.weights.shape[1]
    step = ((ansatz.bounds[:, :count].max(axis=0) + 1.0).prod() / _LARGEST_BOX) ** (1 / count)
    if step <= 1 or isinstance(ansatz, RowAnsatz):
        return ansatz, 1
    # A point stands for a cell around it, so the region reaches half a step beyond the bounds on each side.
    margins = (ansatz.weights.sum(axis=1) + 1) / 2
    bounds = np.maximum(np.rint((ansatz.bounds + margins) / step - margins), 0)
    return replace(ansatz, bounds=bounds.astype(np.int32)), step**count


def survey_forecast(
    functions: Functions, ansatz: Ansatz, powers: Exponents, memory: int, expands: bool
) -> tuple[Forecast, Forecast]:
    """Predict the least and the most for the way through outlines, whose sizes only the survey can tell.

    `ansatz` is that of the survey, and each numerator has so many powers of the dimension.
    """
    from air.reconstruct.apart.short_primes import suits_short_primes

    sliced, held = functions.progress.counts.get("samples", 0), resident()
    variables = ansatz.variables if isinstance(ansatz, RowAnsatz) else ansatz.weights.shape[1]
    step = _SHORT_STEP if suits_short_primes(functions, ansatz) else 1
    ansatz, scale = _coarsened(ansatz)
    sizes = ansatz.sizes * scale
    terms = _OUTLINE_SHARE * sizes ** max(1 - _SHRINKING * (variables - 1), 0.5)
    points, numbers = np.ceil(_POINTS_PER_TERM * terms).astype(np.intp), float(terms @ powers)
    primes = 1 + _SHARE_OF_PRIME * (sum(_probed_primes(functions, ansatz.sizes * powers)) / 2 - 1)

    fitting = fitting_steps(functions, points, powers) + terms**2 @ (
        _STEPS_PER_SQUARE + _STEPS_PER_CUBE * terms
    )
    steps = step * scale * sampling_steps(functions, ansatz) + primes * fitting
    seconds = steps * seconds_per_step(functions) + sizes.sum() * _SECONDS_TO_SPLIT
    seconds += primes * numbers * _SECONDS_TO_SPELL + expands * (sizes @ powers) * _SECONDS_TO_EXPAND
    samples = len(ansatz.exponents) * scale + primes * int((points * powers).max())
    arrays = max(sizes.sum() * bytes_per_term(2), numbers * _BYTES_PER_NUMBER)
    arrays += expands * (sizes * powers).max() * functions.threads * BYTES_TO_EXPAND
    least, most = (
        Forecast(
            functions.main.code.length,
            sliced + round(samples * leeway),
            max(peak_memory(), held + min(round(arrays * leeway), memory)),
            seconds * leeway / functions.threads,
        )
        for leeway in (1 / _LEEWAY, _LEEWAY)
    )
    return least, most


def _probed_primes(functions: Functions, sizes: NDArray[np.int64]) -> tuple[float, int]:
    """Return the mean and the most primes of a few numerators, each of which stands for as many terms."""
    by_size = np.argsort(sizes, kind="stable")
    ends = np.cumsum(sizes[by_size])
    probes, weights = np.unique(
        np.searchsorted(ends, int(ends[-1]) * np.arange(1, _PROBES + 1) / _PROBES), return_counts=True
    )
    primes = primes_needed(functions.pruned(by_size[probes]))
    return float(np.average(primes, weights=weights)), int(primes.max())


def forecast(functions: Functions, ansatz: Ansatz, memory: int) -> Forecast:
    """Predict the cost of sampling. `functions` are the numerators."""
    sliced = functions.progress.counts.get("samples", 0)
    ansatz, scale = _coarsened(ansatz)
    mean, most = _probed_primes(functions, ansatz.sizes)
    # The last few coefficients take the whole grid, and much of the tape.
    rounds = (mean + most) / 2

    terms = round(int(ansatz.sizes.sum()) * scale)
    arrays = terms * (bytes_per_term(ceil(mean)) + text_per_term(ceil(mean)))
    # Each further pass runs much of the tape again.
    rounds *= scale * (ceil(terms * bytes_per_term(ceil(mean)) / memory) + 1) / 2
    seconds = rounds * sampling_steps(functions, ansatz) * seconds_per_step(functions) / functions.threads
    # Threads share the slots of a graph.
    copies = functions.threads // 8 + 1 if functions.main.program.graph else 4 * functions.threads
    slots = 64 * functions.main.code.slots * copies
    peak = max(peak_memory(), resident() + min(slots + arrays, memory))
    return Forecast(functions.main.code.length, sliced + round(rounds * len(ansatz.exponents)), peak, seconds)
