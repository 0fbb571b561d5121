"""One timed run of a command, and of `air solve`."""

import json
import os
import platform
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import click
import psutil
import yaml

Record = dict[str, Any]

AIR = str(Path(sys.executable).with_name("air"))
ROOT = Path(__file__).parent.parent
PROBLEMS = ROOT / "benchmarks" / "problems"
REPEAT_BELOW = 2.0
"""A run of fewer seconds is made three times, and the fastest is kept."""


class Case(NamedTuple):
    """One way to call `air solve` on a file of PROBLEMS, whose seeds and keys these replace."""

    file: str
    seeds: Record | None = None
    keys: Record | None = None
    flags: Sequence[str] = ()
    simd: str = ""
    workers: int = 0

    def document(self) -> Record:
        document = yaml.safe_load((PROBLEMS / f"{self.file}.yaml").read_text()) | (self.keys or {})
        return document | {"seeds": document["seeds"] | (self.seeds or {})}


@dataclass(frozen=True)
class Bench:
    """What all the runs of one benchmark share."""

    scratch: Path
    threads: int
    cap: float
    """Seconds after which a run of `air` is stopped."""
    air: str = AIR

    @property
    def directory(self) -> Path:
        return self.scratch / "reduction"

    def solve(self, case: Case, once: bool = False) -> Record:
        """Return the fastest run of `air solve`, each into a new directory.

        The last one stays in `directory`.
        """
        runs = [self._solve_once(case)]
        while len(runs) < 3 and not once and runs[0]["outcome"] == "done" and runs[0]["wall"] < REPEAT_BELOW:
            runs.append(self._solve_once(case))
        # One failure outweighs any success.
        return min(runs, key=lambda run: (run["outcome"] == "done", run["wall"]))

    def _solve_once(self, case: Case) -> Record:
        shutil.rmtree(self.directory, ignore_errors=True)
        topology, statistics = self.scratch / f"{Path(case.file).name}.yaml", self.scratch / "statistics.json"
        topology.write_text(yaml.safe_dump(case.document(), sort_keys=False))
        command = [self.air, "solve", str(topology), "-d", str(self.directory), "-j", str(self.threads)]
        environment = {"AIR_SIMD": case.simd} if case.simd else {}
        if self.air != AIR:  # it must not import this checkout
            environment["PYTHONPATH"] = ""
        with _cluster(case.workers) as flags:
            command += [*case.flags, *flags, "--statistics", str(statistics)]
            run = timed(command, self.cap, environment)
        if run["outcome"] == "done":
            reported = json.loads(statistics.read_text())
            run["stages"], run["counts"] = reported["seconds"], reported["counts"]
            files = sum(path.stat().st_size for path in self._results())
            run["answer"] = reported["answer_bytes"] if "stages" in run["counts"] else files
        return run

    def _results(self) -> list[Path]:
        return list((self.directory / "RESULTS").rglob("*.map"))

    def seconds_to_write(self) -> float:
        """Return the time to write the last run's result files again, their bytes being at hand."""
        copy = self.scratch / "copy"
        copy.mkdir()
        seconds = 0.0
        for path in self._results():
            content, target = path.read_bytes(), str(copy / path.name)
            start = perf_counter()
            file = os.open(target, os.O_WRONLY | os.O_CREAT)
            os.write(file, content)
            os.close(file)
            seconds += perf_counter() - start
        shutil.rmtree(copy)
        return seconds


def timed(command: Sequence[str], cap: float, environment: Mapping[str, str] | None = None) -> Record:
    """Run a command, and return its wall time, peak memory and outcome: done, stopped (at `cap`) or failed.

    The command's output goes to our stderr.
    """
    click.echo("$ " + " ".join(command), err=True)
    start = perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-S", str(Path(__file__).with_name("launch.py")), *command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        env={**os.environ, **(environment or {})},
        start_new_session=True,
    )
    ended, peak = threading.Event(), 0

    def watch() -> None:
        nonlocal peak
        while not ended.wait(0.2) and perf_counter() - start < cap:
            peak = max(peak, _resident_bytes(child.pid))
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        report, _ = child.communicate()
        wall = perf_counter() - start
    finally:
        ended.set()
        watcher.join()
    if not report:
        return {"outcome": "stopped" if wall >= cap else "failed", "wall": wall, "memory": peak}
    code, wall, processor, largest = map(float, report.split())
    outcome = "failed" if code else "done"
    return {"outcome": outcome, "wall": wall, "processor": processor, "memory": max(peak, int(largest))}


def _resident_bytes(launcher: int) -> int:
    try:
        return sum(each.memory_info().rss for each in psutil.Process(launcher).children(recursive=True))
    except psutil.Error:
        return 0


@contextmanager
def _cluster(workers: int) -> Iterator[list[str]]:
    """Start so many workers of one thread each on loopback, and yield the flags that use them."""
    if not workers:
        yield []
        return
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, memory_limit=0
    ) as cluster:
        yield ["--scheduler", cluster.scheduler_address]


def output(command: Sequence[str]) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{names[0] if names else platform.processor()} ({platform.machine()}), {os.cpu_count()} cores, "
        f"{memory:.0f} GiB, {platform.system()}"
    )
