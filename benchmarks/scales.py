"""Problems with many scales, in partial fractions: beside the expanded form, and on Dask workers."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from compare import results_digest
from measure import AIR, Bench, Record, dask_workers, timed
from tables import MODEL_WORKERS, NOTHING, done, figure, modelled, size, table, wall

from air import kernel
from air.algebra.random_points import RandomPoints
from air.store.directory import Directory


class Case(NamedTuple):
    file: str
    rank: int
    is_compared: bool = True
    bases: tuple[str, ...] = ("laporta", "factorized")

    def topology(self, bench: Bench) -> Path:
        return bench.variant(f"frontier/{self.file}", {"numerators": [0, self.rank]})


CASES = {
    "double_pentagon_rank3": Case("double_pentagon", 3),
    "double_pentagon_rank4": Case("double_pentagon", 4, is_compared=False),
    "double_pentagon_rank5": Case("double_pentagon", 5, is_compared=False, bases=("factorized",)),
    "pentabox_rank5": Case("pentabox", 5),
    "topo5": Case("topo5", 4),
    "hexabox_rank3": Case("hexabox", 3),
}
WAYS = "laporta", "factorized", "expanded"
ON_WORKERS = {"pentabox_rank5": (1, 2), "topo5": (2,)}


def values(path: Path, seed: str) -> dict[tuple[str, str], int]:
    """Return every coefficient at the point of this seed, modulo its prime."""
    directory, rng = Directory.open(path), RandomPoints(seed)
    prime = rng.prime(kernel.MAX_LANE_PRIME)
    evaluator = kernel.TextEvaluator(directory.symbols, rng.point(len(directory.symbols), prime), prime)
    return {
        (str(target), str(master)): evaluator.evaluate(text.encode())
        for target in directory.targets()
        for master, text in directory.result(target)
    }


def measure(bench: Bench, name: str) -> Record:
    """Solve the case in partial fractions in each basis, and in the expanded form with both installations."""
    case, record, found = CASES[name], {}, {}
    for basis in case.bases:
        record[basis] = run = bench.solve(case.topology(bench), "--form", "apart", "--basis", basis)
        if done(run):
            run["write"] = bench.seconds_to_write()
            found[basis] = values(bench.directory, str(bench.scratch)) if case.is_compared else None
            if bench.verifies:
                run["verify"] = timed([AIR, "verify", "-d", str(bench.directory)], bench.cap)["outcome"]
    if bench.other and case.is_compared:
        record["expanded"] = bench.solve(case.topology(bench))
        digest = results_digest(bench.directory)
        record["other"] = other = replace(bench, air=bench.other).solve(case.topology(bench))
        other["agrees"] = done(other) and found.get("laporta") == values(bench.directory, str(bench.scratch))
        other["is_same"] = digest == results_digest(bench.directory)
    return record


def on_workers(bench: Bench, name: str) -> Record:
    """Solve the case on so many workers of one thread each."""
    runs = {}
    for count in ON_WORKERS[name]:
        with dask_workers(count) as address:
            flags = "--form", "apart", "--scheduler", address
            runs[str(count)] = bench.solve(CASES[name].topology(bench), *flags)
    return runs


def _records(results: Record, part: str) -> Iterator[tuple[str, Record]]:
    return ((name, results[part][name]) for name in CASES if name in results.get(part, {}))


def _cells(run: Record, results: Record) -> list[str]:
    cells = [wall(run), size(run["memory"])]
    if done(run):
        cells += [size(run["answer"]), f"{run['counts']['samples']:,}"]
        cells += [f"{figure(run['stages'][stage])} s" for stage in ("sampling", "interpolation")]
    if "write" in run:
        floor = run["counts"]["multiply-adds"] * results["multiply-add"] / run["threads"] + run["write"]
        cells += [
            figure(run["wall"] / floor),
            {"done": "ok", "failed": "FAILED"}.get(run.get("verify"), NOTHING),
        ]
    return cells


def blocks(results: Record) -> dict[str, str]:
    own, beside, cluster = [], [], []
    for name, record in _records(results, "scales"):
        own += [[f"`{name}`", way, *_cells(record[way], results)] for way in WAYS if way in record]
        if other := record.get("other"):
            beside.append([f"`{name}`", wall(other), size(other["memory"])])
            if done(*record.values()):
                beside[-1].append(size(other["answer"]))
                beside[-1] += [figure(other["wall"] / record[way]["wall"]) for way in WAYS]
                beside[-1] += [figure(other["answer"] / record[way]["answer"]) for way in WAYS[:2]]
                beside[-1].append("agree" if other["agrees"] and other["is_same"] else "DIFFERENT")
    for name, runs in _records(results, "workers"):
        if done(two := runs["2"]):
            serial, _, traffic = many = modelled(two, MODEL_WORKERS)
            times = [f"{figure(each)} s" for each in (serial, traffic, sum(modelled(two, 1)))]
            one = wall(runs["1"]) if "1" in runs else NOTHING
            gain = [f"{figure(sum(many))} s", figure(two["wall"] / sum(many))]
            cluster.append([f"`{name}`", wall(two), *times, one, *gain])
    stages = ["sampling", "splitting and fitting", "time / floor", "`air verify`"]
    models = ["model of one", "one worker", f"model of {MODEL_WORKERS}", "gain over two"]
    ratios = [*(f"time / {way}" for way in WAYS), *(f"answer / {way}" for way in WAYS[:2])]
    return {
        "scales": table(["problem", "run", "time", "peak memory", "answer", "samples", *stages], own),
        "scales-other": table(
            ["problem", "its time", "its memory", "its answer", *ratios, "results"], beside
        ),
        "workers": table(["problem", "two workers", "serial", "traffic", *models], cluster),
    }
