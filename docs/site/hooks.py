"""Hooks of MkDocs, which make the pages of reference from the commands and from `air.__all__`.

The pages are written to be read on GitHub too, so a few of their spellings are adapted here.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator

import click

import air
from air.cli import main
from air.dropin.fire.command import main as air_fire
from air.dropin.kira.command import main as air_kira


def on_page_markdown(markdown: str, **_: object) -> str:
    for mark, blocks in (("<!-- commands -->", commands), ("<!-- api -->", api)):
        if mark in markdown:
            markdown = markdown.replace(mark, "\n\n".join(blocks()))
    markdown = re.sub(r"```(\w+)\n# file: (\S+)\n", r'```\1 title="\2"\n', markdown)
    markdown = markdown.replace("```diagram", "``` {.text .diagram}")
    # GitHub needs a bar in a table escaped even within code, and here its backslash would show.
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace("\\|", "|"), markdown)


def api() -> Iterator[str]:
    """Yield a directive of mkdocstrings for each public name: functions, then classes, then modules."""

    def place(name: str) -> tuple[bool, bool]:
        return inspect.ismodule(getattr(air, name)), inspect.isclass(getattr(air, name))

    return (f"::: air.{name}" for name in sorted(air.__all__, key=place))


def commands() -> Iterator[str]:
    context = click.Context(main)
    for name in main.list_commands(context):
        yield from command(f"air {name}", main.get_command(context, name))
    yield from command("air-kira", air_kira)
    yield from command("air-fire", air_fire)


def command(name: str, command: click.Command) -> Iterator[str]:
    context = click.Context(command, info_name=name)
    yield f"## {name}"
    yield f"```text\n{name} {' '.join(command.collect_usage_pieces(context))}\n```"
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b\n"):  # click leaves these lines as they are
            title, _, lines = paragraph[2:].partition("\n")
            is_example = title.startswith("Example")
            yield f"```sh\n{textwrap.dedent(lines)}\n```" if is_example else f"```text\n{title}\n{lines}\n```"
        else:
            yield prose(paragraph)
    options = (one.get_help_record(context) for one in command.params if isinstance(one, click.Option))
    for flags, text in filter(None, options):
        yield f"`{flags}`\n:   {prose(text)}"


def prose(text: str) -> str:
    """Return plain text as Markdown, with its flags as code."""
    pieces = re.split(r"(`[^`]*`|(?<!\S)--?[a-z][\w-]*)", text)
    return "".join(
        f"`{piece.strip('`')}`" if k % 2 else re.sub(r"([][*_#])", r"\\\1", piece).replace("<", "&lt;")
        for k, piece in enumerate(pieces)
    )
