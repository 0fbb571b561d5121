"""Kill reductions at random moments, run the same command again, and compare RESULTS with a calm run's.

    python tests/crash.py --kills 200 --seed 1

A mishap is SIGKILL, SIGTERM, Ctrl-C or a full disk. It strikes after a random time, or at a random operation
on a file, where the narrow windows are. Each command runs in a fork of this process, so that none is wasted
on the time in which Python starts.
"""

import argparse
import os
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from air.cli import main as air
from air.store.map_file import check_equation

BOX = """
name: B
loop_momenta: [k]
external_momenta: [p1, p2, p3]
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, (p1+p2+p3)^2: 0, (p1+p2)^2: s, (p2+p3)^2: t}
propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k+p1+p2+p3)^2]
seeds: {numerators: [0, 3]}
"""
MASKS = """
masters: ["B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)"]
check_values: [{s: 1, t: -0.12, d: 3.3}]
max_length: 30
max_substitute: 20
"""
PAPER = ["seedgen", "reduce", "tidy", "melt"]
ROUTES = [
    (BOX, ["solve --method sampled"]),
    (BOX + MASKS, PAPER),
    (BOX, ["solve --targets few.txt", "solve --method exact"]),
    (BOX, PAPER[:3]),
    (BOX.replace("[k^2,", "[k^2 - m2,"), ["solve --form apart --method sampled"]),
    (
        BOX,
        ["solve topology.yaml --targets few.txt -d a", "solve topology.yaml --prefer dots -d b", "merge b a"],
    ),
]
SIGNALS = {"SIGKILL": signal.SIGKILL, "SIGTERM": signal.SIGTERM, "Ctrl-C": signal.SIGINT}
CHANGES = {"os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.truncate"}


class Mishap(NamedTuple):
    kind: str
    operation: int | None = None
    seconds: float | None = None


class Run(NamedTuple):
    code: int
    output: str
    operations: int
    seconds: float


def child(command: str, mishap: Mishap | None) -> int:
    """Its last line of output is the number of operations on files."""
    operations = 0

    def watch(event: str, arguments: tuple[Any, ...]) -> None:
        nonlocal operations
        if event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            operations += 1
            if mishap and operations == mishap.operation:
                if mishap.kind in SIGNALS:
                    os.kill(os.getpid(), SIGNALS[mishap.kind])
                else:  # from now on each write stops short, and then fails
                    resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    # As in a long run, there are checkpoints, and results appear in many steps.
    os.environ["AIR_CHECKPOINT_SECONDS"] = "0"
    import_module("air.store.directory").PUBLISH_SECONDS = 0.001
    import_module("air.jobs.paper.reduce").PUBLISH_SECONDS = 0.0, 0.0
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.addaudithook(watch)
    try:
        air(command.split())
    except SystemExit as end:
        print(operations, flush=True)
        return int(end.code or 0)
    except KeyboardInterrupt:  # before the command began, or after it ended
        return 130
    return 0


def run(command: str, folder: Path, mishap: Mishap | None = None) -> Run:
    began = time.monotonic()
    source, sink = os.pipe()
    if not (pid := os.fork()):
        code = 99
        try:
            os.chdir(folder)
            os.dup2(sink, 1)
            os.dup2(sink, 2)
            code = child(command, mishap)
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(code)
    os.close(sink)
    if mishap and mishap.seconds is not None:
        time.sleep(mishap.seconds)
        os.kill(pid, SIGNALS[mishap.kind])
    with open(source) as pipe:
        output = pipe.read()
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return Run(code, output, 0 if code else int(output.split()[-1]), time.monotonic() - began)


def prepare(folder: Path, topology: str) -> Path:
    folder.mkdir()
    (folder / "topology.yaml").write_text(topology)
    (folder / "few.txt").write_text("B(2,1,1,1)\nB(1,-2,1,0)\nB(1,1,0,0)\n")
    return folder


def results(folder: Path) -> dict[Path, bytes]:
    """As a reader finds them. Half a file raises."""
    files = {p.relative_to(folder): p.read_bytes() for p in (folder / "RESULTS").rglob("*") if p.is_file()}
    for data in files.values():
        check_equation(data.partition(b" =")[0].decode(), data)
    return files


def calm_run(command: str, folder: Path) -> Run:
    outcome = run(command, folder)
    if outcome.code:
        sys.exit(f"FAILED: air {command} ended with {outcome.code}\n{outcome.output}")
    return outcome


def draw(chance: random.Random, calm: Run) -> Mishap:
    kind = chance.choice(["SIGKILL", "SIGKILL", "SIGKILL", "SIGTERM", "Ctrl-C", "full disk"])
    if kind in SIGNALS and chance.random() < 0.3:
        return Mishap(kind, seconds=chance.random() * calm.seconds)
    return Mishap(kind, operation=1 + int(chance.random() * calm.operations))


def crash(kills: int, seed: int, top: Path) -> Counter[str]:
    """Goes on until there were `kills` mishaps, each route was taken, and each command has had one."""
    chance, struck = random.Random(seed), Counter[str]()
    references = []
    for number, (topology, commands) in enumerate(ROUTES):
        folder = prepare(top / f"calm{number}", topology)
        references.append(([calm_run(command, folder) for command in commands], results(folder)))
    trial = 0
    while (
        trial < len(ROUTES)
        or struck.total() < kills
        or len({what.partition(",")[0] for what in struck}) <= len(PAPER)
    ):
        (topology, commands), (calm_runs, expected) = (
            ROUTES[trial % len(ROUTES)],
            references[trial % len(ROUTES)],
        )
        folder = prepare(top / f"trial{trial}", topology)
        for command, calm in zip(commands, calm_runs, strict=True):
            for _ in range(chance.choice([1, 1, 2, 3])):
                outcome = run(command, folder, mishap := draw(chance, calm))
                if not outcome.code:
                    break
                struck[f"{command.split()[0]}, {mishap.kind}"] += 1
                print(f"trial {trial}: air {command}: {mishap}", file=sys.stderr, flush=True)
                if "Traceback" in outcome.output:
                    sys.exit(f"FAILED: a traceback\n{outcome.output}")
                results(folder)
            else:
                calm_run(command, folder)
        if not expected or results(folder) != expected:
            sys.exit(f"FAILED: trial {trial} ended with other RESULTS")
        trial += 1
    return struck


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    sys.dont_write_bytecode = True
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # no thread may run when we fork
    for name in ("solve", *PAPER):
        import_module(f"air.cli.{name}")
        import_module("air.api.reducing" if name == "solve" else f"air.jobs.paper.{name}")
    import_module("air.formats.read.topology")
    with tempfile.TemporaryDirectory() as top:
        struck = crash(arguments.kills, arguments.seed, Path(top))
    for what, count in sorted(struck.items()):
        print(f"{count:4} {what}")
    print(f"ok: after {struck.total()} mishaps, every RESULTS is that of a calm run")


if __name__ == "__main__":
    main()
