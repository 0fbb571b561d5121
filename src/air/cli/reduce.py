"""air reduce"""

from functools import partial
from pathlib import Path

import click

from air.cli import options


@click.command()
@options.topology
@options.directory
@click.option("--seeds", type=options.FILE, metavar="FILE", help="The seeds.  [default: seeds.map in DIR]")
@click.option("--monitor", type=options.FILE, metavar="FILE", help="The log.  [default: calc.map in DIR]")
def reduce(topology: Path | None, directory: Path, seeds: Path | None, monitor: Path | None) -> None:
    """Eliminate the equations of the seeds, one to a file, and log the finished seeds.

    Equations that the directory holds already are reused, so run it again after a kill, or with wider seeds.

    \b
    Example:
      air reduce --seeds seeds.map --monitor calc.map
    """
    from air.jobs.source import find_topology
    from air.paper import reduce as job
    from air.paper.seedgen import read_seeds
    from air.runtime.display import Display

    with Display() as progress:
        found = find_topology(directory, topology, progress)
        listed = read_seeds(directory, found, seeds)
        census = job.reduce(directory, found, listed, monitor, progress, partial(click.echo, err=True))
    masks = [
        f"{count:,} {name}" for count, name in ((census.k_masks, "K(i)"), (census.f_masks, "f[i]")) if count
    ]
    click.echo(
        f"{len(listed):,} seeds, {census.equations:,} equations"
        + (f", masks: {', '.join(masks)}" if masks else "")
    )
