"""What it costs to reduce a long amplitude as one sum, and to export a table."""

from collections.abc import Sequence
from pathlib import Path
from random import Random

from measure import AIR, Bench, Case, Record, timed

import air

EXPORTS = "form", "json", "form --expand 0", "form --apart d"
COLOURS = "CA^2", "CA*CF", "CF^2", "CF*nf", "CA*nf"


def exports(bench: Bench, problem: str) -> Record:
    bench.solve(Case(problem), once=True)
    command = [
        AIR,
        "export",
        "-d",
        str(bench.directory),
        "-o",
        str(bench.scratch / "table"),
        f"-j{bench.threads}",
    ]
    return {
        f"`air export --format {options}`": timed([*command, "--format", *options.split()], bench.cap)
        for options in EXPORTS
    }


def write_amplitude(path: Path, integrals: Sequence[air.Integral], megabytes: float) -> None:
    """Write a sum of random terms as FORM prints them."""
    random = Random(0)
    with path.open("w") as file:
        file.write("   amplitude =\n")
        while file.tell() < megabytes * 1e6:
            integral = random.choice(integrals)
            # All terms have one mass dimension.
            power, pole = random.randrange(3), random.randrange(1, 5)
            factors = f"{random.choice(COLOURS)}*t^{power}*s^{sum(integral.indices) - power}"
            numerator = "{}*d^2 - {}*d + {}".format(*(random.randrange(1, 999) for _ in range(3)))
            file.write(f"       + {integral}*{factors}*rat({numerator},d - {pole})\n")
        file.write("      ;\n")


def sums(bench: Bench, problem: str, megabytes: float) -> Record:
    """Time an amplitude in the targets of a problem with the scales s and t."""
    bench.solve(Case(problem), once=True)
    write_amplitude(file := bench.scratch / "amplitude.txt", list(air.open(bench.directory)), megabytes)
    run = bench.solve(Case(problem, flags=("--targets", str(file))))
    return {f"`air solve`, an amplitude of {megabytes} MB": run}
