"""Measure AIR, and rewrite the tables and plots of docs/performance.md."""

import json
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import parts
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
}
NAMES = sorted(path.stem for path in PROBLEMS.glob("*.yaml"))
NAMED_COMMAND = {"type": (str, str), "multiple": True, "metavar": "NAME COMMAND"}


@click.command(epilog="Example: python benchmarks/run.py solve --problem box1l")
@click.argument("chosen", nargs=-1, type=click.Choice([*parts.DEFAULT_PROBLEMS, "report"]))
@click.option("--problem", multiple=True, type=click.Choice(NAMES), help="In place of a part's own problems.")
@click.option("-j", "--threads", default=2, show_default=True)
@click.option("--cap", default=1800.0, show_default=True, help="Seconds after which air is stopped.")
@click.option("--peer", **NAMED_COMMAND, help="A solver; {equations}, {scratch}, {threads} are filled in.")
@click.option("--translate", **NAMED_COMMAND, help="Run before the peer NAME, and not timed.")
@click.option("--peer-cap", default=1200.0, show_default=True, help="Seconds after which a peer is stopped.")
@click.option("--print-only", is_flag=True, help="Print the new figures, and change no file.")
def main(
    chosen: Sequence[str],
    problem: Sequence[str],
    threads: int,
    cap: float,
    peer: Sequence[tuple[str, str]],
    translate: Sequence[tuple[str, str]],
    peer_cap: float,
    print_only: bool,
) -> None:
    """Measure the chosen parts, or all, and merge them into benchmarks/results.json and docs/performance.md.

    The part `report` measures nothing: it only makes the page again.
    """
    peers = [parts.Peer(name, command, dict(translate).get(name), peer_cap) for name, command in peer]
    if "peers" in chosen and not peers:
        raise click.UsageError("the part peers needs a --peer")
    to_measure = [part for part in chosen or parts.DEFAULT_PROBLEMS if part != "report"]
    results = {} if print_only and to_measure else recorded()
    if to_measure:
        if results.get("hardware", hardware()) != hardware():
            click.echo(f"Dropping the figures from another machine: {results['hardware']}", err=True)
            results = {}
        results |= {"hardware": hardware(), "version": version()}
    elif not results:
        raise click.UsageError("nothing has been measured yet")
    with TemporaryDirectory(prefix="air-benchmark-") as scratch:
        for part in to_measure:
            for name in problem or parts.DEFAULT_PROBLEMS[part]:
                measure(results, Bench(Path(scratch), threads, cap), part, name, peers)
                if not print_only:
                    RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    click.echo("\n\n".join(filter(None, tables.blocks(results).values())))
    if not print_only:
        publish(results)


def recorded() -> Record:
    return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}


def measure(results: Record, bench: Bench, part: str, problem: str, peers: Sequence[parts.Peer]) -> None:
    if part != "peers":
        results.setdefault(part, {})[problem] = MEASUREMENTS[part](bench, problem)
    elif peers:
        results.setdefault(part, {}).setdefault(problem, {}).update(parts.peers(bench, problem, peers))
    if part == "solve":
        results["multiply-add"] = min(results.get("multiply-add", 1.0), parts.multiply_add())


def publish(results: Record) -> None:
    from plots import draw

    page = PAGE.read_text()
    for name, text in tables.blocks(results).items():
        page = tables.rewritten(page, name, text)
    PAGE.write_text(page)
    draw(results, PAGE.parent)


if __name__ == "__main__":
    main()
