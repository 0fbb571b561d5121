"""The expanded form by way of partial fractions, which with many scales takes far fewer samples."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct.apart.splitting import Poles
from air.reconstruct.budget import room
from air.reconstruct.expanded.lifting import BYTES_TO_EXPAND, runs
from air.reconstruct.expanded.plan import Plan

_FIRST_PRIMES, _MOST_PRIMES = 8, 2048
_MOST_TERMS = 1 << 23


def expanded(
    texts: Iterable[tuple[int, bytes]], plan: Plan, poles: Poles, sizes: NDArray[np.int64]
) -> Iterator[tuple[int, bytes]]:
    """Yield the outputs expanded, to about so many terms each, in order, so that targets complete."""
    waiting = sorted(texts)
    members = np.array([member for member, _ in waiting], dtype=np.intp)
    below, alphabet, rng = plan.degree_bounds.denominators, poles.alphabet(), RandomPoints()
    spelling = below.spelling(poles.symbols, [1] * len(poles.symbols))
    terms = min(room(plan.runtime) // BYTES_TO_EXPAND, _MOST_TERMS) + 1
    for run in runs(sizes[members], terms):
        run, primes = run[np.argsort(-sizes[members[run]], kind="stable")], _FIRST_PRIMES
        while len(run) and primes <= _MOST_PRIMES:
            plan.runtime.progress.stage("lifting")
            some, prime = members[run], rng.prime(kernel.MAX_LANE_PRIME)
            check = kernel.TextEvaluator(poles.symbols, rng.point(len(poles.symbols), prime), prime)
            powers = (
                poles.orders[some].tolist(),
                below.rows[some].tolist(),
                below.monomials[some].clip(0).tolist(),
            )
            jobs = list(zip([waiting[k][1] for k in run.tolist()], *powers, strict=True))
            drawn = [rng.prime(kernel.MAX_LANE_PRIME) for _ in range(primes)]
            found = alphabet.expand(jobs, spelling, drawn, check, plan.runtime.threads)
            yield from ((member, text) for member, text in zip(some.tolist(), found, strict=True) if text)
            run, primes = run[[not text for text in found]], 4 * primes
