"""What this job may use: the least that the machine, the cgroup, the rlimits and the batch system allow."""

import os
import re
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from air.errors import AirError

_UNITS = "KMGT"


def parse_size(text: str) -> int:
    """Read `8G`, `512 MiB` or `1.5gb` as bytes. The units are powers of 1024, as in Slurm."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{1,15})?) ?([KMGT])(?:I?B)?", text.strip().upper())
    if not match or not float(match[1]):
        raise AirError(f"{text!r} is not an amount of memory: give a number and a unit, such as 8G or 500M")
    return int(float(match[1]) * 1024 ** (_UNITS.index(match[2]) + 1))


def size_text(size: float) -> str:
    power = min(max((int(size).bit_length() - 1) // 10, 1), len(_UNITS))
    value = size / 1024**power
    return f"{value:.{0 if value >= 10 else 1}f} {_UNITS[power - 1]}iB"


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except (OSError, ValueError):
        return []


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """Yield our cgroup and those above it, in version 1 or 2: the limit of each of them binds."""
    for line in _words(root / "proc/self/cgroup"):
        with suppress(ValueError):
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                mount = root / "sys/fs/cgroup" / (controller if controllers else "")
                yield from (mount / folder for folder in (group, *group.parents))


def _positive(*words: str) -> list[int]:
    return [int(word) for word in words if word.isdecimal() and int(word)]


def _slurm(name: str) -> list[int]:
    return _positive(os.environ.get(f"SLURM_{name}", ""))


def default_threads(root: Path = Path("/")) -> int:
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    limits += _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE")
    for group in _cgroups("cpu", root):
        words = _words(group / "cpu.max") or [
            *_words(group / "cpu.cfs_quota_us"),
            *_words(group / "cpu.cfs_period_us"),
        ]
        if len(numbers := _positive(*words)) == 2:
            limits.append(-(-numbers[0] // numbers[1]))
    return min(limits)


def default_memory(root: Path = Path("/")) -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        limits += _positive(str(resource.getrlimit(kind)[0]))
    for group in _cgroups("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _positive(*_words(group / name))
    cpus = (_slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK") or [1])[0]
    limits += [megabytes << 20 for megabytes in _slurm("MEM_PER_NODE")]
    limits += [megabytes * cpus << 20 for megabytes in _slurm("MEM_PER_CPU")]
    return min(limits)


def lacks_inodes(path: Path) -> bool:
    """Return whether inodes are scarcer than blocks on the file system of `path`, which need not exist.

    A failed run has removed its unfinished files by now, so neither count need be zero.
    """
    for place in (path, *path.absolute().parents):
        with suppress(OSError):
            free = os.statvfs(place)
            return (
                free.f_favail < free.f_bavail and free.f_favail * free.f_blocks < free.f_bavail * free.f_files
            )
    return False


def peak_memory() -> int:
    """Return the most bytes that this process, or any one of its finished workers, has held."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak if sys.platform == "darwin" else peak * 1024


def resident() -> int:
    """Return the bytes that this process holds now, or on a system that does not tell, has ever held."""
    return _sizes()[1]


def attainable(limit: int) -> int:
    """Return how much of a limit the process can hold: `ulimit -v` also counts libraries and stacks."""
    (mapped, held), space = _sizes(), resource.getrlimit(resource.RLIMIT_AS)[0]
    return limit if space == resource.RLIM_INFINITY else min(limit, space - mapped + held)


def _sizes() -> list[int]:
    """Return the bytes that are mapped, and those that are resident."""
    pages = _positive(*_words(Path("/proc/self/statm"))[:2])
    return [count * os.sysconf("SC_PAGE_SIZE") for count in pages] or [peak_memory()] * 2
