"""air shift"""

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
@click.option("--to", type=click.Choice(["d-2", "d+2"]), default="d-2", help="The dimension.  [default: d-2]")
@basis.matrix_format
@basis.output
@rewrites.options
def shift(to: str, format: str, output: Path | None, rewriting: Rewriting | None, **choices: Any) -> None:
    """Write the masters in d-2 or d+2 dimensions as sums of the masters in d.

    The masters are chosen as for `air deq`. The measure of each loop is d^dk/(i*pi^(d/2)).

    \b
    Examples:
      air shift
      air shift box.yaml --to d+2 --format json
    """
    from air.masters.shift import dimension_shift

    with Display() as progress:
        request, masters, runtime = basis.chosen(progress, **choices)
        system = dimension_shift(request, masters, int(to.removeprefix("d")), runtime)
    basis.write_matrices(system, request, rewriting, runtime, format, output)
