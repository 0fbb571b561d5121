"""The masters that the tree should end in, and the step from them to the masters of RESULTS."""

from collections.abc import Sequence
from dataclasses import replace

from air.family.integral import Integral
from air.reduce.pilot.selection import select
from air.reduce.request import Request
from air.runtime import Runtime
from air.store.tree import Terms


def true_masters(
    request: Request, seeds: Sequence[Integral], runtime: Runtime
) -> tuple[list[Integral], list[Integral]]:
    """Return the masters of the IBP identities alone, and those that `air solve` ends in.

    A list of masters that is dependent is refused, and one that is short is reported.
    """
    alone = replace(request, masters=()).altered(symmetries=False, relations=())
    by_ibp = list(select(alone, seeds, runtime).masters)
    symmetric = request.topology.symmetries and any(family.momenta for family in request.families.values())
    if not (symmetric or request.masters or request.topology.relations):
        return by_ibp, by_ibp
    final = list(select(request, seeds, runtime).masters)
    if request.masters and (lacking := [master for master in final if master not in request.masters]):
        runtime.progress.notice(
            f"the list of masters lacks {', '.join(map(str, lacking))}, which the results will hold"
        )
    return by_ibp, final


def change_of_basis(
    request: Request,
    by_ibp: Sequence[Integral],
    final: Sequence[Integral],
    runtime: Runtime,
) -> dict[Integral, Terms]:
    basis = {master: [(master, "1")] for master in by_ibp if master in final}
    if others := [master for master in by_ibp if master not in basis]:
        from air.reconstruct.table import reduce_targets

        table = reduce_targets(request.with_masters(final), others, runtime)
        basis |= {master: [(m, str(one)) for m, one in terms] for master, terms in table.rows}
    return basis
