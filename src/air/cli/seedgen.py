"""air seedgen"""

import re
from typing import Any

import click

import air
from air.cli import options


def _lines(ctx: click.Context, parameter: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    words = re.split(r"[,\s]+", text.strip().strip("[]").strip())
    if not all(re.fullmatch(r"[1-9][0-9]{0,8}", word) for word in words):
        raise click.BadParameter(f"{text!r} is not a list of lines, counted from 1, such as 1,2,3,4")
    return list(map(int, words))


def _range(ctx: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    ends = re.fullmatch(r"\[?\s*([0-9]{1,18})\s*[:,]\s*([0-9]{1,18})\s*\]?", text.strip())
    if not ends or int(ends[1]) > int(ends[2]):
        raise click.BadParameter(f"{text!r} is not a range LOW:HIGH, such as 0:4")
    return int(ends[1]), int(ends[2])


@click.command()
@options.topology
@options.directory
@click.option("--top", callback=_lines, metavar="1,2,...", help="The lines that may have a positive index.")
@click.option("--propagators", callback=_range, metavar="LOW:HIGH", help="How many do: N_prop.")
@click.option(
    "--numerators", callback=_range, metavar="LOW:HIGH", help="The sum of the negative powers: N_-."
)
@click.option("--dots", callback=_range, metavar="LOW:HIGH", help="The sum of the powers above one: N_+.")
@click.option(
    "--first",
    type=click.Choice(["numerators", "dots"]),
    default="numerators",
    help="Which of the two is raised first in the list.  [default: numerators]",
)
@options.store
@options.quiet
def seedgen(**keywords: Any) -> None:
    """Write the ordered seeds to seeds.map. Flags override the topology's `seeds`.

    \b
    Example:
      air seedgen --top 1,2,3,4 --propagators 2:4 --numerators 0:10 --dots 0:0
    """
    click.echo(f"{air.paper.seedgen(**keywords):,} seeds in {keywords['directory'] / 'seeds.map'}")
