"""What is known of some outputs before their numerators are sought, and the passes that then find these."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from air.algebra.random_points import RandomPoints
from air.reconstruct.budget import TEXT_SHARE, notice_excess, room
from air.reconstruct.costs import MANY_VARIABLES
from air.reconstruct.expanded import resuming
from air.reconstruct.expanded.degree_bounds import DegreeBounds, find_degree_bounds, joint_bounds
from air.reconstruct.expanded.interpolation import Ansatz
from air.reconstruct.expanded.lifting import Lifting
from air.reconstruct.expanded.prunings import Prunings
from air.reconstruct.expanded.reconstruction import Reconstruction, is_tight
from air.runtime import Runtime
from air.runtime.array_file import Arrays
from air.runtime.seed import next_seed
from air.sample.sampler import Functions, distinct_rows


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Holds the numerators as `functions`, with what is known of their terms."""

    functions: Functions
    degree_bounds: DegreeBounds
    runner: resuming.SavingRunner
    seed: str
    runtime: Runtime

    def under(self, part: object) -> Plan:
        """Return the plan for a part of the work, with random numbers and checkpoints of its own."""
        return replace(self, seed=f"{self.seed} {part}", runtime=self.runtime.under(part))

    def ansatz(self) -> Ansatz:
        """Find the terms that the expanded numerators may have."""
        sparse = None
        if len(self.degree_bounds.variables) >= MANY_VARIABLES:
            from air.reconstruct.expanded.sparse import find_sparse_ansatz

            rounds = resuming.resumed_rounds(self.runner, self.runtime.checkpoints)
            rng, memory = RandomPoints(f"{self.seed} support"), memory_for(self.runtime, "for the support")
            sparse = find_sparse_ansatz(self.functions, self.degree_bounds, rounds, rng, memory)
        return sparse or self.dense_ansatz()

    def dense_ansatz(self) -> Ansatz:
        """Return the ansatz of all terms within the bounds on single variables and on sets of them."""
        memory, checkpoints = memory_for(self.runtime, "for joint bounds"), self.runtime.checkpoints

        def bounded(functions: Functions) -> Arrays:
            rng = RandomPoints(f"{self.seed} bounds")
            weights, joint = joint_bounds(functions, self.degree_bounds, rng, memory)
            return {"weights": weights, "bounds": joint}

        self.runtime.progress.stage("degrees")
        found = resuming.resumed_slices(bounded, self.functions, memory, checkpoints.under("joint bounds"))
        distinct, shapes = distinct_rows(found["bounds"])
        return Ansatz(
            found["weights"],
            self.degree_bounds.printed,
            distinct,
            shapes.astype(np.uint32),
            threads=self.runtime.threads,
        )

    def texts(
        self, ansatz: Ansatz, lifting: Lifting, wanted: NDArray[np.bool_], reserved: int = 0
    ) -> Iterator[tuple[int, bytes]]:
        """Yield the wanted outputs, except those to which an unlucky prime or line has given wrong bounds.

        So many bytes are `reserved` for the lifting.
        """
        runtime = self.runtime
        ansatz.forget("masks")
        memory = memory_for(runtime, "for passes", ansatz.grid_bytes)
        memory = max(memory - reserved, memory // 4) * (TEXT_SHARE - 1) // TEXT_SHARE
        notice_excess(runtime, "the tape with its grid")
        rounds = resuming.resumed_rounds(self.runner, runtime.checkpoints, is_tight(ansatz, lifting, memory))
        # A resumed run must have the same rounds, whatever its threads.
        threads = runtime.checkpoints.array(
            "threads", lambda: np.array(1 if runtime.scheduler else runtime.threads)
        )
        reconstruction = Reconstruction(self.functions, lifting, ansatz, rounds, memory, int(threads))
        return resuming.resumed_passes(reconstruction, wanted, self.seed, runtime.checkpoints)


def memory_for(runtime: Runtime, purpose: str, counted: int = 0) -> int:
    """Return the room for a stage. It decides how the work is cut, so a resumed run takes the old one."""
    checkpoints = runtime.checkpoints.under(runtime.memory)
    return int(checkpoints.array(purpose, lambda: np.array(room(runtime, counted))))


@contextmanager
def planned(
    functions: Functions, outputs: NDArray[np.uint32], dimensions: Sequence[int], runtime: Runtime
) -> Iterator[Plan]:
    """Find the denominators and the degrees. A cluster stays connected while the plan is in use."""
    seed = str(runtime.checkpoints.array("seed", lambda: np.array(next_seed())))
    memory = memory_for(runtime, "for slices")

    def bounded(functions: Functions) -> Arrays:
        return resuming.bounds_to_arrays(
            find_degree_bounds(functions, dimensions, RandomPoints(seed), memory)
        )

    arrays = resuming.resumed_slices(bounded, functions, memory, runtime.checkpoints.under("degree bounds"))
    bounds = resuming.bounds_from_arrays(arrays, functions.field)
    clearing = bounds.denominators.clearing(functions)
    functions = functions.cleared(clearing)
    with ExitStack() as stack:
        runner: resuming.SavingRunner = partial(resuming.run_here, Prunings(functions))
        if runtime.scheduler:
            from air.reconstruct.cluster.client import cluster_for

            runtime.progress.stage("connecting")
            runner = stack.enter_context(cluster_for(runtime, functions.main.program, outputs, clearing)).run
        yield Plan(functions, bounds, runner, seed, runtime)
