"""air shift"""

from typing import Any

import click

import air
from air.cli import options
from air.cli.prediction import print_prediction


@click.command()
@options.choices
@click.option("--to", type=click.Choice(["d-2", "d+2"]), default="d-2", help="The dimension.  [default: d-2]")
@options.matrices
def shift(**keywords: Any) -> None:
    """Write the masters in d-2 or d+2 dimensions as sums of the masters in d.

    The masters are chosen as for `air deq`. The measure of each loop is d^dk/(i*pi^(d/2)).

    \b
    Examples:
      air shift
      air shift box.yaml --to d+2 --format json
    """
    result = air.shift(**keywords)
    if keywords["dry_run"]:
        print_prediction(result, keywords["threads"])
