"""Blade's BLFamilyDefine, and the targets of BLReduce."""

from pathlib import Path
from typing import Any

from air.errors import AirError
from air.formats.read.programs.amflow import family_of, take_targets
from air.formats.read.programs.definition import Definition, document_of, list_in, marked_lines, options_in
from air.formats.read.wolfram.expression import Call, Expr, head_of, list_of
from air.formats.read.wolfram.session import Session
from air.wording import quoted

_DEFINE = "BLFamilyDefine"
_ARGUMENTS = "Family Dimension Propagator Loop Leg Conservation Replacement Top Numeric Cut Prescription"
"""Its arguments in their order, by the names that AMFlow has for them."""


def read(text: str, path: Path) -> dict[str, Any]:
    families: list[Definition] = []

    def define(arguments: tuple[Expr, ...]) -> None:
        families.append(_family([session.read(argument, _DEFINE) for argument in arguments], session.where))

    def reduce(arguments: tuple[Expr, ...]) -> None:
        if families and arguments:
            take_targets(families[-1], arguments[0], session.where)

    session = Session(path, {_DEFINE: define, "BLReduce": reduce}, [_DEFINE], ["BL"])
    session.follow(text)
    if not families:
        raise AirError(f"{path}: the script never comes to a call of {_DEFINE}")
    return document_of(families, at_call=True)


def _family(arguments: list[Expr], where: str) -> Definition:
    rules = [argument for argument in arguments if head_of(argument) == "Rule"]
    for option, value in options_in(rules, _DEFINE, where).items():
        if value != list_of(()):
            raise AirError(f"{where}: the option {quoted(option)} of {_DEFINE} is not supported")
    given = [argument for argument in arguments if head_of(argument) != "Rule"]
    if not 9 <= len(given) <= 11:
        raise AirError(f"{where}: {_DEFINE} takes 9 to 11 arguments, but has {len(given)}")
    named = zip(_ARGUMENTS.split(), given, strict=False)
    keys = {key: (value, f"the argument {key}", where) for key, value in named}
    family, top = family_of(keys, keys["Dimension"][0]), keys["Top"][0]
    sectors = list_in(top, "the top sector", where)
    for sector in sectors if any(isinstance(item, Call) for item in sectors) else [top]:
        match sector:
            case Call("BL", (*_, flags)) | flags:
                if marked := marked_lines(flags, "the top sector", where, len(family.propagators)):
                    family.tops = [*family.tops, marked]
    return family
