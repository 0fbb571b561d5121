"""air show. It must answer at once, so it loads no algebra for a result that stands in its file."""

import re
from pathlib import Path

import click

from air.cli import options
from air.family.integral import Integral
from air.formats.read.integrals import parse_integral
from air.formats.write.tables import FORMATS, right_hand_side
from air.runtime import Runtime
from air.runtime.display import Display
from air.runtime.progress import Progress
from air.store.directory import Directory


# Unknown options pass as words, since a negative index looks like one.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, required=True, metavar="INTEGRAL")
@options.directory
@click.option("--full", is_flag=True, help="Evaluate the masks f[i] and K(i) that are left.")
@click.option("--format", type=click.Choice(FORMATS, False), help="Write it for this program, unmasked.")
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
    progress = Display()
    opened = Directory.open(directory, progress.notice)
    mask = re.fullmatch(r"\s*(?:(f)\[\s*\d+\s*\]|(K)\(\s*\d+\s*\))\s*", text)
    is_mask = mask and opened.sizes.get(mask[1] or mask[2]) != 1
    if is_mask and format:
        raise click.UsageError("--format is for integrals, not for masks")
    with progress:
        if is_mask:
            shown = _mask(opened, text.strip(), full, progress)
        else:
            integral = parse_integral(text, opened.sizes, opened.record.added)
            terms = _terms(opened, integral, full or bool(format), progress)
            structures = opened.state.get("structures")
            shown = right_hand_side(
                format,
                terms,
                opened.symbols,
                progress.notice,
                opened.dimension,
                structures,
                opened.record.is_apart,
                opened.request if format == "feyncalc" else None,
            )
    print(shown)


def _terms(
    directory: Directory, integral: Integral, full: bool, progress: Progress
) -> list[tuple[Integral, str]]:
    if "reduce" in directory.state:
        from air.paper.masks import equation_terms

        if (terms := equation_terms(directory, integral, full, Runtime(progress=progress))) is not None:
            return terms
    return directory.result(integral)


def _mask(directory: Directory, name: str, full: bool, progress: Progress) -> str:
    from air.paper.masks import mask_text

    return mask_text(directory, name, full, Runtime(progress=progress))
