"""Time another solver on the equations that AIR selects, so with the same symmetries, targets and masters."""

import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from cases import FROM_THE_PAPER, PUBLIC
from measure import AIR, PROBLEMS, Bench, Case, timed
from tables import ratio, size, table, wall


@click.command(epilog='Example: python benchmarks/peers.py "my-solver {equations} {scratch}/result" box1l')
@click.argument("command")
@click.argument("problems", nargs=-1, type=click.Choice([*FROM_THE_PAPER, *PUBLIC]), metavar="[PROBLEM]...")
@click.option("--translate", metavar="COMMAND", help="Run first, and not timed.")
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=1200.0, show_default=True, help="Seconds after which a run is stopped.")
def main(command: str, problems: Sequence[str], translate: str | None, threads: int, cap: float) -> None:
    """Time COMMAND beside `air solve`. In it, {equations}, {scratch} and {threads} are filled in."""
    rows = []
    for problem in problems or PUBLIC:
        with TemporaryDirectory(prefix="air-peers-") as scratch:
            values = {"equations": f"{scratch}/equations.txt", "scratch": scratch, "threads": threads}
            export = ["export", "--format", "equations", "--topology", str(PROBLEMS / f"{problem}.yaml")]
            subprocess.run([AIR, *export, "-o", f"{scratch}/equations.txt"], check=True)
            if translate:
                subprocess.run([word.format(**values) for word in shlex.split(translate)], check=True)
            theirs = timed([word.format(**values) for word in shlex.split(command)], cap)
            ours = Bench(Path(scratch), threads, cap).solve(Case(problem))
        cells = [cell for run in (theirs, ours) for cell in (wall(run), size(run["memory"]))]
        rows.append([f"`{problem}`", *cells, ratio(theirs, ours)])
    click.echo(
        table(["problem", "its time", "its memory", "our time", "our memory", "its time / ours"], rows)
    )


if __name__ == "__main__":
    main()
