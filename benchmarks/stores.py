"""The tree of files beside one file: time, memory, inodes and bytes."""

import filecmp
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, product
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import click
import psutil
import yaml
from measure import AIR, Case, Record, timed
from paper import TWO_LOOPS, masked
from tables import done, size, table

from air import Coefficient, Integral
from air.formats.read.topology import build_topology
from air.store.directory import Directory

STORES = ("tree", "file")
COLUMNS = ["wall s", "CPU s", "memory"]
CAP = 1800.0


@contextmanager
def scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="air-stores-") as folder:
        yield Path(folder)


def run(*arguments: object) -> Record:
    record = timed([AIR, *map(str, arguments)], CAP)
    if not done(record):
        raise click.ClickException(f"air {arguments[0]} has {record['outcome']}")
    return record


def cells(*runs: Record) -> list[str]:
    seconds = (f"{sum(one[key] for one in runs):.2f}" for key in ("wall", "processor"))
    return [*seconds, size(max(one["memory"] for one in runs))]


def room(directory: Path) -> list[str]:
    """Return the inodes and the bytes that a directory takes on the disk."""
    paths = [directory, *directory.rglob("*")]
    return [f"{len(paths):,}", f"{sum(path.stat().st_blocks * 512 for path in paths) / 1e6:.1f} MB"]


def export(directory: Path) -> Record:
    return run("export", "-q", "-d", directory, "--format", "form", "-o", directory.with_suffix(".frm"))


def require_same(top: Path) -> None:
    if not filecmp.cmp(top / "tree.frm", top / "file.frm", shallow=False):
        raise click.ClickException("the two stores give different tables")


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--dots", default=2, show_default=True, help="More dots give more targets.")
@click.option("--store", "stores", multiple=True, default=STORES, type=click.Choice(STORES))
def vacuum(dots: int, stores: Sequence[str]) -> None:
    """Reduce the four-loop vacuum integrals, look one up, and export them to FORM."""
    rows = []
    with scratch() as top:
        (file := top / "vacuum.yaml").write_text(
            yaml.safe_dump(Case("four_loop_vacuum", {"dots": [0, dots]}).document())
        )
        for store in stores:
            directory = top / store
            solved = run("solve", "-q", file, "-d", directory, "--store", store)
            rows.append([store, "solve", *cells(solved), *room(directory)])
            lookups = [run("show", "-d", directory, "V(2,1,1,1,0,0,0,0,0,0)") for _ in range(5)]
            rows.append([store, "show", *cells(min(lookups, key=lambda one: one["wall"]))])
            rows.append([store, "export", *cells(export(directory))])
        click.echo(table(["store", "command", *COLUMNS, "inodes", "disk"], rows))
        if set(stores) == set(STORES):
            require_same(top)


@main.command()
@click.argument("count", type=click.IntRange(1, 4**10))
def alone(count: int) -> None:
    """Write so many made-up rows into one file, and read them in the order of an export.

    Nothing is reduced.
    """
    request = build_topology(Case("four_loop_vacuum").document())
    targets = (Integral("V", indices) for indices in islice(product(range(-1, 3), repeat=10), count))
    master = Integral("V", (1,) * 4 + (0,) * 6)
    made = ((one, [(master, Coefficient(b"(%d*d-3)/(d-4)" % k**3, ("d",)))]) for k, one in enumerate(targets))
    with scratch() as top:
        began = process_time()
        with Directory.writing(top, request, {}, "file") as directory, directory.publishing() as write:
            write(made, "solve")
        written, directory = process_time(), Directory.open(top)
        assert sum(len(directory.row(target)) for target in directory.targets()) == count
        seconds = (f"{written - began:.2f}", f"{process_time() - written:.2f}")
        line = [f"{count:,}", *seconds, size(psutil.Process().memory_info().rss), *room(top)]
    click.echo(table(["rows", "CPU s to write", "to read", "memory at the end", "inodes", "disk"], [line]))


@main.command()
@click.argument("families", nargs=-1, type=click.Choice(TWO_LOOPS))
def paper(families: Sequence[str]) -> None:
    """Take the paper's two-loop families from `seedgen` to `melt`, with both maskings."""
    rows = []
    for family in families or TWO_LOOPS:
        with scratch() as top:
            masked(document := Case(family).document(), file := top / "topology.yaml", True, True)
            rank = document["seeds"]["numerators"][1]
            for store in STORES:
                place = "-q", "-d", top / store
                runs = [
                    run("seedgen", file, *place, "--store", store, "--numerators", f"0:{rank + 1}"),
                    run("reduce", *place),
                    run("seedgen", file, *place, "--numerators", f"0:{rank}"),
                    run("tidy", *place),
                    run("melt", *place),
                ]
                rows.append([family, store, *cells(*runs), *room(top / store)])
                export(top / store)
            require_same(top)
    click.echo(table(["family", "store", *COLUMNS, "inodes", "disk"], rows))


if __name__ == "__main__":
    main()
