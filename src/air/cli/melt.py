"""air melt"""

from functools import partial
from pathlib import Path

import click

from air.cli import options
from air.runtime import Method, Runtime


@click.command()
@options.directory
@options.threads
@options.method
@options.memory
@options.scheduler
def melt(directory: Path, threads: int, method: Method, memory: int, scheduler: str | None) -> None:
    """Evaluate every f[i] that `air tidy` has left in RESULTS, and simplify what it has not.

    \b
    Example:
      air melt -j 4
    """
    from air.paper import melt as job
    from air.runtime.display import Display

    with Display() as progress:
        runtime = Runtime(
            method=method, threads=threads, memory=memory, scheduler=scheduler, progress=progress
        )
        count = job.melt(directory, runtime, partial(click.echo, err=True))
    click.echo(f"{count:,} results melted" if count else "nothing is left to melt")
