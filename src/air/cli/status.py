"""air status"""

from pathlib import Path

import click

from air.cli import options
from air.jobs.status import status as status_lines


@click.command()
@options.directory
def status(directory: Path) -> None:
    """Say what a directory holds, who is writing in it, and what to run next.

    \b
    Example:
      air status -d double_box
    """
    for label, text in list(status_lines(directory)):
        click.echo(f"{label + ':':<11}{text}")
