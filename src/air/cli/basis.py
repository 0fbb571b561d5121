"""What the commands that work on the masters share: how these are chosen, and where the answer goes."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from air.cli import options
from air.family.integral import Integral, Prefer
from air.runtime import Runtime
from air.runtime.progress import Progress

if TYPE_CHECKING:
    from fractions import Fraction

    from air.formats.write.matrices import Matrices
    from air.jobs.rewrite import Rewriting
    from air.reduce.request import Basis, Request

Command = TypeVar("Command", bound=Callable[..., Any])

output = click.option("-o", "--output", type=options.OUTPUT, help="The file to write.  [default: stdout]")
matrix_format = click.option(
    "--format",
    type=click.Choice(["text", "json", "mathematica"], False),
    default="text",
    help="The language of the answer.  [default: text]",
)


def choices(command: Command) -> Command:
    """The arguments of `chosen`."""
    shared = options.topology, options.directory, options.fixed, options.no_symmetries
    for decorate in reversed((*shared, options.prefer, options.basis, options.threads, options.memory)):
        command = decorate(command)
    return command


def chosen(
    progress: Progress,
    topology: Path | None,
    directory: Path,
    fixed: dict[str, Fraction],
    no_symmetries: bool,
    prefer: Prefer | None,
    basis: Basis | None,
    threads: int,
    memory: int,
) -> tuple[Request, list[Integral], Runtime]:
    """The masters that `air masters` lists when it is called in the same way."""
    from air.jobs.source import Source
    from air.masters.matrices import chosen_masters

    source = Source(topology, directory, fixed, no_symmetries, prefer, basis)
    request, runtime = source.resolve(progress), Runtime(threads=threads, memory=memory, progress=progress)
    results = None if source.is_afresh else directory
    return request, chosen_masters(request, results, runtime), runtime


def write_matrices(
    system: Matrices,
    request: Request,
    rewriting: Rewriting | None,
    runtime: Runtime,
    format: str,
    output: Path | None,
) -> None:
    from air.formats.write.matrices import matrices_text
    from air.jobs.rewrite import rewritten
    from air.store.output import write_output

    system, notice = system._replace(dimension=request.dimension.symbol), runtime.progress.notice
    if rewriting:
        system = system.changed(
            lambda listing: rewritten(listing, rewriting, request.topology, runtime.threads, notice)
        )
    write_output(matrices_text(format, system, notice), output)
