"""air solve"""

from __future__ import annotations

import gc
import json
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import click

from air.cli import options
from air.jobs.source import Source
from air.runtime import Method, Runtime
from air.runtime.display import Display, duration_text
from air.runtime.progress import Progress
from air.runtime.resources import peak_memory, size_text
from air.runtime.seed import SEED
from air.store.output import write_output
from air.wording import counted

if TYPE_CHECKING:
    from fractions import Fraction

    from air.family.integral import Prefer
    from air.reconstruct.prediction import Prediction
    from air.reduce.request import Basis, Form


@click.command()
@options.topology
@options.directory
@click.option("--targets", type=options.FILE, help="The integrals to reduce.  [default: the seeds range]")
@options.fixed
@options.no_symmetries
@options.prefer
@options.basis
@click.option(
    "--form",
    type=click.Choice(["expanded", "apart"]),
    help="With apart, coefficients are partial fractions in all symbols.  [default: expanded]",
)
@options.method
@options.threads
@options.memory
@options.scheduler
@click.option("--dry-run", is_flag=True, help="Predict equations, samples, memory and time; write nothing.")
@click.option("--statistics", type=options.OUTPUT, help="Write times, counts and peak memory here, as JSON.")
def solve(
    topology: Path | None,
    directory: Path,
    targets: Path | None,
    fixed: dict[str, Fraction],
    no_symmetries: bool,
    prefer: Prefer | None,
    basis: Basis | None,
    form: Form | None,
    method: Method,
    threads: int,
    memory: int,
    scheduler: str | None,
    dry_run: bool,
    statistics: Path | None,
) -> None:
    """Reduce the targets to masters, into RESULTS. The seeds are chosen for you.

    Results that are there are kept, so the same command resumes a stopped run, and another list of targets
    adds to a finished one. Without TOPOLOGY, the topology and the settings are those that the directory
    remembers, or else its topology.yaml is read.

    \b
    Examples:
      air solve examples/double_box/topology.yaml -d double_box
      air solve -d double_box --targets amplitude.txt -j 8
    """
    began = perf_counter()
    if statistics:
        _check_statistics_file(statistics)
    with Display() as progress:
        progress.stage("start")
        from air.checks.relations import require_true_relations
        from air.formats.read.targets import read_targets
        from air.jobs import solve as jobs

        gc.freeze()  # no later collection need walk through the modules
        progress.stage("topology")
        source = Source(topology, directory, fixed, no_symmetries, prefer, basis, form)
        runtime = Runtime(
            threads=threads, memory=memory, method=method, scheduler=scheduler, progress=progress
        )
        request = source.resolve(progress)
        request, wanted = read_targets(targets, request) if targets else (request, None)
        if dry_run:
            prediction = jobs.forecast(directory, request, wanted, runtime)
        else:
            require_true_relations(request, runtime)
            outcome = jobs.solve(directory, request, wanted, runtime)
    seconds = perf_counter() - began
    if dry_run:
        _print_prediction(prediction, threads)
    else:
        reused = f" ({outcome.reused:,} there already)" if outcome.reused else ""
        counts = f"{counted(outcome.targets, 'target')}{reused} to {counted(outcome.masters, 'master')}"
        names = [name for name in request.field.symbols if name not in request.structures]
        symbols = f" Symbols: {', '.join(names)}." if names else ""
        click.echo(f"Reduced {counts} in {duration_text(seconds)}.{symbols}", err=True)
        progress.counts |= {"targets": outcome.targets, "masters": outcome.masters}
    if statistics:
        _write_statistics(statistics, seconds, threads, progress)


def _print_prediction(prediction: Prediction | None, threads: int) -> None:
    if prediction is None:
        click.echo("Every target is reduced already.")
        return
    least, most, depth = prediction

    def span(field: str, text: Callable[[Any], str] = "{:,}".format, about: str = "about ") -> str:
        low, high = (text(getattr(costs, field)) for costs in (least, most))
        return about + low if depth is None and low == high else f"{low} to {high}"

    click.echo(f"equations: {span('equations', about='')}")
    click.echo(f"tape:      {span('tape', about='')} multiply-adds")
    click.echo(f"samples:   {span('samples')}")
    click.echo(f"memory:    {span('memory', size_text)}")
    click.echo(f"time:      {span('seconds', duration_text)} with -j {threads}")
    if depth is not None:
        click.echo(
            f"These ranges are scaled up from targets with dots and numerators up to {depth}.", err=True
        )


def _check_statistics_file(path: Path) -> None:
    """Refuse to overwrite another kind of file: a slip of the tab key must not cost the user a topology."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if b'"wall_seconds"' not in file.read(40):
                raise click.BadParameter(f"{path} holds something else", param_hint="--statistics")


def _write_statistics(path: Path, seconds: float, threads: int, progress: Progress) -> None:
    from air.kernel import backend

    counts = dict(progress.counts)
    entries = {
        "wall_seconds": seconds,
        "seconds": progress.seconds,
        "answer_bytes": counts.pop("answer_bytes", 0),
        "counts": counts,
        "peak_memory": peak_memory(),
        "threads": threads,
        "backend": backend(),
        "seed": SEED,
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_output([json.dumps(entries, indent=1), "\n"], path)
