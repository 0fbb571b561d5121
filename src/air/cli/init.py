"""air init"""

from pathlib import Path

import click

import air
from air.cli import options


@click.command()
@options.directory
@click.option("--templates", is_flag=True, help="Start from recurrences, not from propagators.")
def init(directory: Path, templates: bool) -> None:
    """Write a commented topology.yaml to start from. One that is there is never replaced.

    \b
    Example:
      air init -d box
    """
    path, elsewhere = (
        air.init(directory, templates=templates),
        "" if directory == Path() else f" -d {directory}",
    )
    click.echo(f"Wrote {path}. Edit it, and run `air solve{elsewhere}`.", err=True)
