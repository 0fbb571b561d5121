"""Measure AIR, and rewrite the tables and plots of docs/performance.md."""

import json
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import amplitudes
import click
import frontier
import parts
import points
import scales
import tables
from measure import PROBLEMS, Bench, Record, hardware, version

RESULTS = Path(__file__).with_name("results.json")
PAGE = Path(__file__).parent.parent / "docs" / "performance.md"
MEASUREMENTS = {
    "solve": parts.solve,
    "sampling": parts.sampling,
    "methods": parts.methods,
    "growth": parts.growth,
    "reach": parts.solve,
    "cluster": parts.cluster,
    "frontier": frontier.measure,
    "scales": scales.measure,
    "workers": scales.on_workers,
    "points": points.rational,
    "probes": points.probes,
    "exports": amplitudes.exports,
    "sums": amplitudes.sums,
}
OWN_CASES = {"frontier": frontier.CASES, "scales": scales.CASES, "workers": scales.ON_WORKERS}
DEFAULT_PROBLEMS = {
    **parts.DEFAULT_PROBLEMS,
    "points": parts.DEFAULT_PROBLEMS["solve"],
    "probes": points.PROBED,
    "exports": ("diamond3l",),
    "sums": ("double_box",),
    **OWN_CASES,
}
NAMES = sorted(path.stem for path in PROBLEMS.glob("*.yaml"))
NAMED_COMMAND = {"type": (str, str), "multiple": True, "metavar": "NAME COMMAND"}


@click.command(epilog="Example: python benchmarks/run.py solve --problem box1l")
@click.argument("chosen", nargs=-1, type=click.Choice([*DEFAULT_PROBLEMS, "report"]))
@click.option("--problem", multiple=True, metavar="NAME", help="In place of a part's own problems.")
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=1800.0, show_default=True, help="Seconds after which air is stopped.")
@click.option("--peer", **NAMED_COMMAND, help="A solver; {equations}, {scratch}, {threads} are filled in.")
@click.option("--translate", **NAMED_COMMAND, help="Run before the peer NAME, and not timed.")
@click.option("--peer-cap", default=1200.0, show_default=True, help="Seconds after which a peer is stopped.")
@click.option("--prober", **NAMED_COMMAND, help="A solver that prints its probes per second on {equations}.")
@click.option(
    "--other", type=click.Path(exists=True, resolve_path=True), help="The air of another installation."
)
@click.option("--verify/--no-verify", default=True, help="Run air verify in the parts frontier and scales.")
@click.option("--print-only", is_flag=True, help="Print the new figures, and change no file.")
def main(
    chosen: Sequence[str],
    problem: Sequence[str],
    threads: int,
    cap: float,
    peer: Sequence[tuple[str, str]],
    translate: Sequence[tuple[str, str]],
    peer_cap: float,
    prober: Sequence[tuple[str, str]],
    other: str | None,
    verify: bool,
    print_only: bool,
) -> None:
    """Measure the chosen parts, or all, and merge them into benchmarks/results.json and docs/performance.md.

    The part `report` measures nothing: it only makes the page again.
    """
    peers = [parts.Peer(name, command, dict(translate).get(name), peer_cap) for name, command in peer]
    if "peers" in chosen and not peers:
        raise click.UsageError("the part peers needs a --peer")
    to_measure = [part for part in chosen or DEFAULT_PROBLEMS if part != "report"]
    for part in to_measure:
        if unknown := set(problem).difference(
            known := OWN_CASES.get(part, [*NAMES, *DEFAULT_PROBLEMS[part]])
        ):
            raise click.UsageError(f"the part {part} has no {min(unknown)}, only {', '.join(known)}")
    results = {} if print_only and to_measure else recorded()
    if to_measure:
        if results.get("hardware", hardware()) != hardware():
            click.echo(f"Dropping the figures from another machine: {results['hardware']}", err=True)
            results = {}
        results["hardware"], current = hardware(), version()
        if not chosen or "version" not in results:  # else it still stands for the other parts
            results["version"] = current
        results["versions"] = results.get("versions", {}) | dict.fromkeys(to_measure, current)
    elif not results:
        raise click.UsageError("nothing has been measured yet")
    with TemporaryDirectory(prefix="air-benchmark-") as scratch:
        bench = Bench(Path(scratch), threads, cap, other=other, verifies=verify, probers=prober)
        for part in to_measure:
            for name in problem or DEFAULT_PROBLEMS[part]:
                measure(results, bench, part, name, peers)
                if not print_only:
                    RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    click.echo("\n\n".join(filter(None, blocks(results).values())))
    if not print_only:
        publish(results)


def blocks(results: Record) -> dict[str, str]:
    modules = tables, frontier, scales, points, amplitudes
    return {name: text for module in modules for name, text in module.blocks(results).items()}


def recorded() -> Record:
    return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}


def measure(results: Record, bench: Bench, part: str, problem: str, peers: Sequence[parts.Peer]) -> None:
    if part != "peers":
        results.setdefault(part, {})[problem] = MEASUREMENTS[part](bench, problem)
    elif peers:
        results.setdefault(part, {}).setdefault(problem, {}).update(parts.peers(bench, problem, peers))
    if part in ("solve", "scales"):
        results["multiply-add"] = min(results.get("multiply-add", 1.0), parts.multiply_add())


def publish(results: Record) -> None:
    from plots import draw

    page = PAGE.read_text()
    for name, text in blocks(results).items():
        page = tables.rewritten(page, name, text)
    PAGE.write_text(page)
    draw(results, PAGE.parent)


if __name__ == "__main__":
    main()
