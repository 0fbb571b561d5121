"""The user's `relations`, against the identities and symmetries, and then against integration."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from air.checks.claims import check_claims
from air.errors import AirError
from air.family.integral import Integral
from air.family.topology import Combination
from air.reduce.pilot.selection import select
from air.reduce.request import Request
from air.runtime import Runtime
from air.wording import counted, listed

if TYPE_CHECKING:
    from air.checks.integration.comparison import Comparison

# The most relations that are integrated, and the most lines that they may have.
_MOST, _MOST_LINES = 16, 7


def require_true_relations(request: Request, runtime: Runtime) -> None:
    """Refuse a relation that integration or the identities contradict, and name those left undecided."""
    undecided = []
    for relation, found in _integrated(request, runtime):
        if not found:
            undecided.append(relation)
        elif found.fails:
            raise AirError(_contradiction(relation, found))
    if undecided:
        check_claims(request.altered(relations=()), undecided, "relations", runtime, runtime.progress.notice)


def false_relations(request: Request, runtime: Runtime) -> Iterator[tuple[Integral, str]]:
    """Yield an integral of each false relation, with the reason. Those left undecided get a notice."""
    outcomes = list(_integrated(request, runtime))
    for relation, found in outcomes:
        if found and found.fails:
            yield next(iter(relation)), _contradiction(relation, found)
    if undecided := [relation for relation, found in outcomes if not found]:
        runtime.progress.notice(
            f"relations: {counted(len(undecided), 'relation')} can be neither derived nor integrated, and "
            f"the results rest on your word; the first is that of {listed(undecided[0])}"
        )


def _contradiction(relation: Combination, found: Comparison) -> str:
    return (
        f"the relation of {listed(relation)} does not follow from the identities, and integration at {found} "
        "contradicts it; check the topology's relations"
    )


def _integrated(request: Request, runtime: Runtime) -> Iterator[tuple[Combination, Comparison | None]]:
    """Yield each relation that cannot be derived, with the outcome of its integration."""
    most = 0 if drops_integrals(request) else _MOST
    for place, relation in enumerate(_underived(request, runtime)):
        from air.checks.integration.comparison import compare

        is_small = place < most and all(one.sector.lines.bit_count() <= _MOST_LINES for one in relation)
        yield relation, compare(request.topology, relation) if is_small else None


def drops_integrals(request: Request) -> bool:
    """Return whether the user has set integrals to zero, as is done to look at a part of a reduction."""
    conditions = any(family.zero_conditions for family in request.families.values())
    return conditions or any(len(relation) == 1 for relation in request.topology.relations)


def _underived(request: Request, runtime: Runtime) -> Iterator[Combination]:
    """Yield the relations that a reduction without them does not take to zero."""
    if not (integrals := list({one: None for relation in request.topology.relations for one in relation})):
        return
    quiet = Runtime(threads=runtime.threads, memory=runtime.memory)
    selection = select(replace(request, masters=()).altered(relations=()), integrals, quiet)
    for relation in request.topology.relations:
        factors = [value.residue(selection.point, selection.prime) for value in relation.values()]
        if selection.value(list(relation), factors):
            yield relation
