"""Results against numerical integration, which shares no identity, zero or symmetry with the solver."""

from bisect import insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from air.algebra.coefficient import Coefficient
from air.algebra.rational import Rational
from air.checks.integration.comparison import Comparison, compare
from air.checks.integration.cuts import can_integrate
from air.checks.relations import drops_integrals
from air.family.integral import Integral, Sector
from air.family.zero import has_scale
from air.reconstruct.table import reduce_targets
from air.reduce.request import Request
from air.runtime import Runtime
from air.wording import listed

Terms = Sequence[tuple[Integral, Coefficient]]

# The most relations of each kind that are integrated, and the most lines that they may have.
_ZEROS, _ROWS, _SUPPLIED = (16, 7), (4, 4), (16, 7)
# Integrals over the cuts share their points, and are cheap. Few converge, so each sector offers several.
_CUT_ZEROS, _CUT_ROWS, _CUT_ZEROS_EACH = (256, 12), (16, 12), 16
_LONGEST_ROW = 2000


class Samples:
    """The simplest results of each sector that are zero, and the simplest other one that is short."""

    def __init__(self, request: Request) -> None:
        self._families = request.topology.named_families
        self.zeros: dict[Sector, list[Integral]] = {}
        self.rows: dict[Sector, tuple[Integral, Terms]] = {}

    def offer(self, target: Integral, terms: Terms) -> None:
        """Keep the result if it is among the first of its kind. The simplest results are to come first."""
        if not target.indices:
            return
        family = self._families[target.family]
        if not terms:
            kept = self.zeros.setdefault(target.sector, [])
            insort(kept, target, key=lambda one: (not can_integrate(family, one), one.rank))
            del kept[_CUT_ZEROS_EACH if family.cuts else 1 :]
        elif family.cuts and not can_integrate(family, target):
            return
        elif terms[0][0] != target and sum(len(one.packed) for _, one in terms) < _LONGEST_ROW:
            self.rows.setdefault(target.sector, (target, terms))


def integration_faults(
    request: Request, samples: Samples, supplied: Mapping[Integral, Sector], runtime: Runtime
) -> Iterator[tuple[Integral, str]]:
    """Yield the results that integration contradicts, with the reason.

    `supplied` has the masters of a cut that only the identities of a higher sector eliminate.
    """
    runtime.progress.stage("integrating")
    if supplied:
        yield from _supplied_faults(request, supplied, runtime)
    if drops_integrals(request):
        return
    families, advice = (
        request.topology.named_families,
        "; check the topology's relations" * bool(request.topology.relations),
    )
    zeros = [
        one
        for (name, lines), some in samples.zeros.items()
        if has_scale(families[name], lines)
        for one in some
    ]
    rows = dict(samples.rows.values())
    cut_zeros, cut_rows = ([one for one in some if families[one.family].cuts] for some in (zeros, rows))
    untested = dict.fromkeys(cut_zeros)
    for target in (*_smallest({*zeros} - {*cut_zeros}, *_ZEROS), *_smallest(cut_zeros, *_CUT_ZEROS)):
        if found := _integrate(request, target, ()):
            untested.pop(target, None)
        if found and found.fails:
            yield target, f"it is reduced to 0, but integration at {found} gives another value{advice}"
    if untested:
        runtime.progress.notice(
            f"some cut integrals, such as {next(iter(untested))}, are reduced to 0 although their sector has "
            "a scale, and integration neither confirms nor contradicts that"
        )
    for target in (*_smallest(rows.keys() - cut_rows, *_ROWS), *_smallest(cut_rows, *_CUT_ROWS)):
        if (found := _integrate(request, target, rows[target])) and found.fails:
            yield target, f"its result disagrees with integration at {found}{advice}"


def _smallest(integrals: Iterable[Integral], most: int, lines: int) -> Iterator[Integral]:
    ordered = sorted(integrals, key=lambda one: (one.sector.lines.bit_count(), one.rank + one.dots, one))
    return islice((one for one in ordered if one.sector.lines.bit_count() <= lines), most)


def _integrate(request: Request, target: Integral, terms: Terms) -> Comparison | None:
    field = request.field
    relation: dict[Integral, Rational] = {target: -field.one}
    for master, one in terms:
        coefficient = one.value.converted(field)
        parts = {master: field.one} if master.indices else request.definitions[master]
        for part, factor in parts.items():
            relation[part] = relation.get(part, field.zero) + coefficient * factor
    return compare(request.topology, relation)


def _supplied_faults(
    request: Request, supplied: Mapping[Integral, Sector], runtime: Runtime
) -> Iterator[tuple[Integral, str]]:
    tested = [] if drops_integrals(request) else list(_smallest(supplied, *_SUPPLIED))
    # A corner among the targets brings its sector's identities in.
    corners = [
        Integral(name, tuple(lines >> k & 1 for k in range(request.topology.sizes[name])))
        for name, lines in {supplied[master] for master in tested}
    ]
    plain = replace(request, masters=(), basis="laporta")
    quiet = Runtime(threads=runtime.threads, memory=runtime.memory)
    rows = dict(reduce_targets(plain, [*tested, *corners], quiet, done=corners).rows) if tested else {}
    for master, sector in supplied.items():
        lines = listed([k + 1 for k in sector.positions], 30)
        claim = f"only the identities of {sector.family} with the lines {lines} reduce {master}"
        found = _integrate(request, master, rows[master]) if master in rows else None
        if found and found.fails:
            yield master, f"{claim}, and integration at {found} contradicts that relation"
        elif found:
            runtime.progress.notice(f"{claim}; integration confirms that relation to {found.error:.0e}")
        else:
            runtime.progress.notice(f"{claim}; that relation could not be integrated")
