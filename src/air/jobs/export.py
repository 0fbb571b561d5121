"""The results of a directory, or the equations behind them, for another program."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from air.errors import AirError
from air.family.integral import Integral
from air.formats.listing import Listing, Terms, whole
from air.jobs.masks import full_results
from air.options import Options
from air.progress import Progress
from air.store.directory import Directory, canonical_order

if TYPE_CHECKING:
    from air.family.topology import Topology


def listing_of(directory: Directory, targets_file: Path | None, progress: Progress) -> Listing:
    """The rows are read as they are written out, one at a time."""
    if targets_file is None:
        targets = directory.targets()
        if not targets:
            raise AirError(f"{directory.path.absolute()} holds no results yet: `air status` says what to run")
        if left := len(directory.fates) - len(targets):
            progress.notice(f"{left} targets are not reduced yet, and are left out")
    else:
        from air.formats.targets import read_targets

        targets = sorted(set(read_targets(targets_file, directory.topology)[1]), key=canonical_order)
    masters = directory.masters
    sums = sorted({integral.family for integral in (*targets, *masters) if not integral.indices})

    def rows() -> Iterator[tuple[Integral, Terms]]:
        progress.stage("export", len(targets))
        for target, terms in full_results(directory, targets):
            yield target, whole(terms)
            progress.advance()

    return Listing(dict(directory.sizes), directory.symbols, sums, masters, rows())


def equations(
    topology: Topology, targets_file: Path | None, options: Options, progress: Progress
) -> Iterator[str]:
    """The equations that the targets need, as the pilot selects them."""
    from air.family.seeds import default_targets
    from air.formats.equations import equation_lines
    from air.formats.targets import read_targets
    from air.pilot.selection import select

    if targets_file is None:
        targets = default_targets(topology)
    else:
        topology, targets = read_targets(targets_file, topology)
    selection = select(topology, targets, options, progress)
    # A target that vanishes is in no equation, and a solver would take it for a master.
    system = selection.equations()
    known = {integral for equation in system for integral in equation}
    zeros = [{t: topology.field.one} for t in targets if t not in known and not selection.values.get(t)]
    return equation_lines(
        [*zeros, *system], targets, selection.masters, topology.field.symbols, options.prefer
    )
