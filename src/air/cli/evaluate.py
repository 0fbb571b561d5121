"""air evaluate"""

from __future__ import annotations

import gc
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

import click

from air.cli import options
from air.errors import AirError
from air.jobs.source import Source
from air.runtime import Runtime
from air.runtime.display import Display, duration_text
from air.wording import counted

if TYPE_CHECKING:
    from fractions import Fraction

    from air.family.integral import Prefer
    from air.reduce.request import Basis


@click.command()
@options.topology
@options.directory
@click.option(
    "--points", type=options.FILE, help="CSV under a header of symbols, or Kira's numerical points."
)
@click.option(
    "--prime", metavar="P", help="Give residues modulo this prime, below 2^63.  [default: fractions]"
)
@click.option("--targets", type=options.FILE, help="The integrals to reduce.  [default: the seeds range]")
@click.option("-o", "--output", type=options.OUTPUT, help="Write to this file, or go on where it ends.")
@options.fixed
@options.no_symmetries
@options.prefer
@options.basis
@options.threads
@options.memory
@options.scheduler
def evaluate(
    topology: Path | None,
    directory: Path,
    points: Path | None,
    prime: str | None,
    targets: Path | None,
    output: Path | None,
    fixed: dict[str, Fraction],
    no_symmetries: bool,
    prefer: Prefer | None,
    basis: Basis | None,
    threads: int,
    memory: int,
    scheduler: str | None,
) -> None:
    """Evaluate the reductions of the targets at numerical points, as one line of JSON for each.

    The first call runs the pilot and keeps its trace in the directory, where later calls and `air solve` find
    it. A symbol that the points leave out stays analytic. A point with a pole gets a line that names it, and
    the exit code is then 1.

    \b
    Examples:
      air evaluate examples/double_box/topology.yaml -d double_box --points points.csv
      air evaluate -d double_box --points probes.csv --prime 2^63-25 -o probes.jsonl
    """
    began = perf_counter()
    with Display() as progress:
        progress.stage("start")
        from air.formats.read.kira.files import is_kira
        from air.formats.read.kira.project import points_file
        from air.formats.read.points import parse_prime
        from air.formats.read.targets import read_targets
        from air.jobs.evaluate import write_lines

        gc.freeze()  # no later collection need walk through the modules
        modulus = None if prime is None else parse_prime(prime, "--prime")
        of_project = points_file(topology) if topology and is_kira(topology) else None
        if (points := points or of_project) is None:
            raise click.UsageError("Missing option '--points'.")
        progress.stage("topology")
        request = Source(topology, directory, fixed, no_symmetries, prefer, basis).resolve(progress)
        if of_project and request.topology.relations and not fixed:
            raise AirError(
                f"{topology}: extra_relations beside numerical_points may hold only at those points; "
                "do the job with air-kira, or fix the invariants with --set"
            )
        request, wanted = read_targets(targets, request) if targets else (request, None)
        runtime = Runtime(threads=threads, memory=memory, scheduler=scheduler, progress=progress)
        outcome = write_lines(directory, request, wanted, points, modulus, runtime, output)
    if outcome.failed:
        example = f", such as: {outcome.first_error}" if outcome.first_error else ""
        raise AirError(
            f"{outcome.failed:,} of {counted(outcome.points, 'point')} failed; "
            f"the line of each has an `error`{example}"
        )
    reused = f" ({outcome.reused:,} there already)" if outcome.reused else ""
    seconds = duration_text(perf_counter() - began)
    click.echo(f"Evaluated {counted(outcome.points, 'point')}{reused} in {seconds}.", err=True)
