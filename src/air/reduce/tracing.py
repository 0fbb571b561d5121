"""From targets to their trace: by the pilot, or from a folder in which an earlier run has kept it."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from air.family.index_rows import family_runs, index_rows
from air.family.integral import Integral
from air.reduce.crossing import crossed_trace, pilot_trace, shares
from air.reduce.factorized import factorized_masters
from air.reduce.ordered import in_ordering
from air.reduce.pieces import pieces
from air.reduce.request import Request
from air.runtime import Runtime
from air.runtime.array_file import from_json, read_arrays, to_json, write_arrays
from air.runtime.checkpoints import digest, source_digest
from air.trace.trace import Trace

_NAME = "[0-9a-f]" * 24
_MOST_KEPT = 8


def trace_of(
    request: Request,
    targets: Sequence[Integral],
    runtime: Runtime,
    folder: Path | None = None,
) -> Trace:
    """Return the trace of the targets, and keep it in `folder`."""
    trace, keep = trace_to_keep(request, targets, runtime, folder)
    keep()
    return trace


def trace_to_keep(
    request: Request, targets: Sequence[Integral], runtime: Runtime, folder: Path | None
) -> tuple[Trace, Callable[[], None]]:
    """Return the trace of the targets, and a function that keeps it in `folder`, on any thread."""
    targets = pieces(request.definitions, targets)
    if folder and (kept := kept_trace(request, targets, folder)):
        return kept, lambda: None
    pilot = runtime.under("pilot")
    chosen = in_ordering(request, targets, pilot)
    if request.basis == "factorized":
        chosen = replace(request, masters=factorized_masters(request, targets, pilot))
    make = crossed_trace if shares(chosen, targets) else pilot_trace
    trace = replace(make(chosen, targets, pilot), dimensions=request.dimensions)

    def keep() -> None:
        if not folder:
            return
        try:
            _keep(request, trace, folder)
        except OSError as error:
            runtime.progress.notice(f"the trace cannot be kept in {folder}: {error.strerror}")
        else:
            pilot.checkpoints.remove()

    return trace, keep


def kept_trace(request: Request, targets: Sequence[Integral], folder: Path) -> Trace | None:
    """Return a trace from the folder that was made for just this request, or that ends in `request.masters`.

    Those are independent, so there is only one reduction to them, whichever targets it was made for.
    """
    targets = pieces(request.definitions, targets)
    paths = list(folder.glob(f"{_key(request)}.{_NAME}.{_suffix(request)}"))
    own = _path(request, targets, folder) if paths else None
    for path in sorted(paths, key=lambda path: path != own):
        if not (arrays := read_arrays(path)):
            continue
        whole, definitions = Trace.of_arrays(arrays), from_json(arrays["definitions"])
        wanted = _definitions(request, targets)
        if set(targets) <= set(whole.targets) and wanted == {
            name: definitions[name]
            for name in map(str, targets if definitions else ())
            if name in definitions
        }:
            trace = whole.pruned(targets)
            if path == own or set(trace.masters) <= set(request.masters):
                return trace
    return None


def _keep(request: Request, trace: Trace, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    kept = sorted(folder.glob(f"{_NAME}.{_NAME}.{_suffix(request)}"), key=lambda path: path.lstat().st_mtime)
    for path in kept[: 1 - _MOST_KEPT]:
        path.unlink()
    arrays = {**trace.to_arrays(), "definitions": to_json(_definitions(request, trace.targets))}
    write_arrays(_path(request, trace.targets, folder), arrays)


def _path(request: Request, targets: Sequence[Integral], folder: Path) -> Path:
    """Return the place of a kept trace.

    A file's checksum covers its name, so that no file can pass for another.
    """
    wanted = digest(request.masters, family_runs(targets), index_rows(targets))
    return folder / f"{_key(request)}.{wanted}.{_suffix(request)}"


def _suffix(request: Request) -> str:
    """Return the kind of file.

    Traces of special kinematics are counted apart, lest they oust general ones.
    """
    return "locus" if request.topology.locus else "trace"


def _key(request: Request) -> str:
    """Return a digest of all that a trace depends on, but for its targets and the masters that stand."""
    given = (
        json.dumps(request.topology.document),
        sorted(request.topology.fixed.items()),
        request.field.symbols,
        request.topology.relations,
        request.topology.locus,
    )
    return digest(
        given,
        request.topology.symmetries,
        request.prefer,
        request.basis,
        request.suits_exact,
        source_digest(),
    )


def _definitions(request: Request, targets: Sequence[Integral]) -> dict[str, str]:
    return {str(name): digest(request.definitions[name]) for name in targets if name in request.definitions}
