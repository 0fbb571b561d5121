"""What one point modulo a prime costs, for problems whose analytic table is out of a laptop's reach."""

import json
import random
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import tables
import yaml
from cases import CASES, MODULAR
from measure import AIR, Bench, Case, Record, timed
from points import PRIMES

from air.formats.read.topology import load_topology
from air.store.map_file import integral_from_text

PRIME = PRIMES[50]
CHECKED = 3
"""So many targets of the highest weight are reduced again."""


def evaluate(bench: Bench, document: Record) -> tuple[Record, Record]:
    """Return the run of `air evaluate` in a new directory, and the reductions that it gives."""
    topology, point, values = (bench.scratch / name for name in ("topology.yaml", "point.csv", "values.json"))
    shutil.rmtree(bench.directory, ignore_errors=True)
    values.unlink(missing_ok=True)
    topology.write_text(yaml.safe_dump(document, sort_keys=False))
    symbols = load_topology(topology).field.symbols
    residues = random.Random(0).sample(range(PRIME), len(symbols))
    point.write_text("".join(",".join(map(str, row)) + "\n" for row in (symbols, residues)))
    flags = "-d", bench.directory, "--points", point, "--prime", PRIME, "-o", values, "-j", bench.threads
    run = timed([AIR, "evaluate", str(topology), *map(str, flags)], bench.cap)
    return run, json.loads(values.read_text())["reductions"] if tables.done(run) else {}


def check(bench: Bench, case: Case, reductions: Record) -> None:
    """Reduce a few of the hardest targets on their own, which takes other seeds, and compare."""

    def weight(target: str) -> int:
        return sum(map(abs, integral_from_text(target).indices))

    highest = max(map(weight, reductions))
    hardest = [target for target in reductions if weight(target) == highest]
    chosen = random.Random(0).sample(hardest, min(CHECKED, len(hardest)))
    run, again = evaluate(bench, case.document() | {"targets": chosen})
    if not tables.done(run) or again != {target: reductions[target] for target in chosen}:
        raise click.ClickException(f"{', '.join(chosen)} do not come out the same on their own")


@click.command(epilog=f"The cases are {', '.join(MODULAR)}, and those of run.py.")
@click.argument("chosen", nargs=-1, type=click.Choice([*MODULAR, *CASES]), metavar="CASE...", required=True)
@click.option(
    "--verify", is_flag=True, help="Reduce a few targets again on their own, and fail if they differ."
)
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=3600.0, show_default=True, help="Seconds after which a command is stopped.")
def main(chosen: Sequence[str], verify: bool, threads: int, cap: float) -> None:
    """Time `air evaluate` at one random point, from the topology to the line of JSON."""
    with TemporaryDirectory(prefix="air-benchmark-") as scratch:
        bench = Bench(Path(scratch), threads, cap)
        for name in chosen:
            case = (MODULAR | CASES)[name]
            run, reductions = evaluate(bench, case.document())
            masters = {master for row in reductions.values() for master in row}
            row = f"`{name}`", tables.wall(run), tables.size(run["memory"]), len(reductions), len(masters)
            click.echo(tables.table(["problem", "time", "memory", "targets", "masters"], [[*map(str, row)]]))
            if not tables.done(run):
                raise click.ClickException(f"{name} has not ended well")
            if verify:
                check(bench, case, reductions)


if __name__ == "__main__":
    main()
