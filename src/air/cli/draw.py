"""air draw"""

from typing import Any

import click

import air
from air.cli import options


@click.command()
@options.choices
@click.option(
    "--format",
    type=click.Choice(["svg", "html"], False),
    help="The kind of page.  [default: html if the file ends in .html, else svg]",
)
@options.output
@options.means
def draw(**keywords: Any) -> None:
    """Draw the masters as Feynman diagrams, on one SVG or HTML page.

    The masters are chosen as for `air deq`.

    \b
    Examples:
      air draw -o masters.svg
      air draw double_box.yaml -o masters.html
    """
    air.draw(**keywords)
