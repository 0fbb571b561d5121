"""Measure AIR in one run, and rewrite the figures of docs/performance.md and of the README."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import amplitudes
import click
import paper
import points
import tables
from cases import CASES, LARGE, PAGE
from compare import results_digest
from measure import AIR, ROOT, Bench, Case, Record, hardware, output, timed

RESULTS = Path(__file__).with_name("results.json")
PAGES = ROOT / "docs" / "performance.md", ROOT / "README.md"
WITH_A_FLOOR = "analytic", "scales"


def with_floor(bench: Bench, case: Case, multiply_add: float) -> Record:
    """Solve the case, and add what its samples and its files would cost at best."""
    run = bench.solve(case)
    if tables.done(run) and "exact" not in run["stages"]:
        run["floor"] = (
            run["counts"]["multiply-adds"] * multiply_add / bench.threads + bench.seconds_to_write()
        )
    return run


def measure_page(bench: Bench) -> Record:
    best = float(output([sys.executable, str(Path(__file__).with_name("multiply_add.py"))]))
    return {
        "hardware": hardware(),
        "version": output([AIR, "--version"]),
        "threads": bench.threads,
        "multiply-add": best,
        "points": points.rational(bench, "xbox2l2m"),
        "probes": points.probes(bench, "xbox2l2m"),
        "amplitudes": amplitudes.sums(bench, "double_box", 10) | amplitudes.exports(bench, "diamond3l"),
        **{
            table: {
                name: with_floor(bench, case, best) if table in WITH_A_FLOOR else bench.solve(case)
                for name, case in cases.items()
            }
            for table, cases in PAGE.items()
        },
        "paper": paper.scripts(bench),
    }


def beside(bench: Bench, case: Case, ours: Record, other: Path) -> Record:
    """Solve the case with another installation, and fail if its results are not those in the directory."""
    expected = results_digest(bench.directory)
    theirs = replace(bench, air=str(other.absolute())).solve(case)
    if tables.done(ours, theirs) and results_digest(bench.directory) != expected:
        raise click.ClickException(f"{other} gives other results for {case.file}")
    return theirs


def publish(results: Record) -> None:
    RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    texts = tables.blocks(results)
    for page in PAGES:
        page.write_text(tables.rewritten(page.read_text(), texts))
    click.echo("\n\n".join(texts.values()))


def require_done(results: Record) -> None:
    for name, run in results.items():
        if isinstance(run, dict):
            if run.get("outcome", "done") != "done":
                raise click.ClickException(f"{name} has not ended well")
            require_done(run)


@click.command(epilog=f"The cases are {', '.join(CASES)}.")
@click.argument("chosen", nargs=-1, type=click.Choice(list(CASES)), metavar="[CASE]...")
@click.option("--large", is_flag=True, help="Choose all cases that are too large for the page.")
@click.option("--verify", is_flag=True, help="Run air verify on each chosen case, and fail if it does.")
@click.option(
    "--other",
    type=click.Path(exists=True, dir_okay=False, executable=True, path_type=Path),
    help="The air of another environment: time it on each chosen case too, and fail if any bytes differ.",
)
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=1800.0, show_default=True, help="Seconds after which a command is stopped.")
def main(
    chosen: Sequence[str], large: bool, verify: bool, other: Path | None, threads: int, cap: float
) -> None:
    """Measure all that docs/performance.md shows, and rewrite its tables, the README's and results.json.

    With a CASE or --large, measure just those, print their figures, and change no file.
    """
    names = [*chosen, *(LARGE if large else ())]
    if (verify or other) and not names:
        raise click.UsageError("--verify and --other need a CASE, or --large")
    with TemporaryDirectory(prefix="air-benchmark-") as scratch:
        bench, results, others = Bench(Path(scratch), threads, cap), {}, {}
        for name in names:
            results[name] = bench.solve(CASES[name])
            if verify and tables.done(results[name]):
                results[name]["air verify"] = timed([AIR, "verify", "-d", str(bench.directory)], cap)
            if other:
                others[name] = beside(bench, CASES[name], results[name], other)
        if names:
            click.echo(tables.solved(results, *list(tables.COLUMNS)[:-1]))
            click.echo(f"\n{tables.compared(others, results)}\n" if other else "", nl=False)
        else:
            publish(results := measure_page(bench))
    require_done(results)


if __name__ == "__main__":
    main()
