"""From targets to their trace: by the pilot, or from a folder in which an earlier run has kept it."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from air.family.index_rows import family_runs, index_rows
from air.family.integral import Integral
from air.reduce.crossing import crossed_trace, pilot_trace, shares
from air.reduce.factorized import factorized_masters
from air.reduce.ordered import in_ordering
from air.reduce.locus import Confined
from air.reduce.request import Problem
from air.runtime import Runtime
from air.runtime.array_file import from_json, read_arrays, to_json, write_arrays
from air.runtime.checkpoints import digest, source_digest
from air.trace.trace import Trace

_NAME = "[0-9a-f]" * 24
_MOST_KEPT = 8


def trace_of(
    problem: Problem,
    targets: Sequence[Integral],
    runtime: Runtime,
    folder: Path | None = None,
    laporta: bool = False,
) -> Trace:
    """Return the trace of the targets, and keep it in `folder`. With `laporta` it suits exact melting."""
    if folder and (kept := kept_trace(problem, targets, folder, laporta)):
        return kept
    pilot = runtime.under("pilot")
    chosen = in_ordering(problem, targets, pilot)
    if problem.basis == "factorized":
        chosen = replace(problem, masters=factorized_masters(problem, targets, pilot))
    make = crossed_trace if shares(chosen, targets) else pilot_trace
    trace = replace(make(chosen, targets, pilot, laporta), dimensions=problem.dimensions)
    if folder:
        try:
            _keep(problem, trace, folder, laporta)
        except OSError as error:
            runtime.progress.notice(f"the trace cannot be kept in {folder}: {error.strerror}")
        else:
            pilot.checkpoints.remove()
    return trace


def kept_trace(
    problem: Problem, targets: Sequence[Integral], folder: Path, laporta: bool = False
) -> Trace | None:
    """Return a trace from the folder that was made for just this request, or that ends in `problem.masters`.

    Those are independent, so there is only one reduction to them, whichever targets it was made for.
    """
    paths = list(folder.glob(f"{_key(problem, laporta)}.{_NAME}.{_suffix(problem)}"))
    own = _path(problem, targets, folder, laporta) if paths else None
    for path in sorted(paths, key=lambda path: path != own):
        if not (arrays := read_arrays(path)):
            continue
        whole, definitions = Trace.of_arrays(arrays), from_json(arrays["definitions"])
        wanted = _definitions(problem, targets)
        if set(targets) <= set(whole.targets) and wanted == {
            name: definitions[name]
            for name in map(str, targets if definitions else ())
            if name in definitions
        }:
            trace = whole.pruned(targets)
            if path == own or set(trace.masters) <= set(problem.masters):
                return trace
    return None


def _keep(problem: Problem, trace: Trace, folder: Path, laporta: bool) -> None:
    folder.mkdir(exist_ok=True)
    kept = sorted(folder.glob(f"{_NAME}.{_NAME}.{_suffix(problem)}"), key=lambda path: path.lstat().st_mtime)
    for path in kept[: 1 - _MOST_KEPT]:
        path.unlink()
    arrays = {**trace.to_arrays(), "definitions": to_json(_definitions(problem, trace.targets))}
    write_arrays(_path(problem, trace.targets, folder, laporta), arrays)


def _path(problem: Problem, targets: Sequence[Integral], folder: Path, laporta: bool) -> Path:
    """A file's checksum covers its name, so that no file can pass for another."""
    request = digest(problem.masters, family_runs(targets), index_rows(targets))
    return folder / f"{_key(problem, laporta)}.{request}.{_suffix(problem)}"


def _suffix(problem: Problem) -> str:
    """Traces of special kinematics are counted apart, so that they never oust a general one."""
    return "locus" if isinstance(problem, Confined) else "trace"


def _key(problem: Problem, laporta: bool) -> str:
    """Return a digest of all that a trace depends on, but for its targets and the masters that stand."""
    given = (
        json.dumps(problem.document),
        sorted(problem.fixed.items()),
        problem.field.symbols,
        problem.relations,
        problem.locus if isinstance(problem, Confined) else None,
    )
    return digest(given, problem.symmetries, problem.prefer, problem.basis, laporta, source_digest())


def _definitions(problem: Problem, targets: Sequence[Integral]) -> dict[str, str]:
    return {str(name): digest(problem.definitions[name]) for name in targets if name in problem.definitions}
