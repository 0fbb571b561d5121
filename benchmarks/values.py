"""Time `air integrate` on integrals with published values, and on a scan."""

import json
from decimal import Decimal, getcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import yaml
from measure import AIR, Record, timed

CASES = yaml.safe_load(Path(__file__).with_name("values.yaml").read_text())
SCANNED, FURTHER = "ttbar_double_box", 20


def integrated(topology: Record, flags: str, cap: float, points: str = "") -> tuple[Record, list[Record]]:
    """Run the command in a new directory, and return its costs and its lines."""
    with TemporaryDirectory() as name:
        file, output, scan = (Path(name, one) for one in ("topology.yaml", "values.json", "points.csv"))
        file.write_text(json.dumps(topology))
        scan.write_text(points)
        command = [AIR, "integrate", str(file), "-d", name, "-o", str(output), "--format", "json", "--quiet"]
        run = timed([*command, *flags.split(), *["--points", str(scan)] * bool(points)], cap)
        return run, list(map(json.loads, output.read_text().splitlines())) if output.exists() else []


def common_digits(case: Record, line: Record) -> int:
    getcontext().prec = 60
    value = line["values"][case["topology"]["targets"][0]]
    pairs = list(zip(value["0"] if isinstance(value, dict) else value, case["published"], strict=True))
    error = max(abs(Decimal(own) - Decimal(other)) for own, other in pairs)
    size = max(abs(Decimal(other)) for _, other in pairs)
    return min(line["digits"], size.adjusted() - error.adjusted()) if error else line["digits"]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*CASES, "scan"]))
@click.option("--cap", default=1200.0, show_default=True, help="Seconds after which a run is stopped.")
def main(names: tuple[str, ...], cap: float) -> None:
    """Print a row for each case.

    `scan` moves the double box from s = 30 to 40, and compares with one point.
    """
    click.echo(
        "| case | time | processor time | memory | digits that agree |\n| --- | ---: | ---: | ---: | ---: |"
    )
    for name in (name for name in names or CASES if name in CASES):
        run, lines = integrated(CASES[name]["topology"], CASES[name]["flags"], cap)
        ends = (
            (f"{run['processor']:.1f} s", common_digits(CASES[name], lines[0]))
            if lines
            else (run["outcome"], "")
        )
        click.echo(
            f"| `{name}` | {run['wall']:.1f} s | {ends[0]} | {run['memory'] / 1e6:.0f} MB | {ends[1]} |"
        )
    if "scan" in names or not names:
        topology, flags = CASES[SCANNED]["topology"], CASES[SCANNED]["flags"]
        topology = topology | {"kinematics": topology["kinematics"] | {"(p1+p2)^2": "s"}}
        first, _ = integrated(topology, f"{flags} --at s=30", cap)
        whole, _ = integrated(
            topology, flags, cap, "s\n" + "".join(f"{30 + k / 2}\n" for k in range(FURTHER + 1))
        )
        share = (whole["processor"] / first["processor"] - 1) / FURTHER
        click.echo(f"Each of {FURTHER} further points takes {share:.3f} of the processor time of the first.")


if __name__ == "__main__":
    main()
