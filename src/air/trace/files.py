"""A trace in a file that later releases open: a NumPy archive, whose checksums are those of a zip file.

`Trace.to_arrays` names the arrays, and `format` stands beside them. No array is a pickle, so a file from
someone else can do no more than give wrong coefficients.
"""

import os
import zlib
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from air.errors import AirError
from air.trace.program import Graph
from air.trace.trace import Trace

FORMAT = 2
"""A trace without a graph is saved in format 1, which earlier releases open too."""


def save(trace: Trace, path: Path) -> None:
    """Write the file in one step. One that holds something else is left as it is."""
    if path.exists() and path.stat().st_size:
        try:
            load(path)
        except AirError:
            raise AirError(f"{path} holds something else than a trace, and is left as it is") from None
    arrays: dict[str, Any] = {"format": FORMAT if trace.program.graph else 1, **trace.to_arrays()}
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with temporary.open("wb") as file:
            np.savez_compressed(file, **arrays)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def load(path: Path) -> Trace:
    """Read the file, and refuse one whose program or table is not well formed."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            if (format := int(archive["format"])) > FORMAT:
                raise AirError(f"{path} is a trace of format {format}, from a later release: upgrade air")
            if _is_well_formed(trace := Trace.of_arrays(dict(archive))):
                return trace
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise AirError(f"{path}: {error.strerror}") from None
    except (OSError, BadZipFile, EOFError, zlib.error, LookupError, RuntimeError, TypeError, ValueError):
        pass
    raise AirError(f"{path} is not a trace, or is damaged")


def _is_well_formed(trace: Trace) -> bool:
    program, arrays = trace.program, (trace.starts, trace.columns, trace.values)
    counts = np.diff(program.starts.astype(np.int64)).astype(np.int64)
    return bool(
        all(one.dtype == np.uint32 and one.ndim == 1 for one in (*arrays, program.starts, program.operands))
        and program.starts[0] == trace.starts[0] == 0
        and (program.operands < np.repeat(np.arange(len(program)), counts)).all()
        and ((counts == 1) | (counts % 2 == 0)).all()
        and np.flatnonzero(counts == 0).tolist() == [*range(len(trace.symbols)), *sorted(program.integers)]
        and len(trace.starts) == len(trace.targets) + 1
        and len(trace.owners) == len(trace.columns) == len(trace.values)
        and (trace.columns < len(trace.masters)).all()
        and (_ends_in_cells(trace, program.graph) if program.graph else (trace.values < len(program)).all())
    )


def _ends_in_cells(trace: Trace, graph: Graph) -> bool:
    """Return whether the coefficients are cells. Compiling raises if the graph is not well formed."""
    is_plain = all(one.dtype == np.uint32 and one.ndim == 1 for one in graph[1:])
    return (
        is_plain and bool((trace.values >= len(trace.program)).all()) and len(trace.tape) == len(trace.values)
    )
