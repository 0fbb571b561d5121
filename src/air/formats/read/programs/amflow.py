"""AMFlow's AMFlowInfo["..."] = ..., as it stands at each call that solves integrals, or else at the end."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from air.errors import AirError
from air.formats.read.programs.definition import Definition, document_of, list_in, marked_lines, rules_in
from air.formats.read.wolfram.expression import (
    Call,
    Expr,
    String,
    call,
    full_form,
    head_of,
    list_of,
    members,
    subexpressions,
)
from air.formats.read.wolfram.session import Session
from air.wording import listed

_INFO = "AMFlowInfo"
_NEEDED = "Family", "Loop", "Propagator"
_KEYS = *_NEEDED, "Leg", "Conservation", "Replacement", "Numeric", "Cut", "Prescription", "NThread"
_SOLVING = "SolveIntegrals", "SolveIntegralsGaugeLink", "BlackBoxAMFlow", "BlackBoxReduce", "BlackBoxDiffeq"


def read(text: str, path: Path) -> dict[str, Any]:
    families: list[Definition] = []

    def solve(arguments: tuple[Expr, ...]) -> None:
        families.append(_family(session))
        take_targets(families[-1], arguments[0] if arguments else "Null", session.where)

    session = Session(path, dict.fromkeys(_SOLVING, solve), data=[_INFO])
    session.kept = {_INFO}
    session.follow(text)
    return document_of(families or [_family(session)])


def _family(session: Session) -> Definition:
    keys = {name: call(_INFO, String(name)) for name in _KEYS}
    session.read(_INFO)
    if not all(session.is_set(keys[name]) for name in _NEEDED):
        for head in session.definitions.keys() - {_INFO}:
            for left, right in session.definitions[head].items():
                if keys["Propagator"] in subexpressions(right):
                    raise AirError(
                        f"{session.place(left)}: the family is set in {head}, "
                        "but no call of it is followed; call it plainly in this file"
                    )
    session.require((keys[name] for name in _NEEDED), "AMFlow")
    for key in session.definitions[_INFO].keys() - keys.values():
        raise AirError(f"{session.place(key)}: {full_form(key)} is not known; AIR reads {listed(_KEYS)}")
    given = {name: key for name, key in keys.items() if session.is_set(key) and name != "NThread"}
    family = family_of({name: (session.read(k), full_form(k), session.place(k)) for name, k in given.items()})
    family.usual_dimension = "D"
    if "eps" in dict(family.numbers).keys() - family.symbols():
        family.notices.append("the value of eps is not used, and the dimension stays the symbol d")
    return family


def family_of(given: Mapping[str, tuple[Expr, str, str]], dimension: Expr | None = None) -> Definition:
    """Return the family with these of AMFlow's keys. Each has its value, its name and its place."""
    keys = dict.fromkeys(_KEYS, (list_of(()), "", "")) | dict(given)
    loops, legs, lines = (list_in(*keys[name]) for name in ("Loop", "Leg", "Propagator"))
    family = Definition(keys["Family"][0], keys["Propagator"][2], loops, legs, lines, dimension=dimension)
    family.conservation, family.numbers = rules_in(*keys["Conservation"]), rules_in(*keys["Numeric"])
    family.take_rules(rules_in(*keys["Replacement"]))
    flags, what, where = keys["Cut"]
    family.cuts = marked_lines(flags, what, where, len(lines))
    family.take_prescriptions(list_in(*keys["Prescription"]))
    return family


def take_targets(family: Definition, integrals: Expr, where: str) -> None:
    """Make a list of j[name, 1, 0] or BL[name, {1, 0}] the default targets, if the whole list is known."""

    def row(integral: Expr) -> list[int]:
        match integral:
            case Call("BL", (name, Call("List", indices))) | Call("j", (name, *indices)):
                found = [index for index in indices if isinstance(index, int)]
                return found if name == family.name and len(found) == len(indices) else []
        return []

    rows = list(map(row, members(integrals))) if head_of(integrals) == "List" else [[]]
    if all(rows):
        family.targets = [*family.targets, *rows]
    else:
        family.notices.append(f"{where}: these integrals are known only in a run; give them with --targets")
