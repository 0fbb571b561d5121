"""What melting will cost, from the outline of the outputs and a short timing of the tape."""

from time import thread_time
from typing import NamedTuple

import numpy as np

from air import kernel
from air.algebra.chance import Chance
from air.melt.interpolation import Layout
from air.melt.sampled import bytes_per_term
from air.melt.sampler import Sampler
from air.progress import Progress

# Interpolating and printing a term takes about as long as this many multiply-adds of the tape.
_STEPS_PER_TERM = 400
# Most tables need one or two primes; nothing short of lifting tells which.
_PRIMES = 2


class Forecast(NamedTuple):
    tape: int
    samples: int
    memory: int
    seconds: float


def sampling_steps(sampler: Sampler, layout: Layout) -> int:
    """The multiply-adds of one prime, as the tape is pruned along the grid. A few of the chunks stand for all."""
    chunks = layout.chunks(sampler.length)
    probes = chunks[:: -(-len(chunks) // 4)]
    lengths = [sampler.pruned(layout.wanted(chunk)).length for chunk in probes]
    return int(np.mean(lengths)) * len(layout.exponents) + _STEPS_PER_TERM * int(layout.sizes.sum())


def seconds_per_step(sampler: Sampler) -> float:
    chance, alone = Chance(), Sampler(sampler.main, 1, Progress())
    prime, count = chance.prime(kernel.MAX_LANE_PRIME), 32 * max(1, 10**6 // (sampler.length + 1000))
    points = chance.residues(count * len(sampler.field.symbols), prime).reshape(count, -1)
    began = thread_time()
    alone.sample(prime, points, np.zeros(len(sampler), dtype=np.uint32), np.zeros((1, count // 8), dtype=np.uint8))
    return (thread_time() - began) / (count * (alone.length + 1000))


def forecast(sampler: Sampler, layout: Layout, memory: int) -> Forecast:
    terms = int(layout.sizes.sum())
    fixed = 32 * sampler.length + 256 * sampler.main.tape.slots * sampler.threads + 256 * len(sampler)
    return Forecast(
        sampler.length,
        _PRIMES * len(layout.exponents),
        fixed + min(terms * bytes_per_term(_PRIMES), memory),
        _PRIMES * sampling_steps(sampler, layout) * seconds_per_step(sampler) / sampler.threads,
    )
