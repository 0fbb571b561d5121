"""The masters that FIRE would choose, and the relations that its symmetries and rules put between them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import mul
from typing import Any

from air.algebra.printing import coefficient_text
from air.algebra.sparse import accumulate
from air.checks.claims import check_claims
from air.dropin.fire.checks import doubts, keeps_identities
from air.family.integral import Integral, Sector
from air.family.masks import corner, highest
from air.family.topology import Combination
from air.formats.read.fire_job.job import FAMILY, Job
from air.formats.read.fire_job.symmetries import Indices, Sum, Symmetry
from air.formats.read.topology import build_topology
from air.reduce.pilot.independence import first_independent, integrals_up_to
from air.reduce.pilot.selection import select
from air.reduce.request import Request
from air.runtime import Runtime
from air.wording import listed


def in_masters_of_fire(job: Job, targets: Collection[Integral], runtime: Runtime) -> Request:
    """Return the request that reduces `targets`, none of which vanishes, as FIRE does.

    A symmetry acts on the span of the masters, so their own images are all the relations that it gives.
    """
    tops = highest(target.sector.lines for target in targets)
    while True:
        request = build_topology(job.document(tops), source=str(job.config.path), symbols=job.field.symbols)
        selection = select(request, [Integral(FAMILY, corner(top, job.start.size)) for top in tops], runtime)
        basis = selection.basis
        images, rules = list(_images(job, basis)), list(_rules(job, tops))
        reached = {one.sector.lines for row in (*(row for *_, row in images), *rules) for one in row}
        if (wider := highest([*tops, *reached])) == tops:
            break
        tops = wider

    for doubt in doubts(job, tops):
        runtime.progress.notice(doubt)
    holds = keeps_identities(job, selection)
    false = dict.fromkeys(symmetry.where for symmetry, master, _ in images if not holds(symmetry, master))
    if false:
        runtime.progress.notice(
            f"refused, and not used, for contradicting the identities: {listed(false, 5)}. "
            "Was that file made for other masses or kinematics?"
        )
    relations = [row for symmetry, _, row in images if symmetry.where not in false]
    if rules:
        source = listed(job.config.files["rules"])
        check_claims(_given(request, relations, []), rules, source, runtime, runtime.progress.notice)
    relations = rules + relations

    forced = [*job.masters, *(Integral(FAMILY, term) for rule in job.rules for term in rule.right)]
    ruled = {Integral(FAMILY, rule.left) for rule in job.rules}
    candidates = _candidates(job, basis, [*job.preferred, *forced, *ruled])
    forced = [one for one in forced if _is_under(one, tops) and not job.vanishes(one) and one not in ruled]
    candidates = sorted(dict.fromkeys(forced + candidates), key=ruled.__contains__)
    if not relations and not job.masters and set(candidates) == set(basis):
        return request
    masters = first_independent(_given(request, relations, []), candidates, runtime)
    if dependent := [one for one in dict.fromkeys(forced) if one not in masters]:
        runtime.progress.notice(f"named as masters by #rules or #masters, but reducible: {listed(dependent)}")
    if job.masters:
        if unlisted := [one for one in masters if one not in job.masters]:
            runtime.progress.notice(f"{job.config.masters} lacks {listed(unlisted)}, so no part drops these")
        first, last = job.config.kept_masters
        dropped = set(job.masters) - set(job.masters[first - 1 : last])
        relations += [{one: job.field.one} for one in masters if one in dropped]
        masters = [one for one in masters if one not in dropped]
    return _given(request, relations, masters)


def _given(request: Request, relations: Sequence[Combination], masters: Sequence[Integral]) -> Request:
    """Add relations and masters to a request, without reading its family again."""
    sums = (
        "+".join(f"({coefficient_text(x)})*{integral}" for integral, x in one.items()) for one in relations
    )
    keys = {"masters": list(map(str, masters)), "relations": list(sums)}
    document = {**request.topology.document, **{key: texts for key, texts in keys.items() if texts}}
    return replace(request, masters=tuple(masters)).altered(document=document, relations=tuple(relations))


def _is_under(integral: Integral, tops: Collection[int]) -> bool:
    return any(not integral.sector.lines & ~top for top in tops)


def _rules(job: Job, tops: Collection[int]) -> Iterator[Combination]:
    for rule in job.rules:
        left = Integral(FAMILY, rule.left)
        if _is_under(left, tops) and not job.vanishes(left) and (relation := _relation(job, *rule)):
            yield relation


def _images(job: Job, basis: Iterable[Integral]) -> Iterator[tuple[Symmetry, Integral, Combination]]:
    """Yield each symmetry with each master that it changes, and the relation that this gives."""
    for master in basis:
        lines = master.sector.lines
        for symmetry in job.symmetries:
            if symmetry.holds_in(lines):
                image = symmetry.image(master.indices)
                is_inside = all(_is_under(Integral(FAMILY, indices), [job.lines]) for indices in image)
                if is_inside and (relation := _relation(job, master.indices, image)):
                    yield symmetry, master, relation


def _relation(job: Job, left: Indices, right: Sum) -> Combination:
    """Return the difference of the two sides, without the integrals that vanish."""
    difference = dict(right)
    accumulate(difference, -job.field.one, {left: job.field.one})
    terms = ((Integral(FAMILY, indices), value) for indices, value in difference.items())
    return {integral: value for integral, value in terms if not job.vanishes(integral)}


def _candidates(job: Job, basis: Collection[Integral], named: Iterable[Integral]) -> list[Integral]:
    """List, in FIRE's order, enough integrals of each sector to hold the masters that FIRE leaves there.

    It prefers every integral that the job has `named`, but only within the integral's own sector.
    """
    depths: dict[Sector, int] = {}
    for master in basis:
        depths[master.sector] = max(depths.get(master.sector, 0), master.dots + master.rank)
    preferred: dict[Sector, set[Integral]] = {}
    for integral in named:
        preferred.setdefault(integral.sector, set()).add(integral)
    candidates = []
    for sector in sorted(depths, key=lambda one: (one.lines.bit_count(), one.lines in job.mapped, one.lines)):
        first = preferred.get(sector) or _by_pos_pref(job, sector, depths[sector])
        others = set(integrals_up_to(sector, job.start.size, depths[sector])) - first
        order = _order_in(job, sector)
        candidates += sorted(first, key=order) + sorted(others, key=order)
    return candidates


def _by_pos_pref(job: Job, sector: Sector, depth: int) -> set[Integral]:
    """Return what `#pos_pref` prefers in a sector. FIRE does not apply it to the last of its sectors."""
    most = job.config.pos_pref
    if not depth or sector.lines == job.lines:
        return set()
    return {
        one
        for one in integrals_up_to(sector, job.start.size, abs(most))
        if (not one.rank and max(one.indices) <= most if most > 0 else not one.dots)
    }


def _order_in(job: Job, sector: Sector) -> Callable[[Integral], Any]:
    """Return FIRE's sort key within a sector, easiest first."""
    if matrix := job.start.orderings.get(sector.lines):
        return lambda one: [
            sum(map(mul, row, (index - 1 if index > 0 else -index for index in one.indices)))
            for row in matrix
        ]
    return lambda one: (one.dots + one.rank, one.rank, one.indices)
