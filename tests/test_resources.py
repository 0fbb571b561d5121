import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from air.errors import OUT_OF_MEMORY, AirError
from air.runtime.pool import begin
from air.runtime.resources import default_memory, default_threads, parse_size, size_text


@pytest.fixture(autouse=True)
def large_machine(monkeypatch: pytest.MonkeyPatch) -> None:
    """64 CPUs, and no batch system."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def lay_out(root: Path, files: dict[str, str]) -> Path:
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")
    return root


def test_the_limit_of_a_parent_cgroup_binds(tmp_path: Path) -> None:
    files = {
        "proc/self/cgroup": "0::/job_7/step_0",
        "sys/fs/cgroup/job_7/step_0/memory.max": "max",
        "sys/fs/cgroup/job_7/step_0/cpu.max": "max 100000",
        "sys/fs/cgroup/job_7/memory.max": "300000000",
        "sys/fs/cgroup/job_7/cpu.max": "250000 100000",
    }
    root = lay_out(tmp_path, files)
    assert (default_memory(root), default_threads(root)) == (300_000_000, 3)


def test_a_version_1_cgroup_is_followed(tmp_path: Path) -> None:
    files = {
        "proc/self/cgroup": "5:memory:/job\n3:cpu,cpuacct:/job\n1:name=systemd:/",
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "200000000",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712",
        "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": "400000",
        "sys/fs/cgroup/cpu/job/cpu.cfs_period_us": "100000",
        "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1",
        "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
    }
    root = lay_out(tmp_path, files)
    assert (default_memory(root), default_threads(root)) == (200_000_000, 4)


def test_a_slurm_allocation_is_followed(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    assert default_threads(tmp_path) == 64
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "50")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")  # --mem=0 asks for the whole node
    assert (default_memory(tmp_path), default_threads(tmp_path)) == (300 << 20, 6)


def test_ulimit_is_followed(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (10**8 if kind == resource.RLIMIT_AS else -1, -1))
    assert default_memory(tmp_path) == 10**8


@pytest.mark.parametrize(("text", "size"), [("8G", 8 << 30), ("512 MiB", 512 << 20), ("1.5gb", 3 << 29)])
def test_sizes_are_powers_of_1024(text: str, size: int) -> None:
    assert parse_size(text) == parse_size(size_text(size)) == size


@pytest.mark.parametrize("text", ["8", "0G", "-1G", "G", "8 apples", ""])
def test_a_size_needs_a_number_and_a_unit(text: str) -> None:
    with pytest.raises(AirError, match="such as 8G"):
        parse_size(text)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(
    "work", ["kernel.Remainders([3] * 2**24, 5)", "flint.fmpz_poly([1, 1]) ** 2**17"], ids=["kernel", "FLINT"]
)
def test_an_allocation_that_cannot_throw_ends_the_process_plainly(work: str) -> None:
    script = f"""if True:
        import flint, numpy, resource
        limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + (200 << 20)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        from air import kernel
        from air.runtime.resources import attainable, resident
        assert 150 << 20 < attainable(limit) - resident() <= 200 << 20
        {work}
    """
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr.splitlines()[-1]) == (1, f"air: {OUT_OF_MEMORY}")


@pytest.mark.parametrize("threads", [1, 2])
def test_work_that_is_begun_beside_a_run_does_not_fail_in_silence(threads):
    with pytest.raises(ZeroDivisionError):
        begin(lambda: 1 // 0, threads)()
