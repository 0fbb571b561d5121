"""Kira's files beside its tables: sectors, equations for another run, amplitudes and numerical tables."""

import gzip
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, islice
from pathlib import Path

from air.dropin.kira.families import Families
from air.dropin.kira.reduction import Reduction
from air.errors import AirError
from air.family.integral import Integral
from air.family.zero import nonzero_sectors
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.jobs import points_of
from air.formats.read.kira.lists import equations
from air.formats.read.kira.system import AMPLITUDE, LAST_WEIGHT, SystemReader
from air.formats.write import kira as layout
from air.points.answers import Answer
from air.runtime.inputs import is_input
from air.store.files import replace_file
from air.store.output import check_output, write_output

_POINTS_PER_FILE = 1000


def write_text(pieces: Iterable[str], path: Path) -> None:
    """Write a file. One that a job has also read, such as the masters, must have this text already."""
    if is_input(path) and (pieces := ["".join(pieces)])[0].encode() == path.read_bytes():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    write_output(pieces, path)


def write_sectors(folder: Path, reduction: Reduction, every: bool) -> None:
    """List the families and the symbols; with `every`, also which of all sectors vanish."""
    folder /= "sectormappings"
    write_text((f"{name} {size}\n" for name, size in reduction.sizes.items()), folder / "topology_ordering")
    write_text((f"{symbol}\n" for symbol in reduction.symbols), folder / "variables")
    if every and isinstance(reduction, Families):
        for name, family in reduction.request.families.items():
            nonzero = nonzero_sectors(family, (1 << family.size) - 1)
            zero = sorted(set(range(1 << family.size)).difference(nonzero))
            write_text([",".join(map(str, zero))], folder / name / "trivialsector")
            rows = (f"{lines} {lines.bit_count()}\n" for lines in nonzero)
            write_text(rows, folder / name / "nonTrivialSector")


def write_input(folder: Path, reduction: Reduction, family: str, targets: Sequence[Integral]) -> str:
    """Write the equations that reduce the targets, as a user-defined system."""
    path = folder / "input_kira" / family / f"SYSTEM_{family}_0000000000.kira.gz"
    packed = io.BytesIO()
    with io.TextIOWrapper(gzip.GzipFile("", "wb", 1, packed, mtime=0), "ascii") as file:
        file.writelines(layout.system(reduction.equations(targets)))
    check_output(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, packed.getvalue(), path.with_name(".part"), durable=True)
    return f"Wrote {path}."


def write_amplitudes(folder: Path, job: Entry) -> Iterator[str]:
    """Write each sum of `amplitude_translate` as the equation that defines FORMFACTOR[k]."""
    reader = SystemReader()
    index: list[str] = []
    for file in job.get("amplitude_translate").texts():
        for place, amplitude in enumerate(equations(reader.sums(Path(file)))):
            number = len(index) + 1
            index.append(f"{LAST_WEIGHT - number} {file} {place}\n")
            path = folder / "input_kira" / f"amplitude_{LAST_WEIGHT - number}"
            write_text(layout.system([[(Integral(AMPLITUDE, (number,)), "-1"), *amplitude.terms]]), path)
            yield f"Wrote {path}."
    if index:
        write_text(index, folder / "input_kira" / "amplitude")


def write_points(
    folder: Path, reduction: Reduction, targets: Sequence[Integral], job: Entry
) -> Iterator[str]:
    """Write the tables at the job's `numerical_points`: for each prime, files of so many points each."""
    entry, points = job.get("numerical_points"), points_of(job, Path())
    assert points
    limit = entry.get("points_per_output_file") if isinstance(entry.value, dict) else Entry("", "")
    most = max(limit.integer(), 1) if limit.value else _POINTS_PER_FILE

    def table(answer: Answer) -> layout.NumericalTable:
        if answer.prime is None:
            raise AirError(f"{points}: a line such as `prime 2147483647` must stand before the points")
        if answer.error:
            place = ", ".join(f"{name}={value}" for name, value in answer.point.items())
            raise AirError(f"{points}: at {place}: {answer.error}")
        if answer.note:
            reduction.runtime.progress.notice(answer.note)
        prime = answer.prime
        residues = [x.numerator * pow(x.denominator, -1, prime) % prime for x in answer.point.values()]
        rows = [(target, [(master, str(one)) for master, one in terms]) for target, terms in answer.rows]
        return layout.NumericalTable(residues, rows)

    numbers = Counter[int]()
    for prime, group in groupby(reduction.at_points(targets, points), lambda answer: answer.prime or 0):
        tables = map(table, group)
        for first in tables:
            path = folder / f"{points.name}_{prime}_{numbers[prime]}.m"
            numbers[prime] += 1
            write_text(layout.numerical_tables(prime, chain([first], islice(tables, most - 1))), path)
            yield f"Wrote {path}."
