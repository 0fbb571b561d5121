"""How a run ends when its surroundings, or AIR itself, fail."""

import errno
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

DRAW = "from air.algebra.random_points import RandomPoints as R; print(R().prime(2**60), R().point(2, 2**60))"


def python(script: str, *arguments: object, **environment: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env={**os.environ, "AIR_SEED": "", **environment}
    )


def test_a_fault_of_air_prints_the_seed_that_replays_its_draws() -> None:
    failed = python(
        f"from air import __main__, cli\ndef main(**_):\n {DRAW}; assert 0\ncli.main = main; __main__.run()"
    )
    assert failed.returncode == 1 and "a fault of AIR" in failed.stderr
    (seed,) = re.findall(r"AIR_SEED=(\w+)$", failed.stderr)
    assert python(DRAW, AIR_SEED=seed).stdout == failed.stdout != python(DRAW).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("megabytes", [2, 10, 40])
def test_a_limit_too_tight_to_load_the_libraries_gives_one_line(box, tmp_path, megabytes: int) -> None:
    script = f"""if True:
        import resource, air.__main__
        limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + ({megabytes} << 20)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        air.__main__.run()
    """
    run = python(script, "solve", box, "-d", tmp_path / "box")
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1 and line.startswith("air: out of memory")


@pytest.mark.parametrize(("inodes", "blocks", "advice"), [(3, 900, "out of inodes"), (900, 3, "make room")])
def test_a_full_disk_is_said_to_lack_what_it_lacks(air, monkeypatch, inodes, blocks, advice) -> None:
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device", "RESULTS/B_1/B_1.map")

    free = SimpleNamespace(f_files=1000, f_favail=inodes, f_blocks=1000, f_bavail=blocks)
    monkeypatch.setattr(os, "statvfs", lambda _: free)
    monkeypatch.setattr("air.jobs.status.status", fail)
    assert advice in air("status", code=1).stderr
