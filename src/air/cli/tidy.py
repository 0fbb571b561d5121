"""air tidy"""

from functools import partial
from pathlib import Path

import click

from air.cli import options
from air.runtime import Method, Runtime


@click.command()
@options.directory
@click.option(
    "--seeds", type=options.FILE, metavar="FILE", help="What to collect.  [default: seeds.map in DIR]"
)
@options.threads
@options.method
@options.memory
def tidy(directory: Path, seeds: Path | None, threads: int, method: Method, memory: int) -> None:
    """Collect the reductions of the seeds into RESULTS.

    A seed that is not fully reduced is left out and named, with the seeds that would reduce it. That is a
    failure if it lies in the topology's own `seeds` range, or in the file given with --seeds.

    \b
    Example:
      air tidy --seeds seeds.map
    """
    from air.paper import tidy as job
    from air.runtime.display import Display

    with Display() as progress:
        runtime = Runtime(method=method, threads=threads, memory=memory, progress=progress)
        outcome = job.tidy(directory, seeds, runtime, partial(click.echo, err=True))
    left = f"; {outcome.masks:,} coefficients are f[i]" if outcome.masks else "; some are not simplified"
    click.echo(
        f"{outcome.results:,} seeds reduced to {outcome.masters:,} masters"
        + (f"{left} until `air melt`" if outcome.unmelted else "")
    )
