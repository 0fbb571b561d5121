"""The paper's way: its examples beside the times of hep-ph/0404258, and its steps on larger families."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import click
import yaml
from measure import AIR, ROOT, Bench, Case, Record, output, timed
from tables import NOTHING, done, size, table, wall

import air

SCRIPTS = {
    "box_a/run.sh": "2 min",
    "box_b/run.sh": "under 1 min",
    "box_c/run.sh": "90 s",
    "pentagon/run.sh 5": "25 min",
    "double_box/run.sh": "3 days",
}
TWO_LOOPS = "double_box", "crossed_box", "heavy_double_box"
POLYGONS = {"hexagon": (6, 9), "heptagon": (7, 4)}
MASKINGS = {"none": (False, False), "K(i)": (True, False), "f[i]": (False, True), "both": (True, True)}
STEPS = ("reduce", "tidy", "melt")


def polygon(legs: int, symbols: int) -> dict[str, Any]:
    """Return a massless one-loop family. The first invariants are symbols, and the others numbers."""

    def momentum(first: int, last: int) -> str:
        return "+".join(f"p{k}" for k in range(first + 1, last + 1))

    pairs = list(combinations(range(legs), 2))
    invariants = [(i, j) for i, j in pairs if j - i not in (1, legs - 1)]
    values = {(i, j): f"x{i + 1}{j + 1}" if n < symbols else n**3 + 2 for n, (i, j) in enumerate(invariants)}
    return {
        "name": "N",
        "loop_momenta": ["k"],
        "external_momenta": [f"p{k}" for k in range(1, legs)],
        "kinematics": {f"({momentum(*pair)})^2": values.get(pair, 0) for pair in pairs},
        "propagators": ["k^2", *(f"(k+{momentum(0, last)})^2" for last in range(1, legs))],
        "seeds": {"numerators": [0, 2]},
    }


def masked(document: dict[str, Any], file: Path, k: bool, f: bool) -> None:
    """Write the topology with these maskings on."""
    keys: Record = {}
    if k:
        file.write_text(yaml.safe_dump(document))
        keys["masters"] = output([AIR, "masters", str(file)]).split()
    if f:
        symbols = air.load(document).field.symbols
        point = {symbol: f"{7 * n**3 + 33}/{n + 10}" for n, symbol in enumerate(symbols)}
        keys |= {"check_values": [point], "max_length": 200}
    if k or f:
        keys["max_substitute"] = 100
    file.write_text(yaml.safe_dump(document | keys))


def steps(document: dict[str, Any], masking: str, wider: int, scratch: Path, cap: float) -> dict[str, Record]:
    """Eliminate with `wider` more numerators than the targets have, collect the targets, and verify them."""
    file, directory = scratch / "topology.yaml", scratch / "reduction"
    masked(document, file, *MASKINGS[masking])
    shutil.rmtree(directory, ignore_errors=True)
    runs: dict[str, Record] = {}
    for step in STEPS:
        seeding = 0.0
        if step != "melt":
            rank = document["seeds"]["numerators"][1] + (wider if step == "reduce" else 0)
            seedgen = [AIR, "seedgen", str(file), "-d", str(directory), "--numerators", f"0:{rank}"]
            seeding = timed(seedgen, cap)["wall"]
        runs[step] = timed([AIR, step, "-d", str(directory)], cap)
        runs[step]["wall"] += seeding
        if not done(runs[step]):
            return runs
        if step == "reduce":
            files = [path.stat().st_size for path in directory.rglob("*.map")]
            runs[step] |= {"files": len(files), "bytes": sum(files)}
    subprocess.run([AIR, "verify", "-d", str(directory)], check=True, stdout=subprocess.DEVNULL)
    return runs


def cells(runs: dict[str, Record]) -> list[str]:
    times = [wall(runs[step]) if step in runs else NOTHING for step in STEPS]
    tree = [f"{runs['reduce']['files']:,}", size(runs["reduce"]["bytes"])] if done(runs["reduce"]) else []
    return [*times, size(max(run["memory"] for run in runs.values())), *tree]


def scripts(bench: Bench) -> Record:
    """Time the script of each example, and add the paper's time for it."""
    runs, path = {}, f"{Path(AIR).parent}{os.pathsep}{os.environ['PATH']}"
    for line, then in SCRIPTS.items():
        script, *arguments = line.split()
        shutil.rmtree(bench.directory, ignore_errors=True)
        command = ["sh", str(ROOT / "examples" / script), *arguments, str(bench.directory)]
        runs[line] = timed(command, bench.cap, {"PATH": path}) | {"then": then}
    return runs


@click.command(epilog="Example: python benchmarks/paper.py pentagon --masking none --masking both")
@click.argument("family", type=click.Choice(["box", "pentagon", *TWO_LOOPS, *POLYGONS]))
@click.option("--masking", "maskings", multiple=True, default=["both"], type=click.Choice(list(MASKINGS)))
@click.option("--cap", default=600.0, show_default=True, help="Seconds after which a command is stopped.")
def main(family: str, maskings: Sequence[str], cap: float) -> None:
    """Time the steps of the paper on a family, with each of the maskings, and verify the results."""
    document = polygon(*POLYGONS[family]) if family in POLYGONS else Case(family).document()
    with tempfile.TemporaryDirectory() as scratch:
        wider = int(family in TWO_LOOPS)
        rows = [[one, *cells(steps(document, one, wider, Path(scratch), cap))] for one in maskings]
    click.echo(table(["masking", *STEPS, "memory", "files in the tree", "their size"], rows))


if __name__ == "__main__":
    main()
