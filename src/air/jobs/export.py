"""The results of a directory, or the equations behind them, for another program."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import TYPE_CHECKING

from air.algebra.coefficient import checked_symbol
from air.algebra.legs import Legs
from air.algebra.shared import Shared
from air.errors import AirError
from air.family.integral import Integral, Row
from air.formats.write.listing import Listing, Spelled, Terms, whole, with_short_forms
from air.formats.write.tables import table_text
from air.jobs.paper.masks import named_results
from air.jobs.source import in_remembered_basis
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.store import Results, needed_stages
from air.store.directory import Directory
from air.store.map_file import integral_from_text
from air.wording import listed

if TYPE_CHECKING:
    from fractions import Fraction

    from air.jobs.rewrite import Rewriting
    from air.reduce.request import Request
    from air.store.grades import Graded


MOST_VANISHING = 1_000_000
WITH_PATTERNS = ("form", "tablebase", "mathematica")
WITH_STAGES = ("form", "mathematica", "maple", "json")
_MANY_VANISHING = 10_000
_PATTERNS = "`air export` with --zeros patterns gives FORM and Mathematica a few rules for them"


def table(
    store: Results,
    format: str,
    chosen: tuple[Request, Sequence[Integral]] | None,
    rewriting: Rewriting | None,
    runtime: Runtime,
    patterns: bool = False,
) -> Iterator[str]:
    """Return the text of the table, piece by piece: of the `chosen` targets, or else of all.

    With `patterns`, these stand for the integrals that vanish in whole sectors.
    """
    targets, progress = chosen[1] if chosen else None, runtime.progress
    short = chosen[0].short if chosen else store.record.state.get("short", ())
    progress.stage("listing the results")
    tops = _zero_tops(store.request) if patterns else {}
    listing = listing_of(store, targets, progress, format not in ("json", "latex"), tops)
    if (
        rewriting
        and rewriting.at
        and (special := _where_degenerate(listing, store, targets, rewriting.at, runtime))
    ):
        listing = special
    elif store.record.is_staged and (rewriting or format not in WITH_STAGES):
        listing = _multiplied_out(listing, store, targets, rewriting.at if rewriting else {}, runtime)
    elif store.record.is_staged:
        listing = _with_stages(listing, store)
    if rewriting:
        from air.jobs.rewrite import rewritten

        listing = rewritten(listing, rewriting, store.request.topology, runtime.threads, progress.notice)
    listing, added = listing._replace(legs=Legs.of(store.record.topology)), store.record.added
    if format == "tablebase":
        for family, count in added.items():
            size = store.record.sizes[family]
            progress.notice(
                f"{family} is stored with {size} indices, the last {count} for added numerators: look "
                f"one with {size - count} up by `id {family}(?a) = tab{family}(?a{',0' * count});`"
            )
    elif format != "latex":
        # A rule that matches nothing does no harm, but each entry of JSON counts as a target.
        listing = _also_short(listing, {name: added[name] for name in short} if format == "json" else added)
    return table_text(format, listing, progress.notice, store.request if format == "feyncalc" else None)


def _also_short(listing: Listing, added: Mapping[str, int]) -> Listing:
    short = [(name, tuple(signs[: -added[name]])) for name, signs in listing.zeros if added.get(name)]
    zeros = list(dict.fromkeys([*listing.zeros, *short]))
    return listing._replace(rows=with_short_forms(listing.rows, added), zeros=zeros) if added else listing


def listing_of(
    store: Results,
    targets: Sequence[Integral] | None,
    progress: Progress,
    zeros: bool,
    tops: Mapping[str, Sequence[int]],
) -> Listing:
    """Return the table, whose rows are read as they are written out, one at a time.

    A range of targets holds no vanishing integral, but an amplitude does: `zeros` adds rows for them. An
    integral whose lines all lie in one of its family's `tops` gets no row, but is matched by a pattern.
    """
    from air.store.grades import graded

    names = _names(store, targets)
    grades, sums = graded(names)
    vanishing: Graded = {}
    if targets is None:
        if not names and isinstance(store, Directory):
            raise AirError(f"{store.path.absolute()} holds no results yet: `air status` says what to run")
        if isinstance(store, Directory) and (left := len(store.statuses) - len(names)):
            progress.notice(f"{left:,} of the targets are not reduced yet, and are left out")
        elif zeros:
            vanishing = _vanishing(store.request, grades, tops, progress)
    masters, sizes = store.masters, store.record.sizes

    def rows() -> Iterator[tuple[str, Terms]]:
        names, nothing = [*_unmatched(grades, tops), *sums], whole(Shared())
        progress.stage("export", len(names))
        yield from zip(_unmatched(vanishing, tops), repeat(nothing))
        for name, terms in named_results(store, names):
            yield name, whole(terms)
            progress.advance()

    return Listing(
        dict(store.record.sizes),
        store.record.symbols,
        sorted({*sums, *(master.family for master in masters if not master.indices)}),
        masters,
        Spelled(rows(), integral_from_text),
        (),
        str(store.record.topology.get("dimension", "d")),
        store.record.state.get("structures", {}),
        store.record.is_apart,
        [
            (name, tuple(bool(top >> k & 1) for k in range(sizes[name])))
            for name in tops
            for top in tops[name]
        ],
    )


def _names(store: Results, targets: Sequence[Integral] | None) -> list[str]:
    if targets is None and isinstance(store, Directory):
        return store.names()
    return list(map(str, store.targets() if targets is None else targets))


def _where_degenerate(
    listing: Listing,
    store: Results,
    targets: Sequence[Integral] | None,
    point: Mapping[str, Fraction],
    runtime: Runtime,
) -> Listing | None:
    """Return the reduction in the kinematics of the point, if the family degenerates there."""
    from air.points.degeneracy import Degeneracies
    from air.points.evaluator import with_random_rest

    request = store.request
    kinematics = {x: point[x] for x in request.field.symbols if x in point and x != request.dimension.symbol}
    if not kinematics or not all(family.momenta for family in request.families.values()):
        return None
    targets = store.targets() if targets is None else targets
    integrals = [one for one in (*targets, *listing.masters) if one.indices]
    if not Degeneracies(request.topology, integrals).met(
        *with_random_rest([kinematics], request.field.symbols)
    ):
        return None
    from air.jobs.special_points import SpecialPoints
    from air.reduce.tracing import trace_of

    request, folder = whole_request(store), store.traces if isinstance(store, Directory) else None
    progress, runtime = runtime.progress, replace(runtime, progress=Progress())
    trace = trace_of(replace(request, masters=store.masters), targets, runtime, folder)
    (answer,) = SpecialPoints(request, trace, runtime, folder).answers([(kinematics, None)])
    if answer.error:
        raise AirError(f"--at: {answer.error}")
    if answer.note:
        progress.notice(answer.note)
    return _with_rows(listing, answer.rows)._replace(masters=answer.trace.masters)


def _with_rows(listing: Listing, rows: Iterable[Row]) -> Listing:
    found = {target: whole(terms) for target, terms in rows}
    return listing._replace(rows=((target, found.get(target, terms)) for target, terms in listing.rows))


def _multiplied_out(
    listing: Listing,
    store: Results,
    targets: Sequence[Integral] | None,
    at: Mapping[str, Fraction],
    runtime: Runtime,
) -> Listing:
    from air.jobs.stages import multiplied_out

    symbols = store.record.symbols
    point = store.request.dimension.point(at, symbols, "--at")
    for name in point:
        checked_symbol(name, symbols)
    if len(symbols) - len(point) > 2:
        runtime.progress.notice(
            "the stages are multiplied out for this, which takes longer than the expanded form does; "
            f"without further options, the formats {listed(WITH_STAGES)} keep them"
        )
    rows = ((one, store.row(one)) for one in (store.targets() if targets is None else targets))
    return _with_rows(listing, multiplied_out(store, rows, runtime, point).items())


def _with_stages(listing: Listing, store: Results) -> Listing:
    """Follow the rows of the targets by those of the stages that they need."""

    def rows() -> Iterator[tuple[Integral, Terms]]:
        held = set[Integral]()
        for target, terms in listing.rows:
            held.update(one for one, _ in terms)
            yield target, terms
        for stage in needed_stages(store, held):
            yield from ((name, whole(terms)) for name, terms in stage)

    return listing._replace(rows=rows(), intermediate=store.record.intermediate)


def selected_equations(request: Request, targets: Sequence[Integral], runtime: Runtime) -> Iterator[str]:
    """Return the equations that the pilot selects for the targets, or else for the topology's."""
    from air.formats.write.equations import equation_lines
    from air.reduce.pieces import pieces
    from air.reduce.pilot.selection import select
    from air.reduce.request import default_targets

    targets = pieces(request.definitions, targets or default_targets(request))
    selection = select(request, targets, runtime)
    system = selection.equations()
    # A target that vanishes may be in no equation, and a solver would take it for a master.
    known = {*selection.masters, *(integral for equation in system for integral in equation)}
    zeros = [{target: request.field.one} for target in targets if target not in known]
    symbols = request.field.symbols
    return equation_lines([*zeros, *system], targets, selection.masters, symbols, request.prefer)


def _zero_tops(request: Request) -> dict[str, list[int]]:
    """Return for each family the masks of lines within which every integral vanishes."""
    from air.family.zero import zero_tops

    tops = {}
    for name, family in request.topology.named_families.items():
        declared = [one.top or family.top for one in family.ranges] or [family.top]
        tops[name] = list(dict.fromkeys(lines for top in declared for lines in zero_tops(family, top)))
    return tops


def _unmatched(grades: Graded, tops: Mapping[str, Sequence[int]]) -> Iterator[str]:
    for (family, grade), names in grades.items():
        if all(grade.lines & ~top for top in tops.get(family, ())):
            yield from names


def _vanishing(
    request: Request, targets: Graded, tops: Mapping[str, Sequence[int]], progress: Progress
) -> Graded:
    """Return the other integrals of each range that was reduced in full. The `tops` may stand for some."""
    from air.family.zero import vanishes
    from air.store.grades import absent

    found: Graded = {}
    for family in () if request.targets else request.topology.named_families.values():
        if tops and not family.zero_conditions:  # nothing else vanishes
            continue
        try:
            left = absent(family, targets, most=sum(map(len, targets.values())))
        except AirError:  # the range is larger than the table
            continue
        if all(vanishes(family, integral_from_text(name)) for names in left.values() for name in names):
            try:
                unrestricted = replace(family, momenta=None, zero_conditions=(), cuts=0)
                found |= absent(unrestricted, targets, MOST_VANISHING)
            except AirError:
                advice = "see --targets" if tops else _PATTERNS
                progress.notice(f"too many integrals of {family.name} vanish to list them all; {advice}")
    if not tops and (count := sum(map(len, found.values()))) > _MANY_VANISHING:
        progress.notice(f"{count:,} vanishing integrals are listed one by one; {_PATTERNS}")
    return found


def whole_request(store: Results, request: Request | None = None) -> Request:
    """Return the request with the store's basis and sums.

    So a list may name a sum that was reduced, and cannot pass off another under its name.
    """
    if not isinstance(store, Directory):
        return store.request
    request = in_remembered_basis(request or store.request, store)
    if all("(" in name for name in store.statuses):
        return request
    from air.jobs.solve import with_earlier_definitions

    return with_earlier_definitions(store, request)
