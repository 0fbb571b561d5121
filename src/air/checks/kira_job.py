"""Tests of what a job of Kira asks for: its preferred masters, its relations and its ranges."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from air.checks.claims import check_claims
from air.family.integral import Integral
from air.family.soundness import unsound
from air.reduce.pilot.independence import first_independent
from air.reduce.request import Request
from air.runtime import Runtime
from air.wording import listed


def checked_masters(request: Request, runtime: Runtime, notice: Callable[[str], None]) -> list[str]:
    """Return the texts of the masters that Kira would keep, and hold the relations against the identities.

    It leaves out each master that vanishes or reduces to those before it.
    """
    texts = dict(zip(request.masters, request.topology.document.get("masters", ()), strict=True))
    kept = first_independent(replace(request, masters=()), request.masters, Runtime()) if texts else []
    if left := [master for master in texts if master not in kept]:
        notice(f"preferred, but zero or dependent on the masters before: {listed(left)}")
    if relations := request.topology.relations:
        general = replace(request, masters=tuple(kept)).altered(relations=())
        check_claims(general, relations, "extra_relations", runtime, notice)
    return [texts[master] for master in kept]


def without_undefined(
    request: Request, integrals: Sequence[Integral], notice: Callable[[str], None]
) -> list[Integral]:
    """Leave out what a range holds only because Kira takes every propagator for a possible line."""
    undefined = dict(unsound(request.topology, integrals))
    for family, cause in dict.fromkeys((one.family, cause) for one, cause in undefined.items()):
        notice(f"the ranges of {family} pass over the integrals that are not defined, as {cause}")
    return [integral for integral in integrals if integral not in undefined]
