"""air verify"""

from pathlib import Path
from typing import Any

import click

import air
from air.cli import options
from air.store.directory import Directory


@click.command()
@options.directory
@click.option("--repair", is_flag=True, help="Make wrong, damaged and missing results again.")
@options.means
def verify(directory: Path, **keywords: Any) -> None:
    """Check every result against its checksum, and against a fresh elimination at a new point and prime.

    Zeros, the simplest results, and relations that only a higher sector supplies are also integrated
    numerically, over the cuts too, and so are the topology's own relations. Each integral that fails is
    named, and the exit code is then 1. A repair keeps the damaged files in the folder air.damaged.

    \b
    Examples:
      air verify
      air verify --repair -d double_box
    """
    from air.jobs.verify import VerificationError

    try:
        checked, repaired = air.Reduction(Directory.open(directory)).verify(**keywords)
    except VerificationError as error:
        click.echo("\n".join(f"{name}: {reason}" for name, reason in error.faults))
        raise
    for name, reason in repaired:
        click.echo(f"repaired {name}: {reason}")
    click.echo(f"ok: {checked:,} results agree with a fresh elimination")
