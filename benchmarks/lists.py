"""Random lists of high rank beside their halves: a list must not cost much more than its parts together."""

from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import click
from cases import FIVE_POINTS, MASSIVE
from measure import AIR, Bench, Case, Record

MOST_RATIO = 2
Indices = tuple[int, ...]


class Kind(NamedTuple):
    """A family, and how hard its targets get: the highest rank of an undotted one, and of a dotted one."""

    file: str
    keys: Record
    rank: int
    dotted_rank: int


_FOUR_POINTS = {"fixed": {"s": 3, "t": -7}}
KINDS = {
    "double_pentagon_cut": Kind(
        "frontier/double_pentagon_rank20", {"cuts": [1, 3, 6, 8], "symmetries": False}, 16, 5
    ),
    "double_box": Kind("double_box", _FOUR_POINTS, 20, 8),
    "crossed_box": Kind("crossed_box", _FOUR_POINTS, 14, 6),
    "heavy_double_box": Kind("heavy_double_box", {"fixed": {"s": 3, "t": -7, "m2": 11}}, 14, 6),
    "pentabox": Kind("pentabox", {"fixed": FIVE_POINTS}, 11, 4),
    "tth2l_b16": Kind("tth2l_b16", {"fixed": MASSIVE, "masters": []}, 8, 4),
    "diamond3l": Kind("diamond3l", {"fixed": {"s": 3, "ma2": 5, "mb2": 7}, "masters": []}, 13, 5),
}


def random_list(rng: Random, kind: Kind, document: Record) -> list[Indices]:
    """Draw 2 to 40 integrals. In some lists a share of them lies in subsectors, or has a dot."""
    size, top = len(document["propagators"]), document["seeds"]["top"]
    uncut = [line for line in top if line not in document.get("cuts", ())]
    pinching, dotting = rng.choice([0, 0, 0.3, 0.7]), rng.choice([0, 0, 0.1, 0.5])
    most_spread, least_rank = rng.randint(1, size - len(top) + 1), rng.randint(1, kind.rank)
    found: dict[Indices, None] = {}
    for _ in range(round(2 * 20 ** rng.random())):
        pinched = rng.sample(uncut, rng.randint(1, 2)) if rng.random() < pinching else []
        lines = [line for line in top if line not in pinched]
        others = [line for line in range(1, size + 1) if line not in lines]
        dots = [rng.choice(lines)] if rng.random() < dotting else []
        rank = rng.randint(1, kind.dotted_rank) if dots else rng.randint(least_rank, kind.rank)
        numerators = rng.choices(rng.sample(others, rng.randint(1, min(most_spread, len(others)))), k=rank)
        found[tuple((k in lines) + dots.count(k) - numerators.count(k) for k in range(1, size + 1))] = None
    # Halves that differ in kind show more than those that are alike.
    order = rng.choice([lambda _: 0, sum, max, lambda one: one[len(top) :], lambda one: min(one[: len(top)])])
    return sorted(found, key=order)


def compared(bench: Bench, name: str, seed: int) -> dict[str, float] | None:
    """Return the ratios of one list to its halves together; nothing if a half is too hard."""
    kind = KINDS[name]
    document = Case(kind.file, keys=kind.keys).document()
    targets = [
        f"{document['name']}({','.join(map(str, one))})"
        for one in random_list(Random(f"{name} {seed}"), kind, document)
    ]
    if not (middle := len(targets) // 2):
        return None
    runs: list[Record] = []
    for part in (targets[:middle], targets[middle:], targets):
        cap = bench.cap * (3 * MOST_RATIO if part is targets else 1)
        case = Case(kind.file, keys=kind.keys | {"targets": part})
        runs.append(Bench(bench.scratch, bench.threads, cap, bench.air).solve(case, once=True))
        if runs[-1]["outcome"] != "done":
            return {"processor": float("inf"), "memory": float("inf")} if part is targets else None
    return {key: runs[2][key] / (runs[0][key] + runs[1][key]) for key in ("processor", "memory")}


@click.command(epilog="Example: python benchmarks/lists.py --minutes 30")
@click.argument("families", nargs=-1, type=click.Choice(list(KINDS)), metavar="[FAMILY]...")
@click.option("--minutes", default=5.0, show_default=True, help="No further seed is begun after these.")
@click.option("--seed", default=0, show_default=True, help="That of the first list of each family.")
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=60.0, show_default=True, help="Seconds after which a half counts as too hard.")
@click.option("--air", default=AIR, help="The command to measure; by default that of this environment.")
def main(families: tuple[str, ...], minutes: float, seed: int, threads: int, cap: float, air: str) -> None:
    """Solve random lists and their halves, and fail if a list takes over twice their time or memory."""
    end, ratios, skipped = perf_counter() + 60 * minutes, [], 0
    click.echo("| family | seed | processor time / halves' | peak memory / halves' |")
    click.echo("| --- |" + " ---: |" * 3)
    with TemporaryDirectory(prefix="air-lists-") as scratch:
        while not (ratios or skipped) or perf_counter() < end:
            for name in families or KINDS:
                if found := compared(Bench(Path(scratch), threads, cap, air), name, seed):
                    ratios.append((found["processor"], found["memory"]))
                    click.echo(f"| `{name}` | {seed} | {found['processor']:.2f} | {found['memory']:.2f} |")
                skipped += not found
            seed += 1
    time, memory = (max((one[k] for one in ratios), default=0) for k in (0, 1))
    click.echo(
        f"Lists: {len(ratios)}; passed over: {skipped}. The worst took {time:.2f} times the time of its "
        f"halves, and {memory:.2f} times their memory. The next seed is {seed}."
    )
    if max(time, memory) > MOST_RATIO:
        raise click.ClickException("a list has cost more than twice its halves together")


if __name__ == "__main__":
    main()
