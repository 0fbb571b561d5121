"""air unpack"""

from pathlib import Path

import click

import air
from air.cli import options
from air.wording import counted


@click.command()
@options.directory
@options.quiet
def unpack(directory: Path, quiet: bool) -> None:
    """Give each result, equation and mask in air.db a file of its own, with the bytes of --store tree.

    \b
    Example:
      air unpack -d double_box
    """
    count = air.unpack(directory, quiet=quiet)
    if not quiet:
        click.echo(
            f"Unpacked {counted(count, 'file')}." if count else "Nothing was left to unpack.", err=True
        )
