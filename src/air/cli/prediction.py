"""What `--dry-run` prints."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from air.runtime.display import duration_text
from air.runtime.resources import default_threads, size_text

if TYPE_CHECKING:
    from air.reconstruct.prediction import Prediction


def print_prediction(prediction: Prediction | None, threads: int | None) -> None:
    if prediction is None:
        click.echo("Every target is reduced already.")
        return
    least, most, depth = prediction

    def span(field: str, text: Callable[[Any], str] = "{:,}".format, about: str = "about ") -> str:
        low, high = (text(getattr(costs, field)) for costs in (least, most))
        return about + low if depth is None and low == high else f"{low} to {high}"

    click.echo(f"equations: {span('equations', about='')}")
    click.echo(f"tape:      {span('tape', about='')} multiply-adds")
    click.echo(f"samples:   {span('samples')}")
    click.echo(f"memory:    {span('memory', size_text)}")
    click.echo(f"time:      {span('seconds', duration_text)} with -j {threads or default_threads()}")
    if depth is not None:
        click.echo(
            f"These ranges are scaled up from targets with dots and numerators up to {depth}.", err=True
        )
