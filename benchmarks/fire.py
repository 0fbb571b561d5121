"""Run FIRE and `air-fire` on the same jobs, compare their tables, and compare their times."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import click
from measure import AIR, REPEAT_BELOW, Record, hardware, timed
from tables import NOTHING, done, ratio, size, table, wall

from air.algebra.parser import parse_rational
from air.algebra.rational import Field, Rational
from air.formats.read.fire_job.config import Flags, read_config

Indices = tuple[int, ...]
Table = dict[Indices, dict[Indices, Rational]]
COLUMNS = ["job", "FIRE", "its memory", "`air-fire`", "its memory", "FIRE / AIR", "masters", "tables"]


def read_tables(path: Path, field: Field) -> Table:
    """Return the coefficient of each master in each integral, in lowest terms."""
    rows, names = json.loads(path.read_text().translate(str.maketrans("{}", "[]")))
    indices = {number: tuple(integral[1]) for number, integral in names}
    return {
        indices[number]: {indices[master]: parse_rational(text, field) for master, text in terms}
        for number, terms in rows
    }


def masters(found: Table) -> set[Indices]:
    return {master for terms in found.values() for master in terms}


def verdict(theirs: Table, ours: Table) -> str:
    if masters(theirs) != masters(ours):
        return "other masters"
    return "equal" if theirs == ours else "DIFFERENT"


def run(binary: str, config: Path, threads: int, cap: float) -> tuple[Record, Table]:
    """Do the job in a copy of its folder. A short run is made three times, and the fastest counts."""
    runs: list[Record] = []
    while not runs or (len(runs) < 3 and done(*runs) and runs[0]["wall"] < REPEAT_BELOW):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(shutil.copytree(config.parent, Path(scratch, "job")))
            job = read_config(folder / config.name, Flags())
            (folder / job.output).unlink(missing_ok=True)
            command = [binary, "-c", config.stem, "-t", str(threads), "-tp", str(threads), "-silent"]
            runs.append(timed(["env", "-C", str(folder), *command], cap))
            found = read_tables(folder / job.output, Field.of(job.variables)) if done(*runs) else {}
    return min(runs, key=lambda one: (done(one), one["wall"])), found


def row(fire: str, config: Path, threads: int, cap: float) -> list[str]:
    (theirs, their_table), (ours, our_table) = (
        run(one, config, threads, cap) for one in (fire, f"{AIR}-fire")
    )
    cells = [f"`{config.stem}`", wall(theirs), size(theirs["memory"]), wall(ours), size(ours["memory"])]
    if not done(ours) or theirs["outcome"] == "failed":
        return cells
    compared = verdict(their_table, our_table) if done(theirs) else NOTHING
    return [*cells, ratio(theirs, ours), str(len(masters(our_table))), compared]


@click.command(help=__doc__, epilog="Example: python benchmarks/fire.py FIRE/M/FIRE FIRE/examples/*/*.config")
@click.argument("fire", type=click.Path(exists=True, dir_okay=False, resolve_path=True))
@click.argument("configs", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=600.0, show_default=True, help="Seconds after which a command is stopped.")
def main(fire: str, configs: Sequence[Path], threads: int, cap: float) -> None:
    rows = [row(fire, config, threads, cap) for config in configs]
    click.echo(f"{table(COLUMNS, rows)}\n\nMeasured on {hardware()}.")
    if any("DIFFERENT" in cells for cells in rows):
        raise click.ClickException("some coefficients differ from FIRE's")


if __name__ == "__main__":
    main()
