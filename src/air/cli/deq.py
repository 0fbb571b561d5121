"""air deq"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from air.cli import basis
from air.cli import rewriting as rewrites
from air.runtime.display import Display

if TYPE_CHECKING:
    from air.jobs.rewrite import Rewriting


@click.command()
@basis.choices
@basis.matrix_format
@basis.output
@rewrites.options
def deq(format: str, output: Path | None, rewriting: Rewriting | None, **choices: Any) -> None:
    """Derive the differential equations of the masters, dI/dx = A_x I, in each invariant and mass x.

    The masters are those of the results in the directory. With TOPOLOGY, or before any reduction, they are
    all those under the top sector. Integrability and scaling are checked. The directory is left as it is.

    \b
    Examples:
      air deq
      air deq box.yaml --dimension 4 --format mathematica -o box_deq.m
    """
    from air.masters.deq import differential_equations

    with Display() as progress:
        request, masters, runtime = basis.chosen(progress, **choices)
        system = differential_equations(request, masters, runtime)
    basis.write_matrices(system, request, rewriting, runtime, format, output)
