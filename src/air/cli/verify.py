"""air verify"""

from pathlib import Path

import click

from air.cli import options
from air.errors import AirError
from air.runtime import Runtime
from air.runtime.display import Display


@click.command()
@options.directory
@click.option("--repair", is_flag=True, help="Make wrong, damaged and missing results again.")
@options.threads
@options.memory
def verify(directory: Path, repair: bool, threads: int, memory: int) -> None:
    """Check every result against its checksum, and against a fresh elimination at a new point and prime.

    Zeros, the simplest results, and relations that only a higher sector supplies are also integrated
    numerically, over the cuts too, and so are the topology's own relations. Each integral that fails is
    named, and the exit code is then 1. A repair keeps the damaged files in the folder air.damaged.

    \b
    Examples:
      air verify
      air verify --repair -d double_box
    """
    from air.jobs import verify as jobs

    with Display() as progress:
        job = jobs.repair if repair else jobs.verify
        checked, faults = job(directory, Runtime(threads=threads, memory=memory, progress=progress))
    for name, reason in faults:
        click.echo(f"{'repaired ' if repair else ''}{name}: {reason}")
    if faults and not repair:
        others = f" and {len(faults) - 1:,} more" if len(faults) > 1 else ""
        raise AirError(f"{faults[0][0]}{others} failed: run `air verify --repair`")
    click.echo(f"ok: {checked:,} results agree with a fresh elimination")
