"""air reduce"""

from typing import Any

import click

import air
from air.cli import options


@click.command()
@options.topology
@options.directory
@click.option("--seeds", type=options.FILE, metavar="FILE", help="The seeds.  [default: seeds.map in DIR]")
@click.option("--monitor", type=options.FILE, metavar="FILE", help="The log.  [default: calc.map in DIR]")
@options.store
@options.quiet
def reduce(**keywords: Any) -> None:
    """Eliminate the equations of the seeds, one to a file, and log the finished seeds.

    Equations that the directory holds already are reused, so run it again after a kill, or with wider seeds.

    \b
    Example:
      air reduce --seeds seeds.map --monitor calc.map
    """
    counts = air.paper.reduce(**keywords)
    masks = ", ".join(f"{counts[name]:,} {name}" for name in ("K(i)", "f[i]") if counts[name])
    click.echo(
        f"{counts['seeds']:,} seeds, {counts['equations']:,} equations" + (masks and f", masks: {masks}")
    )
