"""Time another solver on the equations that AIR selects, so with the same symmetries, targets and masters."""

import shlex
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import yaml
from cases import CASES, PUBLIC
from measure import AIR, Bench, timed
from tables import compared, done, solved


def filled(command: str, values: Mapping[str, object]) -> list[str]:
    return [word.format(**values) for word in shlex.split(command)]


@click.command(epilog='Example: python benchmarks/peers.py "my-solver {equations} {scratch}/result" box1l')
@click.argument("command")
@click.argument("problems", nargs=-1, type=click.Choice(list(CASES)), metavar="[PROBLEM]...")
@click.option("--translate", metavar="COMMAND", help="Run first, and not timed.")
@click.option("--check", metavar="COMMAND", help="Run last, to compare its results with ours in {directory}.")
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=1200.0, show_default=True, help="Seconds after which a run is stopped.")
def main(
    command: str, problems: Sequence[str], translate: str | None, check: str | None, threads: int, cap: float
) -> None:
    """Time COMMAND beside `air solve`. In it, {equations}, {scratch} and {threads} are filled in."""
    theirs, ours = {}, {}
    for problem in problems or PUBLIC:
        with TemporaryDirectory(prefix="air-peers-") as scratch:
            bench, topology, equations = (
                Bench(Path(scratch), threads, cap),
                Path(scratch, "topology.yaml"),
                f"{scratch}/equations.txt",
            )
            values = {
                "equations": equations,
                "scratch": scratch,
                "threads": threads,
                "directory": bench.directory,
            }
            topology.write_text(yaml.safe_dump(CASES[problem].document(), sort_keys=False))
            subprocess.run(
                [AIR, "export", "--format", "equations", "--topology", topology, "-o", equations], check=True
            )
            if translate:
                subprocess.run(filled(translate, values), check=True)
            theirs[problem] = timed(filled(command, values), cap)
            ours[problem] = bench.solve(CASES[problem])
            if check and done(theirs[problem], ours[problem]):
                subprocess.run(filled(check, values), check=True)
    click.echo(f"{solved(ours)}\n\n{compared(theirs, ours)}")


if __name__ == "__main__":
    main()
