"""The input files of the original AIR: Maple assignments, read without Maple."""

import re
from collections.abc import Iterator
from typing import Any

from air import limits
from air.errors import AirError
from air.wording import quoted, suggestion

_KEYS = {
    "ibp_equations": "templates",
    "ZERO_TOPOLOGIES": "zero_conditions",
    "MASTERS": "masters",
    "check_values": "check_values",
    "MAXLENGTH": "max_length",
    "MAXSIMPLIFY": "max_simplify",
    "MAPLEMAXSUB": "max_substitute",
    "VERBOSE": "verbose",
}
_COMMENT_OR_STRING = re.compile(r'#[^\n]*|\(\*.*?(?:\*\)|\Z)|"[^"\n]*"', re.DOTALL)
_STATEMENT = re.compile(r"(?:[^:;]+|:=)+")
_ASSIGNMENT = re.compile(r"(\w+)\s*:=(.*)", re.DOTALL)
_SESSION = re.compile(r"(?:restart|read|currentdir|with|interface|kernelopts|Reducer|tidy_list|quit|done)\b")


def is_maple_input(text: str) -> bool:
    return any(name.lower() == "ibp_equations" for name in re.findall(r"(?<!\w)(\w+)\s*:=", _code(text)))


def parse_maple_input(text: str, source: str) -> dict[str, Any]:
    """Return the keys of topology.yaml. As in Maple, the last assignment to a name holds."""
    document: dict[str, Any] = {}
    for statement, where in _statements(_code(text), source):
        if assignment := _ASSIGNMENT.fullmatch(statement):
            name, value = assignment.groups()
            if name not in _KEYS:
                raise AirError(f"{where}: unknown setting {quoted(name)}; {suggestion(name, _KEYS)}")
            if ":=" in value:
                raise AirError(f"{where}: the assignment to {name} does not end in a colon or a semicolon")
            document[_KEYS[name]] = _value(value.strip(), where, 0)
        elif seedgen := re.fullmatch(r"SEEDGEN\s*\((.*)\)", statement, re.DOTALL):
            ranges = _value(f"[{seedgen[1]}]", where, 0)[1:]
            if len(ranges) != 4:
                raise AirError(f"{where}: SEEDGEN takes a file, the top sector and three ranges")
            document["seeds"] = dict(zip(("top", "propagators", "numerators", "dots"), ranges, strict=True))
        elif not _SESSION.match(statement):
            raise AirError(f"{where}: {quoted(statement)} is not an assignment; other Maple code is not run")
    return document


def _code(text: str) -> str:
    """Remove comments, prompts, and the contents of strings, which are only ever names of files."""

    def blanked(match: re.Match[str]) -> str:
        return '""' if match[0].startswith('"') else "\n" * match[0].count("\n")

    return re.sub(r"(?m)^[ \t]*>(?!=| *[-0-9])", "", _COMMENT_OR_STRING.sub(blanked, text))


def _statements(code: str, source: str) -> Iterator[tuple[str, str]]:
    line, position = 1, 0
    for match in _STATEMENT.finditer(code):
        if statement := match[0].lstrip():
            start = match.end() - len(statement)
            line, position = line + code.count("\n", position, start), start
            # Maple breaks long lines anywhere, and marks the place with a backslash.
            yield re.sub(r"\\[ \t]*\n", "", statement).strip(), f"{source}, line {line}"


def _value(text: str, where: str, depth: int) -> Any:
    """Return a list or a set as a list without its NULLs, and anything else as text."""
    if text[:1] not in ("[", "{"):
        return [] if text == "NULL" else text
    if depth > limits.NESTING:
        raise AirError(f"{where}: nested deeper than the limit of {limits.NESTING}")
    members, start, level = [], 1, 0
    for mark in re.finditer(r"[][(){},]", text):
        level += (mark[0] in "[({") - (mark[0] in "])}")
        if level == 0 or (level == 1 and mark[0] == ","):
            members.append(text[start : mark.start()].strip())
            start = mark.end()
        if level == 0:
            break
    if level or start < len(text):
        raise AirError(f"{where}: the brackets of this list do not match, near {quoted(text[start:])}")
    return [_value(member, where, depth + 1) for member in members if member not in ("", "NULL")]
