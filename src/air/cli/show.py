"""air show. It must answer at once, so it loads no algebra for a result that stands in its file."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from air.cli import options
from air.family.integral import Integral
from air.formats.integrals import parse_integral
from air.store.directory import Directory, NotReducedError

_FORMATS = ("form", "mathematica", "maple", "latex", "json")


# Unknown options pass as words, since a negative index looks like one.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, required=True, metavar="INTEGRAL")
@options.directory
@click.option("--full", is_flag=True, help="Evaluate the masks f[i] and K(i) that are left.")
@click.option("--format", type=click.Choice(_FORMATS, False), help="Write it for this program, unmasked.")
def show(words: tuple[str, ...], directory: Path, full: bool, format: str | None) -> None:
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
    text = " ".join(words)
    opened = Directory.open(directory)
    mask = re.fullmatch(r"\s*(?:(f)\[\s*\d+\s*\]|(K)\(\s*\d+\s*\))\s*", text)
    if mask and opened.sizes.get(mask[1] or mask[2]) != 1:
        if format:
            raise click.UsageError("--format is for integrals, not for masks")
        click.echo(_mask_text(opened, text.strip(), full))
        return
    terms = _terms(opened, parse_integral(text, opened.sizes, opened.record.added), full or bool(format))
    if format:
        from air.formats.tables import right_hand_side

        click.echo(right_hand_side(format, terms, opened.symbols, _notice))
    else:
        print(plain_text(terms))


def plain_text(terms: Sequence[tuple[Integral, str]]) -> str:
    products = (str(master) if factor == "1" else f"({factor})*{master}" for master, factor in terms)
    return " + ".join(products) or "0"


def _notice(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def _terms(directory: Directory, integral: Integral, full: bool) -> list[tuple[Integral, str]]:
    try:
        terms = directory.result(integral)
    except NotReducedError:
        if "reduce" in directory.state and (equation := _tree_terms(directory, integral, full)) is not None:
            return equation
        raise
    if full and any("f[" in factor for _, factor in terms):
        return _tree_terms(directory, integral, full) or terms
    return terms


def _tree_terms(directory: Directory, integral: Integral, full: bool) -> list[tuple[Integral, str]] | None:
    from air.display import Display
    from air.jobs.masks import equation_terms
    from air.options import Options

    with Display() as progress:
        return equation_terms(directory, integral, full, Options(), progress)


def _mask_text(directory: Directory, name: str, full: bool) -> str:
    from air.display import Display
    from air.jobs.masks import mask_text
    from air.options import Options

    with Display() as progress:
        return mask_text(directory, name, full, Options(), progress)
