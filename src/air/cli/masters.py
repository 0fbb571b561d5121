"""air masters"""

from itertools import groupby
from pathlib import Path
from typing import Any

import click

import air
from air.api.options import source_of
from air.cli import options
from air.runtime.progress import Progress


@click.command()
@options.choices
@options.means
def masters(topology: Path | None, directory: Path, **keywords: Any) -> None:
    """List the masters, one a line.

    In a directory with results they are the masters of those results. With TOPOLOGY, or before any reduction,
    they are all those under the top sector, found at one random point; nothing is written, and the name of
    each sector goes to stderr.

    \b
    Examples:
      air masters -d double_box
      air masters examples/double_box/topology.yaml --no-symmetries
    """
    found = air.find_masters(topology, directory=directory, **keywords)
    store = source_of(topology, directory, air.Choices(**keywords)).store(Progress())  # type: ignore[typeddict-item]
    has_titles = not (keywords["quiet"] or (store and store.masters))
    for title, members in groupby(found, _sector_title):
        if has_titles:
            click.echo(f"# {title}", err=True)
        click.echo("\n".join(map(str, members)))
    if has_titles:
        click.echo(f"# {len(found)} in all", err=True)


def _sector_title(master: air.Integral) -> str:
    lines = ",".join(str(position + 1) for position in master.sector.positions)
    return f"{master.family}, lines {lines or 'none'}" if master.indices else "named sums"
