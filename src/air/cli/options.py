"""The arguments and options that several commands share. Each has the name of its keyword in Python."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from air.errors import AirError

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(dir_okay=False, path_type=Path)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Return one decorator that gives a command all these options, in this order."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _memory(ctx: click.Context, parameter: click.Parameter, value: str | None) -> int | None:
    from air.runtime.resources import parse_size

    try:
        return None if value is None else parse_size(value)
    except AirError as error:
        raise click.BadParameter(str(error)) from None


def _joined(ctx: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> str | None:
    return ",".join(values) if values else None


def at(help: str) -> Callable[[Command], Command]:
    return click.option("--at", multiple=True, callback=_joined, metavar="SYMBOL=VALUE,...", help=help)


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
device = click.option(
    "--device",
    type=click.Choice(["auto", "cpu", "gpu"]),
    default="auto",
    help="Where samples are computed; auto takes the processor.  [default: auto]",
)
fixed = click.option(
    "--set",
    multiple=True,
    callback=_joined,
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
no_symmetries = click.option(
    "--no-symmetries", "symmetries", flag_value=False, default=True, help="Use the IBP identities alone."
)
form = click.option(
    "--form",
    type=click.Choice(["expanded", "apart", "stages"]),
    help="With apart, coefficients are partial fractions in all symbols. With stages, the table is a chain "
    "of substitutions with small coefficients.  [default: expanded]",
)
store = click.option(
    "--store",
    type=click.Choice(["tree", "file"]),
    help="A file for each result, or one database for all.  [default: that of DIR, or tree]",
)
targets = click.option("--targets", type=FILE, help="The integrals to reduce.  [default: the seeds range]")
integrands = click.option(
    "--targets", type=FILE, help="An amplitude or diagrams, for which `families: auto` finds the families."
)
points = click.option(
    "--points", type=FILE, help="CSV under a header of symbols, or Kira's numerical points."
)
prime = click.option(
    "--prime", metavar="P", help="Give residues modulo this prime, below 2^63.  [default: fractions]"
)
dry_run = click.option(
    "--dry-run", is_flag=True, help="Predict equations, samples, memory and time; write nothing."
)
output = click.option(
    "-o", "--output", "file", type=FILE, default="-", help="The file to write.  [default: stdout]"
)
quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress and no summary, but only notices.")

choices = together(topology, directory, fixed, no_symmetries, prefer, basis)
means = together(threads, memory, quiet)
rewrites = together(
    at("Exact values at this point."),
    click.option(
        "--expand", type=int, metavar="N", help="Laurent series of the coefficients, through the power N."
    ),
    click.option(
        "--in",
        "parameter",
        metavar="SYMBOL",
        help="The small parameter of --expand or --dimension.  [default: the topology's regulator, or eps]",
    ),
    click.option(
        "--dimension", metavar="D", help="Write d as D - 2*eps.  [default: 4, where eps is asked for]"
    ),
    click.option("--apart", metavar="SYMBOL", help="Partial fractions in this symbol, in eps, or in all."),
)
matrices = together(
    click.option(
        "--format",
        type=click.Choice(["text", "json", "mathematica"], False),
        help="The language of the answer.  [default: text]",
    ),
    *(output, rewrites, form, points, prime, method, device, means, scheduler, dry_run),
)
