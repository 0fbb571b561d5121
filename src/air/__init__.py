"""Reduce Feynman integrals to master integrals.

    import air

    box = air.load("examples/box_a/topology.yaml")
    reduction = air.solve(box, ["B(2,0,1,0)", "B(1,-1,1,0)"], directory="box")
    reduction["B(1,-1,1,0)"]    # -s*B(1, 0, 1, 0)/2, a SymPy expression
    air.open("box").masters     # later, or in another process

Importing the package is cheap: each function loads what it needs.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from air.errors import AirError
from air.family.integral import Integral

if TYPE_CHECKING:
    from fractions import Fraction

    from air.family.integral import Prefer
    from air.jobs.black_box import BlackBox
    from air.jobs.given import Targets
    from air.jobs.reduction import Reduction
    from air.reduce.request import Basis, Form, Request
    from air.runtime import Method

__all__ = ["AirError", "BlackBox", "Integral", "Reduction", "black_box", "load", "open", "solve"]
__version__ = "0.1.0"


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Load a class on first use, so that a command starts before anything can run out of memory."""
        from importlib import import_module

        modules = {"BlackBox": "air.jobs.black_box", "Reduction": "air.jobs.reduction"}
        if name not in modules:
            raise AttributeError(f"module 'air' has no attribute {name!r}")
        return getattr(import_module(modules[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


def load(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    set: Mapping[str, int | Fraction | str] | None = None,
) -> Request:
    """Read a topology: a file or project in any format that `air` takes, or the keys of topology.yaml.

    `set` fixes symbols at rational values, as `--set` does.
    """
    from air.formats.read.topology import build_topology, load_topology
    from air.jobs.source import parse_values

    fixed = parse_values(f"{symbol}={value}" for symbol, value in (set or {}).items())
    return (
        build_topology(source, fixed) if isinstance(source, Mapping) else load_topology(Path(source), fixed)
    )


def solve(
    topology: Request | str | os.PathLike[str] | Mapping[str, Any],
    targets: Targets | None = None,
    *,
    directory: str | os.PathLike[str] = ".",
    symmetries: bool = True,
    prefer: Prefer = "numerators",
    basis: Basis = "laporta",
    form: Form = "expanded",
    method: Method = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
) -> Reduction:
    """Reduce the targets into `directory`, as `air solve` does, and open it.

    `targets` is a file; a list of integrals and of named sums such as `"amp = s*B(2,1,1,1) - B(1,1,1,1)"`;
    one text or SymPy expression; or a dictionary of sums by their names. By default it is the topology's
    `seeds` range. `memory` is in bytes, or a text such as `"8G"`.
    """
    from dataclasses import replace

    from air.checks.relations import require_true_relations
    from air.jobs import solve as jobs
    from air.jobs.reduction import Reduction
    from air.runtime.display import Display
    from air.store.directory import Directory

    runtime = jobs.checked_runtime(prefer, basis, method, threads, memory, scheduler, form)
    request, wanted = _request(topology, targets, symmetries, prefer, basis)
    with Display() as progress:
        runtime = replace(runtime, progress=progress)
        require_true_relations(request, runtime)
        jobs.solve(Path(directory), replace(request, form=form), wanted, runtime)
    return Reduction(Directory.open(Path(directory).absolute(), progress.notice))


def black_box(
    topology: Request | str | os.PathLike[str] | Mapping[str, Any],
    targets: Targets | None = None,
    *,
    directory: str | os.PathLike[str] = ".",
    symmetries: bool = True,
    prefer: Prefer = "numerators",
    basis: Basis = "laporta",
    threads: int | None = None,
    memory: int | str | None = None,
) -> BlackBox:
    """Return the reduction of the targets as a function of numerical points, as `air evaluate` uses it.

    The arguments are those of `solve`. The trace is read from `directory`, or else made and kept there.
    """
    from dataclasses import replace

    from air.jobs.black_box import BlackBox
    from air.jobs.evaluate import directory_trace
    from air.jobs.solve import checked_runtime
    from air.runtime.display import Display
    from air.store.directory import TRACES

    runtime = checked_runtime(prefer, basis, "auto", threads, memory, None)
    request, wanted = _request(topology, targets, symmetries, prefer, basis)
    with Display() as progress:
        trace = directory_trace(Path(directory), request, wanted, replace(runtime, progress=progress))
    return BlackBox(request, trace, runtime, Path(directory) / TRACES)


def _request(
    topology: Request | str | os.PathLike[str] | Mapping[str, Any],
    targets: Targets | None,
    symmetries: bool,
    prefer: Prefer,
    basis: Basis,
) -> tuple[Request, Sequence[Integral] | None]:
    """Return the request and the targets that the arguments of a call describe."""
    from dataclasses import replace

    from air.jobs.given import given_targets
    from air.reduce.request import Request

    request = topology if isinstance(topology, Request) else load(topology)
    request = replace(request, prefer=prefer, basis=basis).altered(
        symmetries=request.topology.symmetries and symmetries
    )
    return (request, None) if targets is None else given_targets(request, targets)


def open(directory: str | os.PathLike[str] = ".") -> Reduction:
    """The results in a reduction directory, whichever commands made them."""
    from air.jobs.reduction import Reduction
    from air.runtime.display import Display
    from air.store.directory import Directory

    return Reduction(Directory.open(Path(directory).absolute(), Display().notice))
