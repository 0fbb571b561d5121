"""The arguments and options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from air.errors import AirError

if TYPE_CHECKING:
    from fractions import Fraction

FILE = click.Path(dir_okay=False, path_type=Path)


class _Output(click.Path):
    """A file to write. It is checked before any work is done."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from air.store.output import check_output

        check_output(path := Path(super().convert(value, param, ctx)))  # type: ignore[arg-type]
        return path


OUTPUT = _Output(dir_okay=False, path_type=Path)


def _threads(ctx: click.Context, parameter: click.Parameter, value: int | None) -> int:
    from air.runtime.resources import default_threads

    return value or default_threads()


def _memory(ctx: click.Context, parameter: click.Parameter, value: str | None) -> int:
    from air.runtime.resources import default_memory, parse_size

    try:
        return default_memory() if value is None else parse_size(value)
    except AirError as error:
        raise click.BadParameter(str(error)) from None


def _fixed(ctx: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, Fraction]:
    if not values:
        return {}
    from air.jobs.source import parse_values

    try:
        return parse_values(values)
    except AirError as error:
        raise click.BadParameter(str(error)) from None


topology = click.argument("topology", required=False, type=click.Path(path_type=Path))
directory = click.option(
    "-d",
    "--directory",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    metavar="DIR",
    help="The reduction directory.  [default: .]",
)
threads = click.option(
    "-j",
    "--threads",
    type=click.IntRange(1, 4096),
    callback=_threads,
    metavar="N",
    help="How many threads.  [default: the CPUs given to this job]",
)
memory = click.option(
    "--memory",
    callback=_memory,
    metavar="SIZE",
    help="The memory to keep within, such as 8G.  [default: the limit of this job]",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask scheduler.")
method = click.option(
    "--method",
    type=click.Choice(["auto", "sampled", "exact"]),
    default="auto",
    help="How coefficients are computed; the result is the same.  [default: auto]",
)
fixed = click.option(
    "--set",
    "fixed",
    multiple=True,
    callback=_fixed,
    metavar="SYMBOL=VALUE",
    help="Fix a symbol at a rational value. May be repeated.",
)
prefer = click.option(
    "--prefer",
    type=click.Choice(["numerators", "dots"]),
    help="The kind of masters, where there is a choice.  [default: numerators]",
)
basis = click.option(
    "--basis",
    type=click.Choice(["laporta", "factorized"]),
    help="With factorized, seek masters whose denominators keep d apart.  [default: laporta]",
)
no_symmetries = click.option("--no-symmetries", is_flag=True, help="Use the IBP identities alone.")
