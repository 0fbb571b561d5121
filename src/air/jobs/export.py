"""The results of a directory, or the equations behind them, for another program."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from air.errors import AirError
from air.family.integral import Integral, canonical_order
from air.formats.write.listing import Listing, Terms, whole
from air.formats.write.tables import table_text
from air.jobs.paper.masks import full_results
from air.jobs.source import in_remembered_basis
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.store import Results
from air.store.directory import Directory

if TYPE_CHECKING:
    from fractions import Fraction

    from air.jobs.rewrite import Rewriting
    from air.reduce.request import Request


MOST_VANISHING = 1_000_000


def table(
    store: Results,
    format: str,
    chosen: tuple[Request, Sequence[Integral]] | None,
    rewriting: Rewriting | None,
    runtime: Runtime,
) -> Iterator[str]:
    """Return the text of the table, piece by piece: of the `chosen` targets, or else of all."""
    targets, progress = chosen[1] if chosen else None, runtime.progress
    short = chosen[0].short if chosen else store.record.state.get("short", ())
    listing = listing_of(store, targets, progress, format not in ("json", "latex"))
    if rewriting:
        from air.jobs.rewrite import rewritten

        if rewriting.at:
            listing = _where_degenerate(listing, store, targets, rewriting.at, runtime)
        listing = rewritten(listing, rewriting, store.request.topology, runtime.threads, progress.notice)
    added = store.record.added
    if format == "tablebase":
        for family, count in added.items():
            size = store.record.sizes[family]
            progress.notice(
                f"{family} is stored with {size} indices, the last {count} for added numerators: look "
                f"one with {size - count} up by `id {family}(?a) = tab{family}(?a{',0' * count});`"
            )
    elif format != "latex":
        # A rule that matches nothing does no harm, but each entry of JSON counts as a target.
        listing = _with_short_forms(
            listing, {name: added[name] for name in short} if format == "json" else added
        )
    return table_text(format, listing, progress.notice, store.request if format == "feyncalc" else None)


def _with_short_forms(listing: Listing, added: Mapping[str, int]) -> Listing:
    """Give each integral without added numerators a second row, with only the user's indices."""

    def rows() -> Iterator[tuple[Integral, Terms]]:
        for target, terms in listing.rows:
            yield target, terms
            if (count := added.get(target.family)) and not any(target.indices[-count:]):
                yield Integral(target.family, target.indices[:-count]), terms

    return listing._replace(rows=rows()) if added else listing


def listing_of(
    store: Results, targets: Sequence[Integral] | None, progress: Progress, zeros: bool
) -> Listing:
    """Return the table, whose rows are read as they are written out, one at a time.

    A range of targets holds no vanishing integral, but an amplitude does: `zeros` adds rows for them.
    """
    vanishing: list[Integral] = []
    if targets is None:
        targets = store.targets()
        if not targets and isinstance(store, Directory):
            raise AirError(f"{store.path.absolute()} holds no results yet: `air status` says what to run")
        if isinstance(store, Directory) and (left := len(store.statuses) - len(targets)):
            progress.notice(f"{left:,} of the targets are not reduced yet, and are left out")
        elif zeros:
            vanishing = _vanishing(store.request, set(targets), progress)
    else:
        targets = sorted(targets, key=canonical_order)
    masters = store.masters
    sums = sorted({integral.family for integral in (*targets, *masters) if not integral.indices})

    structures = store.record.state.get("structures", {})

    def rows() -> Iterator[tuple[Integral, Terms]]:
        progress.stage("export", len(targets))
        yield from ((integral, ()) for integral in vanishing)
        for target, terms in full_results(store, targets):
            yield target, whole(terms)
            progress.advance()

    return Listing(
        dict(store.record.sizes),
        store.record.symbols,
        sums,
        masters,
        rows(),
        (),
        str(store.record.topology.get("dimension", "d")),
        structures,
        store.record.is_apart,
    )


def _where_degenerate(
    listing: Listing,
    store: Results,
    targets: Sequence[Integral] | None,
    point: Mapping[str, Fraction],
    runtime: Runtime,
) -> Listing:
    """Return the table, or if the family degenerates at the point, its reduction in those kinematics."""
    from air.points.degeneracy import Degeneracies
    from air.points.evaluator import with_random_rest

    request = store.request
    kinematics = {x: point[x] for x in request.field.symbols if x in point and x != request.dimension.symbol}
    if not kinematics or not all(family.momenta for family in request.families.values()):
        return listing
    targets = store.targets() if targets is None else targets
    integrals = [one for one in (*targets, *listing.masters) if one.indices]
    if not Degeneracies(request.topology, integrals).met(
        *with_random_rest([kinematics], request.field.symbols)
    ):
        return listing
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
    found = {target: whole(terms) for target, terms in answer.rows}
    rows = ((target, found.get(target, terms)) for target, terms in listing.rows)
    return listing._replace(masters=answer.trace.masters, rows=rows)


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


def _vanishing(request: Request, targets: set[Integral], progress: Progress) -> list[Integral]:
    """Return the other integrals of each range that was reduced in full."""
    from air.family.seeds import family_targets

    found = []
    for family in () if request.targets else request.topology.named_families.values():
        try:
            reduced = family_targets(family, most=len(targets))
        except AirError:  # the range is larger than the table
            continue
        if reduced and targets.issuperset(reduced):
            unrestricted = replace(family, momenta=None, zero_conditions=(), cuts=0)
            try:
                found += [i for i in family_targets(unrestricted, most=MOST_VANISHING) if i not in targets]
            except AirError:
                progress.notice(f"too many integrals of {family.name} vanish to list them all; see --targets")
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
