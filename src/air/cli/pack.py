"""air pack"""

from pathlib import Path

import click

import air
from air.cli import options
from air.wording import counted


@click.command()
@options.directory
@options.quiet
def pack(directory: Path, quiet: bool) -> None:
    """Move the results, equations and masks into one database, air.db. All commands work as before.

    \b
    Example:
      air pack -d double_box
    """
    count = air.pack(directory, quiet=quiet)
    if not quiet:
        click.echo(f"Packed {counted(count, 'file')}." if count else "Nothing was left to pack.", err=True)
