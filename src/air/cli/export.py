"""air export"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from air.cli import options as shared
from air.cli import rewriting as rewrites
from air.formats.write.tables import FORMATS
from air.jobs.export import equations, table
from air.jobs.source import find_topology
from air.runtime.display import Display
from air.store.directory import Directory
from air.store.output import write_output

if TYPE_CHECKING:
    from fractions import Fraction

    from air.jobs.rewrite import Rewriting


@click.command("export")
@shared.directory
@click.option("--format", required=True, type=click.Choice([*FORMATS, "tablebase", "equations"], False))
@click.option("--targets", type=shared.FILE, help="Only the integrals in this file.  [default: all]")
@click.option("-o", "--output", type=shared.OUTPUT, help="The file to write.  [default: stdout]")
@rewrites.options
@click.option(
    "--topology", type=click.Path(path_type=Path), help="For equations: this one, not the directory's."
)
@shared.fixed
@shared.no_symmetries
@shared.threads
def export(
    directory: Path,
    format: str,
    targets: Path | None,
    output: Path | None,
    rewriting: Rewriting | None,
    topology: Path | None,
    fixed: dict[str, Fraction],
    no_symmetries: bool,
    threads: int,
) -> None:
    """Write the table, fully substituted, for another program.

    form gives id statements, and tablebase a FORM program that stores them. equations gives not the table but
    the system that leads to it, for another solver; --topology, --set and --no-symmetries belong to it.

    \b
    Examples:
      air export --format form -o table.h
      air export --format mathematica --expand 2 --at s=1,t=-1/3
    """
    if format == "equations" and rewriting:
        raise click.UsageError("--at, --expand, --dimension and --apart change a table, not the equations")
    if format != "equations" and (topology or fixed or no_symmetries):
        raise click.UsageError("--topology, --set and --no-symmetries go with --format equations; see --at")
    with Display() as progress:
        if format == "equations":
            chosen = find_topology(directory, topology, progress, fixed)
            chosen = chosen.altered(symmetries=chosen.topology.symmetries and not no_symmetries)
            opened = Directory.open(directory) if topology is None and Directory.exists(directory) else None
            write_output(equations(chosen, opened, targets, progress), output)
            return
        opened = Directory.open(directory, progress.notice)
        write_output(table(opened, format, targets, rewriting, threads, progress), output)
