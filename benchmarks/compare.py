"""Run this AIR beside another installation, and compare their bytes, time and memory."""

import hashlib
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from cases import FIXED, FROM_THE_PAPER, PUBLIC
from measure import AIR, PROBLEMS, Record, timed

REPEAT_BELOW = 10.0
EXAMPLES = Path(__file__).parent.parent / "examples"
CASES = [
    *sorted(path.stem for path in PROBLEMS.glob("*.yaml")),
    *sorted(f"examples/{path.parent.name}" for path in EXAMPLES.glob("*/run.sh")),
]
# The examples of the paper, which every release can run.
PAPER = ("box_a", "box_b", "box_c", "pentagon", "double_box", "phase_space", "hypergeometric")


def results_digest(directory: Path) -> str:
    """Return a digest of the names and the bytes of all files in RESULTS."""
    state = hashlib.sha256()
    for path in sorted((directory / "RESULTS").rglob("*.map")):
        state.update(b"%b\0%b\0" % (bytes(path.relative_to(directory)), path.read_bytes()))
    return state.hexdigest()


def run_case(air: Path, case: str, directory: Path, threads: int, cap: float) -> Record:
    """Solve a benchmark problem, or run an example's script, into a new directory."""
    shutil.rmtree(directory, ignore_errors=True)
    if case.startswith("examples/"):
        command = ["sh", str(EXAMPLES.parent / case / "run.sh"), str(directory)]
    else:
        command = [str(air), "solve", str(PROBLEMS / f"{case}.yaml"), "-d", str(directory), f"-j{threads}"]
        command += [f"--set={name}={value}" for name, value in FIXED.get(case, {}).items()]
    environment = {"PATH": f"{air.parent}{os.pathsep}{os.environ['PATH']}", "PYTHONDONTWRITEBYTECODE": ""}
    if air != Path(AIR):  # it must not import this checkout
        environment["PYTHONPATH"] = ""
    return timed(command, cap, environment) | {"digest": results_digest(directory)}


def summary(case: str, ours: Sequence[Record], theirs: Sequence[Record]) -> tuple[str, bool]:
    """Return the table's row for one case, and whether all its runs ended with the same bytes."""
    runs = [*ours, *theirs]
    if any(run["outcome"] != "done" for run in runs):
        return f"| `{case}` | UNFINISHED |" + " |" * 6, False
    is_same = len({run["digest"] for run in runs}) == 1
    cells = [f"`{case}`", "same" if is_same else "DIFFERENT"]
    for key, unit, scale in (("wall", "s", 1), ("memory", "MB", 1e6)):
        new, old = (min(run[key] for run in side) / scale for side in (ours, theirs))
        cells += [f"{new:.4g} {unit}", f"{old:.4g} {unit}", f"{new / old:.2f}"]
    return f"| {' | '.join(cells)} |", is_same


@click.command(epilog="Example: python benchmarks/compare.py released/.venv/bin/air box1l examples/box_a")
@click.argument("other", type=click.Path(exists=True, dir_okay=False, executable=True, path_type=Path))
@click.argument("cases", nargs=-1, type=click.Choice(CASES), metavar="[CASE]...")
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--pairs", default=3, type=click.IntRange(1), show_default=True, help="For runs of under 10 s.")
@click.option("--cap", default=1800.0, show_default=True, help="Seconds after which a run is stopped.")
def main(other: Path, cases: Sequence[str], threads: int, pairs: int, cap: float) -> None:
    """Compare with the command OTHER, the `air` of another environment, and fail if any bytes differ.

    The two take turns, and the least time and memory of each count. Without a CASE, the analytic
    problems of docs/performance.md and the paper's examples are run.
    """
    click.echo("| case | RESULTS | time | other | ratio | peak memory | other | ratio |")
    click.echo("| --- | --- |" + " ---: |" * 6)
    differing = []
    with TemporaryDirectory(prefix="air-compare-") as scratch:
        for case in cases or (*FROM_THE_PAPER, *PUBLIC, *(f"examples/{name}" for name in PAPER)):
            ours, theirs = [], []
            while not ours or (len(ours) < pairs and ours[0]["wall"] < REPEAT_BELOW):
                for runs, air in ((ours, Path(AIR)), (theirs, other.absolute())):
                    runs.append(run_case(air, case, Path(scratch) / "reduction", threads, cap))
            row, is_same = summary(case, ours, theirs)
            click.echo(row)
            if not is_same:
                differing.append(case)
    if differing:
        raise click.ClickException(f"the results are not the same for {', '.join(differing)}")


if __name__ == "__main__":
    main()
