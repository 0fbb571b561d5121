"""Compare a change of basis by `air solve --from` with a new reduction in that basis.

    python benchmarks/second_day.py TOPOLOGY FOLDER [--changed 3]

The topology has to list its masters. Each of its hardest ones in turn gives way to the simplest integral of
its sector that keeps them independent. The first reduction is kept in FOLDER, and serves later calls.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import yaml

import air
from air.family.integral import weight
from air.reduce.pilot.independence import independent_in, integrals_up_to
from air.reduce.pilot.selection import select
from air.runtime import Runtime


def other_masters(topology: Path, changed: int) -> list[str]:
    request = air.load(topology)
    masters = sorted(request.masters, key=weight)
    kept, sectors = masters[:-changed], sorted({master.sector for master in masters[-changed:]})
    near = (one for sector in sectors for one in integrals_up_to(sector, request.sizes[sector.family], 2))
    candidates = [one for one in sorted(near, key=weight) if one not in masters]
    return list(map(str, independent_in(select(request, candidates, Runtime()), [*kept, *candidates])))


def timed(*arguments: object) -> tuple[float, float]:
    """Return the CPU seconds and the wall seconds of `air solve` on one thread."""
    before, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run([sys.executable, "-m", "air", "solve", "-j1", "-q", *map(str, arguments)], check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, time.perf_counter() - began


def results(directory: Path) -> dict[Path, bytes]:
    return {path.relative_to(directory): path.read_bytes() for path in directory.glob("RESULTS/*/*.map")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("topology", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--changed", type=int, default=3, help="how many masters are exchanged")
    arguments = parser.parse_args()
    first, built, direct, other = (
        arguments.folder / name for name in ("first", "built", "direct", "new.yaml")
    )
    timed(arguments.topology, "-d", first)
    masters = other_masters(arguments.topology, arguments.changed)
    other.write_text(yaml.safe_dump(yaml.safe_load(arguments.topology.read_text()) | {"masters": masters}))
    for folder in (built, direct):
        shutil.rmtree(folder, ignore_errors=True)
    print("with --from: {:.1f} CPU s, {:.1f} s".format(*(ours := timed(other, "--from", first, "-d", built))))
    print("anew: {:.1f} CPU s, {:.1f} s".format(*(anew := timed(other, "-d", direct))))
    if not results(built) or results(built) != results(direct):
        sys.exit("FAILED: the results differ")
    print(f"the same bytes, in {ours[0] / anew[0]:.2f} of the CPU time")


if __name__ == "__main__":
    main()
