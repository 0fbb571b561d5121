"""The paper's way, beside the times of hep-ph/0404258, and what each masking saves."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import click
import yaml
from compare import results_digest
from measure import AIR, PROBLEMS, Record, hardware, timed
from tables import NOTHING, done, figure, rewritten, size, table, wall

ROOT = Path(__file__).parent.parent
SCRIPTS = {
    ("box_a",): "2 min",
    ("box_b",): "under 1 min",
    ("box_c",): "90 s",
    ("pentagon", "4"): "10 min",
    ("pentagon", "5"): "25 min",
}
TWO_LOOPS = {"double_box": "3 days", "crossed_box": "4 days", "heavy_double_box": "21 days"}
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


def problem(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((PROBLEMS / f"{name}.yaml").read_text()))


def masked(document: dict[str, Any], file: Path, k: bool, f: bool) -> None:
    """Write the topology with these maskings on."""
    from air.formats.read.topology import build_topology
    from air.reduce.pilot.selection import find_masters
    from air.runtime import Runtime

    topology, keys = build_topology(document), {}
    if k:
        keys["masters"] = list(map(str, find_masters(topology, Runtime())))
    if f:
        point = {symbol: f"{7 * n**3 + 33}/{n + 10}" for n, symbol in enumerate(topology.field.symbols)}
        keys |= {"check_values": [point], "max_length": 200}
    if k or f:
        keys["max_substitute"] = 100
    file.write_text(yaml.safe_dump(document | keys))


def steps(
    document: dict[str, Any], masking: str, wider: int, scratch: Path, cap: float, air: str = AIR
) -> dict[str, Record]:
    """Eliminate with `wider` more numerators than the targets have, collect the targets, and verify them."""
    file, directory = scratch / "topology.yaml", scratch / "reduction"
    masked(document, file, *MASKINGS[masking])
    shutil.rmtree(directory, ignore_errors=True)
    runs: dict[str, Record] = {}
    for step in STEPS:
        seeding = 0.0
        if step != "melt":
            rank = document["seeds"]["numerators"][1] + (wider if step == "reduce" else 0)
            seedgen = [air, "seedgen", str(file), "-d", str(directory), "--numerators", f"0:{rank}"]
            seeding = timed(seedgen, cap)["wall"]
        runs[step] = timed([air, step, "-d", str(directory)], cap)
        runs[step]["wall"] += seeding
        if not done(runs[step]):
            return runs
        if step == "reduce":
            files = [path.stat().st_size for path in directory.rglob("*.map")]
            runs[step] |= {"files": len(files), "bytes": sum(files)}
    subprocess.run([air, "verify", "-d", str(directory)], check=True, stdout=subprocess.DEVNULL)
    return runs


def seconds(runs: dict[str, Record]) -> float:
    return float(sum(run["wall"] for run in runs.values()))


def cells(runs: dict[str, Record]) -> list[str]:
    times = [wall(runs[step]) if step in runs else NOTHING for step in STEPS]
    total = f"{figure(seconds(runs))} s" if done(*runs.values()) else NOTHING
    tree = [f"{runs['reduce']['files']:,}", size(runs["reduce"]["bytes"])] if done(runs["reduce"]) else []
    return [*times, total, size(max(run["memory"] for run in runs.values())), *tree]


COLUMNS = [*(f"`{step}`" for step in STEPS), "total", "peak memory", "files in the tree", "their size"]


def scripts(scratch: Path, cap: float) -> str:
    def rows() -> Iterator[Sequence[str]]:
        for (name, *arguments), then in SCRIPTS.items():
            shutil.rmtree(directory := scratch / "reduction", ignore_errors=True)
            run = timed(["sh", str(ROOT / "examples" / name / "run.sh"), *arguments, str(directory)], cap)
            yield f"`{' '.join([f'{name}/run.sh', *arguments])}`", then, wall(run), size(run["memory"])

    return table(["script", "in 2004", "time", "peak memory"], rows())


def families(scratch: Path, cap: float, other: str | None) -> str:
    rows = []
    for name, then in TWO_LOOPS.items():
        ours = steps(problem(name), "both", 1, scratch, cap)
        rows.append([f"`{name}`", then, *cells(ours)])
        if other and done(*ours.values()):
            digest = results_digest(scratch / "reduction")
            theirs = steps(problem(name), "both", 1, scratch, cap, other)
            is_same = digest == results_digest(scratch / "reduction")
            rows[-1] += [figure(seconds(theirs) / seconds(ours)), "same" if is_same else "DIFFERENT"]
    beside = ["the other's time / ours", "RESULTS"] if other else []
    return table(["both maskings", "in 2004", *COLUMNS, *beside], rows)


def polygons(scratch: Path, cap: float) -> str:
    cases = {"hexagon, all 9 invariants": (6, 9), "heptagon, 4 of 14": (7, 4)}
    rows = [[name, *cells(steps(polygon(*case), "both", 0, scratch, cap))] for name, case in cases.items()]
    return table(["rank 2, both maskings", *COLUMNS], rows)


def savings(scratch: Path, cap: float) -> str:
    rows = [
        [f"`{name}`", masking, *cells(steps(problem(name), masking, wider, scratch, cap))]
        for name, wider in (("pentagon", 0), ("double_box", 1))
        for masking in MASKINGS
    ]
    return table(["problem", "masking", *COLUMNS], rows)


PARTS = {part.__name__: part for part in (scripts, families, polygons, savings)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--cap", default=600.0, show_default=True, help="Seconds after which a command is stopped.")
@click.option("--page", type=click.Path(exists=True, path_type=Path), help="Put the tables into this page.")
@click.option("--other", type=click.Path(exists=True), help="The air of another installation, for families.")
def main(parts: tuple[str, ...], cap: float, page: Path | None, other: str | None) -> None:
    measures = PARTS | {"families": partial(families, other=other)}
    for part in parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            text = f"{measures[part](Path(scratch), cap)}\n\nMeasured on {hardware()}."
        click.echo(f"{text}\n")
        if page:
            page.write_text(rewritten(page.read_text(), f"paper-{part}", text))


if __name__ == "__main__":
    main()
