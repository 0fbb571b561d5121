"""air status"""

from pathlib import Path

import click

import air
from air.cli import options


@click.command()
@options.directory
def status(directory: Path) -> None:
    """Say what a directory holds, who is writing in it, and what to run next.

    \b
    Example:
      air status -d double_box
    """
    for label, text in air.status(directory):
        click.echo(f"{label + ':':<11}{text}")
