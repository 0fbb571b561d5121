"""air show"""

import re
from pathlib import Path
from typing import Any

import click

import air
from air.cli import options
from air.formats.write.tables import FORMATS


# Unknown options pass as words, since a negative index looks like one.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, required=True, metavar="INTEGRAL")
@options.directory
@click.option("--full", is_flag=True, help="Evaluate the masks that are left, or multiply the stages out.")
@click.option("--format", type=click.Choice(FORMATS, False), help="Write it for this program, unmasked.")
def show(words: tuple[str, ...], directory: Path, **keywords: Any) -> None:
    """Print the reduction of one integral, or one mask. A vanishing integral gives 0.

    \b
    Examples:
      air show B 1 -4 1 1
      air show 'B(1,-4,1,1)' --format mathematica
      air show 'f[12]' --full
    """
    for word in words:
        if re.match(r"--?[A-Za-z]", word):
            raise click.NoSuchOption(word, possibilities=None)
    print(air.open(directory).show(" ".join(words), **keywords))
