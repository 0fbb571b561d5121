"""Problems of high rank and many lines at fixed kinematics, where the pilot and the tape are the cost."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from compare import results_digest
from measure import AIR, Bench, Record, timed
from tables import NOTHING, done, figure, size, table, wall


class Case(NamedTuple):
    file: str
    keys: dict[str, Any] | None = None
    """They replace those of the file."""
    rank: int | None = None
    is_compared: bool = False
    """Whether the first release finishes it within 12 GiB."""


def _on_a_cut(numerators: str) -> dict[str, Any]:
    target = f"DP(1,1,1,1,1,1,1,1,{numerators})"
    return {"cuts": [1, 3, 6, 8], "symmetries": False, "targets": [target]}


FIVE_POINTS = {"s12": 1, "s23": 3, "s34": 5, "s45": 17, "s51": 23}
_LADDER = {"fixed": {"s": 1, "t": "-3/7"}}
_TOP_OF_LADDER = _LADDER | {"seeds": {"top": list(range(1, 11)), "propagators": [10, 10]}}
MASSIVE = {"mh2": 3, "mt2": 11, "x12": 33, "x23": 69, "x35": 119, "x41": 183, "x54": 261}
_MASSIVE_TARGETS = {
    "fixed": MASSIVE,
    "targets": ["F(1,1,1,1,1,1,-4,-3,0,0,0)", "F(1,1,1,1,1,1,-7,0,0,0,0)", "F(1,1,1,1,1,-3,-2,-2,0,0,0)"],
}
CASES = {
    **{f"tennis_court_rank{r}": Case("tennis_court", rank=r, is_compared=r == 4) for r in (2, 3, 4, 5, 7)},
    **{
        f"double_pentagon_rank{r}": Case("double_pentagon_rank10", rank=r, is_compared=r in (6, 7))
        for r in (4, 6, 7, 8, 10)
    },
    "rank20_one": Case("double_pentagon_rank20", _on_a_cut("0,0,-20")),
    "rank13_mixed": Case("double_pentagon_rank20", _on_a_cut("-5,-4,-4")),
    "rank20_mixed": Case("double_pentagon_rank20", _on_a_cut("-8,-6,-6")),
    "double_pentagon_rank20": Case("double_pentagon_rank20"),
    "pentagon_hexagon": Case("pentagon_hexagon"),
    "conformal": Case("conformal"),
    "window": Case("window", is_compared=True),
    "on_shell_propagator": Case("on_shell_propagator", is_compared=True),
    "triple_box_rank4": Case("../triple_box", _LADDER, 4, is_compared=True),
    "triple_box_top_rank5": Case("../triple_box", _TOP_OF_LADDER, 5, is_compared=True),
    "pentabox_one_mass": Case("pentabox_one_mass", is_compared=True),
    "hexabox_rank7": Case("hexabox", {"fixed": FIVE_POINTS}, 7, is_compared=True),
    "massive_rank7": Case("../tth2l_b16", _MASSIVE_TARGETS, is_compared=True),
}


def measure(bench: Bench, name: str) -> Record:
    """Solve the case, verify it, and solve it with the other installation."""
    case = CASES[name]
    seeds = {"numerators": [case.rank, case.rank]} if case.rank else {}
    topology = bench.variant(f"frontier/{case.file}", seeds, case.keys or {})
    record = {"ours": bench.solve(topology)}
    if not done(record["ours"]):
        return record
    if bench.verifies:
        record["verify"] = timed([AIR, "verify", "-d", str(bench.directory)], bench.cap)
    if bench.other and case.is_compared:
        digest = results_digest(bench.directory)
        record["other"] = replace(bench, air=bench.other).solve(topology)
        record["other"]["is_same"] = digest == results_digest(bench.directory)
    return record


def _records(results: Record) -> Iterator[tuple[str, Record]]:
    return ((name, results["frontier"][name]) for name in CASES if name in results.get("frontier", {}))


def by_rank(results: Record) -> dict[str, dict[int, Record]]:
    """Return the finished runs of each family that was measured at several ranks."""
    series: dict[str, dict[int, Record]] = {}
    for name, record in _records(results):
        if (rank := CASES[name].rank) and done(record["ours"]):
            series.setdefault(name.rpartition("_")[0], {})[rank] = record["ours"]
    return {family: runs for family, runs in series.items() if len(runs) > 1}


def blocks(results: Record) -> dict[str, str]:
    own, beside = [], []
    for name, record in _records(results):
        ours = record["ours"]
        own.append([f"`{name}`", wall(ours), size(ours["memory"])])
        if done(ours):
            own[-1] += [f"{figure(ours['stages'][stage])} s" for stage in ("pilot", "tape")]
            own[-1] += [f"{ours['counts'][key]:,}" for key in ("seeded", "equations", "tape", "masters")]
            own[-1].append(
                {"done": "ok", "failed": "FAILED"}.get(record.get("verify", {}).get("outcome"), NOTHING)
            )
        if other := record.get("other"):
            beside.append([f"`{name}`", wall(other), size(other["memory"])])
            if done(other):
                beside[-1] += [figure(other[key] / ours[key]) for key in ("wall", "memory")]
                beside[-1].append("same" if other["is_same"] else "DIFFERENT")
    counts = ["seeded", "kept", "multiply-adds", "masters"]
    return {
        "frontier": table(["problem", "time", "peak memory", "pilot", "tape", *counts, "`air verify`"], own),
        "frontier-other": table(
            ["problem", "its time", "its memory", "its time / ours", "its memory / ours", "RESULTS"], beside
        ),
    }
