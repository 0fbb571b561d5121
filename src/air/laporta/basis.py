"""The masters that the tree should end in, and the step from them to the masters of RESULTS."""

from collections.abc import Sequence
from dataclasses import replace

from air.family.integral import Integral
from air.reduce.pilot.selection import select
from air.reduce.request import Problem
from air.runtime import Runtime
from air.store.tree import Terms


def true_masters(
    problem: Problem, seeds: Sequence[Integral], runtime: Runtime
) -> tuple[list[Integral], list[Integral]]:
    """Return the masters of the IBP identities alone, and those that `air solve` ends in.

    A list of masters that is dependent is refused, and one that is short is reported.
    """
    alone = replace(problem, symmetries=False, masters=(), relations=())
    by_ibp = list(select(alone, seeds, runtime).masters)
    symmetric = problem.symmetries and any(family.momenta for family in problem.families.values())
    if not (symmetric or problem.masters or problem.relations):
        return by_ibp, by_ibp
    final = list(select(problem, seeds, runtime).masters)
    if problem.masters and (lacking := [master for master in final if master not in problem.masters]):
        runtime.progress.notice(
            f"the list of masters lacks {', '.join(map(str, lacking))}, which the results will hold"
        )
    return by_ibp, final


def change_of_basis(
    problem: Problem,
    by_ibp: Sequence[Integral],
    final: Sequence[Integral],
    runtime: Runtime,
) -> dict[Integral, Terms]:
    basis = {master: [(master, "1")] for master in by_ibp if master in final}
    if others := [master for master in by_ibp if master not in basis]:
        from air.reconstruct.table import reduce_targets

        masters = tuple(dict.fromkeys([*problem.masters, *final]))
        table = reduce_targets(replace(problem, masters=masters), others, runtime)
        basis |= {master: [(m, text.decode()) for m, text in terms] for master, terms in table.rows}
    return basis
