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
from air.melt.sampled.apart.lifting import FitLifting, OutlineLifting
from air.melt.sampled.apart.splitting import Poles
from air.melt.sampled.plan import Plan, memory_for

# With one variable in the kinematics, partial fractions have as many terms as the numerator.
_LEAST_VARIABLES = 3
# In multiply-adds of a dense system: to interpolate and split a term, and one step of the tape.
_COST_OF_TERM, _COST_OF_STEP = 20_000, 2
_BYTES_PER_ENTRY = 8


class Survey:
    def __init__(self, plan: Plan, dimension: str) -> None:
        symbols, bounds = plan.sampler.field.symbols, plan.degree_bounds
        self._whole, self._poles = plan, Poles.of(symbols, bounds, dimension)
        place = bounds.variables.tolist().index(symbols.index(dimension))
        value = RandomPoints(f"{plan.seed} held").point(1, kernel.MAX_LANE_PRIME // 2)[0]
        self._plan = replace(
            plan,
            degree_bounds=bounds.holding(place, value),
            seed=f"{plan.seed} survey",
            runtime=plan.runtime.under("survey"),
        )
        self.ansatz = self._plan.ansatz()
        self.sizes = self.ansatz.sizes * (bounds.bounds[:, place] + 1)
        """How many terms each expanded numerator may have."""
        self.too_long = np.zeros(len(self.sizes), dtype=bool)
        """Those whose dense systems would cost more than their expanded numerators."""

    @staticmethod
    def suits(plan: Plan, dimension: str) -> bool:
        variables = [plan.sampler.field.symbols[k] for k in plan.degree_bounds.variables]
        return dimension in variables and len(variables) >= _LEAST_VARIABLES

    def texts(self, wanted: NDArray[np.bool_]) -> Iterator[tuple[int, bytes]]:
        """Yield the wanted outputs, except those that are too long, or unlucky."""
        plan, threads = self._whole, self._whole.runtime.threads
        # A resumed run wants fewer, but must have the same rounds to find them in its checkpoints.
        surveyed = wanted | plan.runtime.checkpoints.array("surveyed", wanted.copy)
        outlining = OutlineLifting(self._poles.in_kinematics(), self._plan.degree_bounds, threads)
        outlines = dict(self._plan.texts(self.ansatz, outlining, surveyed))
        self.ansatz.forget("grid", "exponents", "masks", "native")

        lifting, members = (
            FitLifting(self._poles, plan.degree_bounds, threads, outlines),
            np.arange(len(wanted)),
        )
        unknowns = lifting.unknowns(members.tolist(), 0)
        plan.runtime.progress.count("terms of outlines", int(unknowns.sum()))
        memory = _BYTES_PER_ENTRY * threads * unknowns**2
        self.too_long = (memory > memory_for(plan.runtime, "for dense systems") * 3 // 4) | (
            unknowns.astype(float) ** 3 / 3
            > self.sizes * float(_COST_OF_TERM + _COST_OF_STEP * plan.sampler.length)
        )
        fitted = np.isin(members, list(outlines)) & ~self.too_long
        ansatz = lifting.ansatz(members, unknowns * fitted)
        yield from plan.texts(ansatz, lifting, wanted & fitted, int((memory * fitted).max()))
