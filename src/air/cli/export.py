"""air export"""

from pathlib import Path
from typing import Any

import click

import air
from air.cli import options
from air.formats.write.tables import FORMATS


@click.command("export")
@options.directory
@click.option("--format", required=True, type=click.Choice([*FORMATS, "tablebase", "equations"], False))
@click.option("--targets", type=options.FILE, help="Only the integrals in this file.  [default: all]")
@click.option(
    "--zeros",
    type=click.Choice(["listed", "patterns"]),
    help="With patterns, a few rules match all vanishing integrals.  [default: listed]",
)
@options.output
@options.rewrites
@click.option(
    "--topology", type=click.Path(path_type=Path), help="For equations: this one, not the directory's."
)
@options.fixed
@options.no_symmetries
@options.means
def export(
    directory: Path, format: str, topology: Path | None, set: str | None, symmetries: bool, **keywords: Any
) -> None:
    """Write the table, fully substituted, for another program.

    form gives id statements, and tablebase a FORM program that stores them. equations gives not the table but
    the system that leads to it, for another solver; --topology, --set and --no-symmetries belong to it.

    \b
    Examples:
      air export --format form -o table.h
      air export --format mathematica --expand 2 --at s=1,t=-1/3
    """
    given = {name: value for name, value in keywords.items() if value is not None}
    if format != "equations":
        if topology or set or not symmetries:
            raise click.UsageError(
                "--topology, --set and --no-symmetries go with --format equations; see --at"
            )
        air.open(directory).export(format, **given)
    elif given.keys() & {"at", "expand", "parameter", "dimension", "apart"}:
        raise click.UsageError("--at, --expand, --dimension and --apart change a table, not the equations")
    else:
        air.equations(topology, directory=directory, set=set, symmetries=symmetries, **given)
