"""The measurements as Markdown: one text for each marked block of docs/performance.md and of the README."""

import re
from collections.abc import Callable, Iterable, Sequence

from cases import CASES, PUBLIC
from measure import Record

NOTHING = "\N{EN DASH}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = [[*row, *[NOTHING] * (len(header) - len(row))] for row in rows]
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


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
    return all(run["outcome"] == "done" for run in runs)


def ratio(run: Record, base: Record) -> str:
    """Return one time over another. A stopped run gives a lower bound, and a failed one nothing."""
    if run["outcome"] == "failed" or not done(base):
        return NOTHING
    return ("" if done(run) else "> ") + figure(run["wall"] / base["wall"])


def _count(key: str) -> Callable[[Record], str]:
    return lambda run: f"{run['counts'][key]:,}" if key in run["counts"] else NOTHING


def _share(stage: str) -> Callable[[Record], str]:
    return lambda run: f"{run['stages'].get(stage, 0) / run['wall']:.0%}"


COLUMNS = {
    "answer": lambda run: size(run["answer"]),
    **{key: _count(key) for key in ("masters", "equations", "tape", "samples")},
    "in the pilot": _share("pilot"),
    "in recording": _share("tape"),
    "in sampling": _share("sampling"),
    "time / floor": lambda run: figure(run["wall"] / run["floor"]) if "floor" in run else NOTHING,
}


def solved(runs: Record, *columns: str) -> str:
    rows = [
        [f"`{name}`", wall(run), size(run["memory"]), *(COLUMNS[one](run) for one in columns if done(run))]
        for name, run in runs.items()
    ]
    return table(["problem", "time", "memory", *columns], rows)


def compared(theirs: Record, ours: Record) -> str:
    rows = [
        [f"`{name}`", wall(run), size(run["memory"]), ratio(run, ours[name])] for name, run in theirs.items()
    ]
    return table(["problem", "its time", "its memory", "its time / ours"], rows)


def settings(results: Record) -> str:
    rows = []
    for name, run in results["settings"].items():
        case = CASES[name]
        words = [*case.flags, *[f"AIR_SIMD={case.simd}"] * bool(case.simd)]
        setting = f"{case.workers} Dask workers" if case.workers else f"`{' '.join(words)}`"
        plain = results["analytic"][case.file]
        rows.append([setting, f"`{case.file}`", wall(run), size(run["memory"]), ratio(run, plain)])
    return table(["with", "problem", "time", "memory", "time / plain"], rows)


def commands(runs: Record) -> str:
    rows = [[name, wall(run), size(run["memory"])] for name, run in runs.items()]
    return table(["command", "time", "memory"], rows)


def headline(results: Record) -> str:
    runs = {name: run for name, run in results["analytic"].items() if name in PUBLIC}
    rows = [["time", *map(wall, runs.values())], ["memory", *(size(run["memory"]) for run in runs.values())]]
    return f"{table(['', *(f'`{name}`' for name in runs)], rows)}\n\nMeasured on {results['hardware']}."


def blocks(results: Record) -> dict[str, str]:
    paper = [
        [f"`{name}`", run["then"], wall(run), size(run["memory"])] for name, run in results["paper"].items()
    ]
    probes = [[f"{bits} bits", figure(rate)] for bits, rate in results["probes"].items()]
    return {
        "machine": (
            f"The run was made on {results['hardware']}, with `{results['version']}` on {results['threads']} "
            f"threads.\nThe best multiply-add there takes {figure(results['multiply-add'] * 1e9)} ns."
        ),
        "analytic": solved(results["analytic"], "answer", "masters", "tape", "samples", "time / floor"),
        "high-rank": solved(
            results["high-rank"], "masters", "equations", "tape", "in the pilot", "in recording"
        ),
        "scales": solved(results["scales"], "answer", "samples", "in sampling", "time / floor"),
        "settings": settings(results),
        "points": commands(results["points"]),
        "probes": table(["prime", "samples in a second"], probes),
        "amplitudes": commands(results["amplitudes"]),
        "paper": table(["script", "in 2004", "time", "memory"], paper),
        "headline": headline(results),
    }


def rewritten(page: str, texts: dict[str, str]) -> str:
    """Return `page` with the text of each name between its lines `<!-- name -->` and `<!-- /name -->`."""
    return re.sub(
        r"<!-- ([\w-]+) -->\n.*?<!-- /\1 -->",
        lambda marks: f"<!-- {marks[1]} -->\n\n{texts[marks[1]]}\n\n<!-- /{marks[1]} -->",
        page,
        flags=re.DOTALL,
    )
