"""The recorded measurements as Markdown, one text for each marked block of docs/performance.md."""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import log
from statistics import linear_regression

from measure import Record
from parts import BACK_ENDS, FROM_THE_PAPER, KINEMATICS, PUBLIC, RAISED

STAGES = (
    "pilot",
    "tape",
    "denominators",
    "degrees",
    "sampling",
    "interpolation",
    "lifting",
    "exact",
    "writing",
)
SPREAD_STAGES = ("sampling", "interpolation")
MODEL_WORKERS = 100
MODEL_BYTES_PER_SECOND = 125e6
NOTHING = "\N{EN DASH}"


def blocks(results: Record) -> dict[str, str]:
    return {
        "machine": machine(results),
        "solve": overview(results, "solve"),
        "stages": stages(results),
        "floor": floors(results),
        "peers": peers(results),
        "sampling": sampling(results),
        "methods": methods(results),
        "growth": growth(results),
        "reach": overview(results, "reach"),
        "cluster": cluster(results),
        "model": model(results),
    }


def rewritten(page: str, name: str, text: str) -> str:
    """Return `page` with `text` between the lines `<!-- name -->` and `<!-- /name -->`."""
    marks = re.search(rf"<!-- {name} -->\n(.*?)<!-- /{name} -->", page, re.DOTALL)
    if not marks:
        raise ValueError(f"the page has no block {name}")
    return page[: marks.start(1)] + (text or "Not measured.") + "\n" + page[marks.end(1) :]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = [[*row, *[NOTHING] * (len(header) - len(row))] for row in rows]
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body)) if body else ""


def figure(value: float) -> str:
    """Print three digits, or all those before the point."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.1f}" if value >= 9.995 else f"{value:.2f}"


def size(count: float) -> str:
    unit, name = (1e9, "GB") if count >= 1e9 else (1e6, "MB") if count >= 1e6 else (1e3, "kB")
    return f"{figure(count / unit)} {name}"


def wall(run: Record) -> str:
    prefix = {"done": "", "stopped": "> ", "failed": "failed after "}[run["outcome"]]
    return f"{prefix}{figure(run['wall'])} s"


def done(*runs: Record) -> bool:
    return all(run.get("outcome") == "done" for run in runs)


def ordered(results: Record, part: str) -> Iterator[tuple[str, Record]]:
    records = results.get(part, {})
    names = (*FROM_THE_PAPER, *PUBLIC, *KINEMATICS, *RAISED)
    return ((name, records[name]) for name in names if name in records)


def machine(results: Record) -> str:
    """Processors of one name may differ in their vector instructions, so each part has its own version."""
    others = [
        f" The part `{part}` ran with `{version}`."
        for part, version in results.get("versions", {}).items()
        if version != results["version"]
    ]
    return f"Measured on {results['hardware']}, with `{results['version']}`.{''.join(others)}"


def overview(results: Record, part: str) -> str:
    rows = []
    for name, run in ordered(results, part):
        rows.append([f"`{name}`", str(run["threads"]), wall(run), size(run["memory"])])
        if done(run):
            counts = [run["counts"].get(key) for key in ("coefficients", "equations", "tape", "samples")]
            rows[-1] += [size(run["answer"]), str(run["masters"])]
            rows[-1] += [f"{count:,}" if count else NOTHING for count in counts]
    sizes = ["answer", "masters", "coefficients", "equations", "tape", "samples"]
    return table(["problem", "threads", "time", "peak memory", *sizes], rows)


def stages(results: Record) -> str:
    rows = []
    for name, run in ordered(results, "solve"):
        if done(run):
            seconds = [run["stages"].get(stage, 0.0) for stage in STAGES]
            seconds.append(run["wall"] - sum(seconds))
            rows.append([f"`{name}`", *(figure(each) if each else NOTHING for each in seconds)])
    return table(["problem", *STAGES, "other"], rows)


def floors(results: Record) -> str:
    rows = []
    for name, run in ordered(results, "solve"):
        if done(run) and "exact" not in run["stages"]:
            work = run["counts"]["multiply-adds"]
            arithmetic = work * results["multiply-add"] / run["threads"]
            floor = arithmetic + run["write"]
            times = [f"{figure(each)} s" for each in (arithmetic, run["write"], floor)]
            rows.append([f"`{name}`", figure(work / 1e9), *times, wall(run), figure(run["wall"] / floor)])
    if not rows:
        return ""
    header = ["problem", "10^9 multiply-adds", "arithmetic", "writing", "floor", "time", "time / floor"]
    best = f"The best multiply-add takes {figure(results['multiply-add'] * 1e9)} ns on one thread."
    return f"{best}\n\n{table(header, rows)}"


def peers(results: Record) -> str:
    rows = []
    for name, runs in ordered(results, "peers"):
        for peer, run in runs.items():
            bound = "" if done(run) else "> "
            rows.append([f"`{name}`", peer, wall(run), bound + size(run["memory"])])
            if done(ours := run["ours"]):
                rows[-1] += [wall(ours), size(ours["memory"])]
                if run["outcome"] != "failed":
                    rows[-1].append(bound + figure(run["wall"] / ours["wall"]))
    header = ["problem", "peer", "its time", "its memory", "our time", "our memory", "its time / ours"]
    return table(header, rows)


def _sampling(run: Record) -> float:
    return float(run["stages"]["sampling"])


def sampling(results: Record) -> str:
    records = dict(ordered(results, "sampling"))
    used = [simd for simd in BACK_ENDS if any(simd in record["back ends"] for record in records.values())]
    rows = []
    for name, record in records.items():
        runs = record["back ends"]
        rows.append([f"`{name}`"])
        if done(*runs.values(), record["two threads"]):
            one, two = _sampling(runs[record["default"]]), _sampling(record["two threads"])
            times = [*(_sampling(runs[simd]) for simd in used), two]
            rows[-1] += [f"{figure(each * 1e3)} ms" for each in times]
            rows[-1] += [figure(_sampling(runs["scalar"]) / one), figure(one / two)]
    return table(["problem", *used, "two threads", "scalar / vector", "one thread / two"], rows)


def methods(results: Record) -> str:
    rows = [
        [f"`{name}`", *(text for run in runs.values() for text in (wall(run), size(run["memory"])))]
        for name, runs in ordered(results, "methods")
    ]
    return table(["problem", "sampled", "its memory", "exact", "its memory"], rows)


def growth(results: Record) -> str:
    texts = []
    for name, runs in ordered(results, "growth"):
        rows = [
            [rank, wall(run), size(run["memory"]), *([size(run["answer"])] if done(run) else [])]
            for rank, run in runs.items()
        ]
        texts.append(table([f"rank of `{name}`", "time", "peak memory", "answer"], rows))
        last = [(rank, run) for rank, run in runs.items() if done(run)][-3:]
        if len(last) > 1:
            answers = [log(run["answer"]) for _, run in last]
            time, memory = (
                linear_regression(answers, [log(run[key]) for _, run in last]).slope
                for key in ("wall", "memory")
            )
            texts.append(
                f"From rank {last[0][0]} to {last[-1][0]}, time grows as the size of the answer to the power "
                f"{time:.2f}, and memory to the power {memory:.2f}."
            )
    return "\n\n".join(texts)


def cluster(results: Record) -> str:
    rows = []
    for name, record in ordered(results, "cluster"):
        local, remote = record["threads"], record["workers"]
        rows.append([f"`{name}`", wall(local), wall(remote)])
        if done(local, remote):
            rows[-1].append(figure(remote["wall"] / local["wall"]))
            rows[-1].append(f"{figure(min(record['ratios']))} to {figure(max(record['ratios']))}")
            rows[-1] += [size(remote["counts"][key]) for key in ("bytes sent", "bytes received")]
    return table(
        ["problem", "`-j 2`", "two workers", "workers / threads", "all pairs", "sent", "received"], rows
    )


def modelled(run: Record, workers: int) -> tuple[float, float, float]:
    """Return the serial time, the spread time and the traffic by Amdahl's law, from a run on two workers."""
    spread = sum(run["stages"].get(stage, 0.0) for stage in SPREAD_STAGES)
    counts = run["counts"]
    # Samples are saved only in a long round, and many workers have none.
    saved = counts.get("bytes of saved samples", 0) if workers > 2 else 0
    traffic = (counts["bytes sent"] + counts["bytes received"] - saved) / MODEL_BYTES_PER_SECOND
    return run["wall"] - spread, 2 * spread / workers, traffic


def model(results: Record) -> str:
    rows = []
    for name, record in ordered(results, "cluster"):
        if done(run := record["workers"]):
            parts = modelled(run, MODEL_WORKERS)
            times = [f"{figure(each)} s" for each in (*parts, sum(parts))]
            rows.append([f"`{name}`", *times, figure(run["wall"] / sum(parts))])
    total = f"model of {MODEL_WORKERS} workers"
    return table(["problem", "serial", "spread", "traffic", total, "gain over two"], rows)
