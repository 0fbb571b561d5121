"""air masters"""

from __future__ import annotations

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import click

from air.cli import options
from air.family.integral import Integral, Prefer, canonical_order
from air.jobs.source import Source
from air.runtime import Runtime
from air.runtime.display import Display
from air.store.directory import Directory

if TYPE_CHECKING:
    from fractions import Fraction

    from air.reduce.request import Basis


@click.command()
@options.topology
@options.directory
@options.fixed
@options.no_symmetries
@options.prefer
@options.basis
@options.threads
def masters(
    topology: Path | None,
    directory: Path,
    fixed: dict[str, Fraction],
    no_symmetries: bool,
    prefer: Prefer | None,
    basis: Basis | None,
    threads: int,
) -> None:
    """List the masters, one a line.

    In a directory with results they are the masters of those results. With TOPOLOGY, or before any reduction,
    they are all those under the top sector, found at one random point; nothing is written, and the name of
    each sector goes to stderr.

    \b
    Examples:
      air masters -d double_box
      air masters examples/double_box/topology.yaml --no-symmetries
    """
    source = Source(topology, directory, fixed, no_symmetries, prefer, basis)
    progress = Display()
    is_stored = not source.is_afresh and Directory.exists(directory)
    if is_stored and (found := Directory.open(directory, progress.notice).masters):
        click.echo("\n".join(map(str, found)))
        return
    from air.jobs.solve import notice_short_list
    from air.reduce.factorized import all_masters

    with progress:
        request = source.resolve(progress)
        listed = sorted(
            all_masters(request, Runtime(threads=threads, progress=progress)), key=canonical_order
        )
        notice_short_list(request, listed, progress)
    for title, members in groupby(listed, _sector_title):
        click.echo(f"# {title}", err=True)
        click.echo("\n".join(map(str, members)))
    click.echo(f"# {len(listed)} in all", err=True)


def _sector_title(master: Integral) -> str:
    lines = ",".join(str(position + 1) for position in master.sector.positions)
    return f"{master.family}, lines {lines or 'none'}" if master.indices else "named sums"
