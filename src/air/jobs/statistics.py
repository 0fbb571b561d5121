"""The file of `air solve --statistics`."""

import json
from pathlib import Path

from air.errors import UsageError
from air.kernel import backend
from air.runtime import Runtime
from air.runtime.resources import peak_memory
from air.runtime.seed import SEED
from air.store.output import write_output


def check_statistics_file(path: Path) -> None:
    """Refuse to overwrite another kind of file: a slip of the tab key must not cost the user a topology."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if b'"wall_seconds"' not in file.read(40):
                raise UsageError(f"--statistics: {path} holds something else")


def write_statistics(path: Path, seconds: float, runtime: Runtime) -> None:
    counts = dict(runtime.progress.counts)
    entries = {
        "wall_seconds": seconds,
        "seconds": runtime.progress.seconds,
        "answer_bytes": counts.pop("answer_bytes", 0),
        "counts": counts,
        "peak_memory": peak_memory(),
        "threads": runtime.threads,
        "backend": backend(),
        "seed": SEED,
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_output([json.dumps(entries, indent=1), "\n"], path)
