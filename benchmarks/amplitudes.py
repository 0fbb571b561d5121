"""What it costs to read an amplitude, to reduce it as one sum, and to export a table."""

from pathlib import Path
from random import Random

from measure import AIR, PROBLEMS, Bench, Record, timed
from tables import done, figure, size, table, wall

import air
from air.reduce.request import default_targets

EXPORTS = (
    "form",
    "json",
    "latex",
    "form --expand 0",
    "form --at {first}=3/7",
    "form --apart d",
    "form --apart all",
)
MEGABYTES = 10, 100
COLOURS = "CA^2", "CA*CF", "CF^2", "CF*nf", "CA*nf"


def exports(bench: Bench, problem: str) -> Record:
    """Time the reduction, and then each kind of export."""
    record = {"solve": bench.solve(PROBLEMS / f"{problem}.yaml")}
    first = air.load(PROBLEMS / f"{problem}.yaml").field.symbols[1]
    for options in EXPORTS:
        words = ["--format", *options.format(first=first).split(), f"-j{bench.threads}"]
        record[" ".join(words[1:-1])] = timed(
            [AIR, "export", "-d", str(bench.directory), *words, "-o", str(bench.scratch / "table")], bench.cap
        )
    return record


def write_amplitude(path: Path, problem: str, megabytes: float) -> set[str]:
    """Write a sum of random terms as FORM prints them, and return its integrals."""
    topology, random = air.load(PROBLEMS / f"{problem}.yaml"), Random(0)
    targets, used = default_targets(topology), set()
    with path.open("w") as file:
        file.write("   amplitude =\n")
        while file.tell() < megabytes * 1e6:
            used.add(str(integral := random.choice(targets)))
            # All terms have one mass dimension.
            power, pole = random.randrange(3), random.randrange(1, 5)
            factors = f"{random.choice(COLOURS)}*t^{power}*s^{sum(integral.indices) - power}"
            numerator = "{}*d^2 - {}*d + {}".format(*(random.randrange(1, 999) for _ in range(3)))
            file.write(f"       + {integral}*{factors}*rat({numerator},d - {pole})\n")
        file.write("      ;\n")
    return used


def sums(bench: Bench, problem: str) -> Record:
    """Time amplitudes of each size as named sums, and their integrals as a list."""
    topology, amplitude, record = PROBLEMS / f"{problem}.yaml", bench.scratch / "amplitude.txt", {}
    for megabytes in (0.2, *MEGABYTES):
        (listed := bench.scratch / "list.txt").write_text(
            "\n".join(write_amplitude(amplitude, problem, megabytes))
        )
        record[str(megabytes)] = {
            kind: bench.solve(topology, "--targets", str(file))
            for kind, file in (("sum", amplitude), ("list", listed))
        }
    return record


def blocks(results: Record) -> dict[str, str]:
    written = [
        [f"`{problem}`", f"`{options}`", wall(run), figure(run["wall"] / record["solve"]["wall"])]
        for problem, record in results.get("exports", {}).items()
        for options, run in record.items()
    ]
    read = [
        [f"`{problem}`", f"{megabytes} MB", wall(runs["sum"]), size(runs["sum"]["memory"])]
        + (
            [f"{figure(runs['sum']['stages']['topology'])} s", wall(runs["list"])]
            if done(*runs.values())
            else []
        )
        for problem, record in results.get("sums", {}).items()
        for megabytes, runs in record.items()
    ]
    return {
        "exports": table(["problem", "command or format", "time", "over the reduction"], written),
        "sums": table(
            ["family", "amplitude", "time", "peak memory", "of that, reading", "its integrals as a list"],
            read,
        ),
    }
