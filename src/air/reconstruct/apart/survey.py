"""Partial fractions in two steps, of which neither sees a whole expanded numerator.

The survey holds d at one value. That leaves a share of the terms, and their splitting shows each
coefficient's outline in the kinematics. Then only the numbers of these outlines are fitted.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct import costs
from air.reconstruct.apart.lifting import FitLifting, OutlineLifting
from air.reconstruct.apart.short_primes import with_short_primes
from air.reconstruct.apart.splitting import Poles
from air.reconstruct.expanded.plan import Plan, memory_for
from air.sample.sampler import Exponents


def holding(plan: Plan, dimension: str) -> tuple[Plan, Exponents]:
    """Return the plan at one value of the dimension, and how many powers of it each numerator may have."""
    bounds = plan.degree_bounds
    place = bounds.variables.tolist().index(plan.functions.field.symbols.index(dimension))
    value = RandomPoints(f"{plan.seed} held").point(1, kernel.MAX_SHORT_PRIME // 2)[0]
    held = replace(plan.under("survey"), degree_bounds=bounds.holding(place, value))
    return held, bounds.bounds[:, place] + 1


class Survey:
    def __init__(self, plan: Plan, dimension: str) -> None:
        self._whole, self.poles = plan, Poles.of(plan.functions.field.symbols, plan.degree_bounds, dimension)
        self._plan, powers = holding(plan, dimension)
        self.ansatz = self._plan.ansatz()
        self.sizes = self.ansatz.sizes * powers
        """How many terms each expanded numerator may have."""
        self.too_long = np.zeros(len(self.sizes), dtype=bool)
        """Those whose dense systems would cost more than their expanded numerators."""

    def texts(self, wanted: NDArray[np.bool_], order: kernel.BlockOrder) -> Iterator[tuple[int, bytes]]:
        """Yield the wanted outputs, except those that are too long, or unlucky."""
        plan, threads = self._whole, self._whole.runtime.threads
        # A resumed run wants fewer, but must have the same rounds to find them in its checkpoints.
        surveyed = wanted | plan.runtime.checkpoints.array("surveyed", wanted.copy)
        outlining = OutlineLifting(self.poles.in_kinematics(), self._plan.degree_bounds, threads)
        held, ansatz = self._plan, self.ansatz
        if order == kernel.BlockOrder.BY_SIZE:  # the first attempt on a processor
            held, ansatz = with_short_primes(held, ansatz)
        outlines = dict(held.texts(ansatz, outlining, surveyed))
        for one in ansatz, self.ansatz:
            one.forget("grid", "exponents", "masks", "native")

        memory = memory_for(plan.runtime, "for dense systems") // 2 // threads
        rng = RandomPoints(f"{plan.seed} fit")
        lifting = FitLifting(self.poles, plan.degree_bounds, plan.functions, outlines, order, memory, rng)
        members = np.arange(len(wanted))
        demands = lifting.demands(members)
        plan.runtime.progress.count("terms of outlines", int(demands.terms.sum()))
        expanded = costs.expanded_cost(self.sizes, plan.functions.length)
        self.too_long = (demands.memory > memory) | (demands.cost > expanded)
        if self.too_long.any():
            for member in np.flatnonzero(self.too_long).tolist():
                del outlines[member]
            demands = lifting.demands(members)
        if (wanted := wanted & np.isin(members, list(outlines))).any():
            ansatz, reserved = lifting.ansatz(members, demands), int(demands.memory.max()) * threads
            yield from plan.under(order.name).texts(ansatz, lifting, wanted, reserved)
