"""YAML as plain data. Every scalar stays text, so `no` is a symbol and `0.1` is exact."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from air import limits
from air.errors import AirError
from air.formats.read.text import read_text
from air.wording import quoted

# YAML would split `B(1,0)` at its comma and trip over `B[1,0]`, so it is shown stand-ins for those marks.
_CALL = re.compile(r"(?<=\w)(?:\([-+\w ,]*\)|\[[-+\w ,]*\])")
_STAND_INS = "\ue000\ue001\ue002"
_HIDE = str.maketrans(",[]", _STAND_INS)
_RESTORE = str.maketrans(_STAND_INS, ",[]")


def read_yaml(path: Path | str) -> Any:
    return parse_yaml(read_text(path, limits.TOPOLOGY_BYTES), str(path))


def parse_yaml(text: str, source: str) -> Any:
    """Return dictionaries, lists and strings; an empty value is the empty string."""
    if "\t" in text:
        # A tab is one level, as wide as the file's other indentation has it.
        text = text.expandtabs(max(min(map(len, re.findall(r"(?m)^ +(?=[^\s#])", text)), default=4), 2))
    hidden = _CALL.sub(lambda call: call[0].translate(_HIDE), text)
    try:
        return _Composer(hidden, source).document()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        context = ""
        if error.context and error.context_mark:
            context = f" {error.context} from line {error.context_mark.line + 1}"
        raise AirError(f"{source}{line}: not valid YAML: {error.problem}{context}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise AirError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


class _Composer:
    """Builds the data from the parser's events, counting an alias as all that it stands for."""

    def __init__(self, text: str, source: str) -> None:
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.lines = text.split("\n")
        self.source = source
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.nodes = 0
        self.characters = 0

    def refuse(self, event: Any, cause: str) -> AirError:
        return AirError(f"{self.source}, line {event.start_mark.line + 1}: {cause}")

    def document(self) -> Any:
        data: Any = ""
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, 0)
                if data and value:
                    raise self.refuse(event, "a second YAML document starts here; a file holds one")
                data = data or value
        return data

    def node(self, event: Any, depth: int, key: str = "") -> Any:
        if depth > limits.NESTING:
            raise self.refuse(event, f"nested deeper than the limit of {limits.NESTING}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(event, f"*{event.anchor} is a YAML alias, and has no anchor before it")
            value, nodes, characters = self.anchors[event.anchor]
            self.count(event, nodes, characters)
            return value
        nodes, characters = self.nodes, self.characters
        if isinstance(event, yaml.ScalarEvent):
            value = event.value.translate(_RESTORE)
            if key == "propagators" and not event.style:
                self.check_one_item(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.node(item, depth + 1, key) for item in self.members()]
        else:
            value = self.mapping(depth + 1)
        self.count(event, 1, len(value) if isinstance(value, str) else 0)
        if event.anchor:
            self.anchors[event.anchor] = value, self.nodes - nodes, self.characters - characters
        return value

    def check_one_item(self, event: Any) -> None:
        """Refuse a propagator that is indented too far, which YAML would subtract from the one before it."""
        first, column = event.start_mark.line, event.start_mark.column
        if not self.lines[first][:column].rstrip().endswith("-") or "[" in self.lines[first][:column]:
            return  # in square brackets a dash begins no item
        for line in range(first + 1, event.end_mark.line + 1):
            above = "".join(self.lines[first:line])
            # PyYAML breaks a line at the first space beyond column 80.
            is_wrapped = above.count("(") > above.count(")") or len(self.lines[line - 1].rstrip()) > 80
            if self.lines[line].lstrip().startswith("- ") and not is_wrapped:
                raise AirError(
                    f"{self.source}, line {line + 1}: indented further than the propagator before it; "
                    "align the dashes, or join the lines if they are one propagator"
                )

    def count(self, event: Any, nodes: int, characters: int) -> None:
        self.nodes += nodes
        self.characters += characters
        if self.nodes > limits.YAML_NODES or self.characters > limits.TOPOLOGY_BYTES:
            raise self.refuse(
                event,
                f"with its aliases written out, the file passes the limit of {limits.YAML_NODES:,} items "
                f"or {limits.TOPOLOGY_BYTES // 2**20} MiB",
            )

    def members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self.members():
            key = self.node(event, depth)
            if not isinstance(key, str):
                raise self.refuse(event, "a key must be plain text, not a list or a mapping")
            if key in own:
                raise self.refuse(event, f"the key {quoted(key)} is repeated; it was on line {lines[key]}")
            own[key], lines[key] = self.node(next(self.events), depth, key), event.start_mark.line + 1
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise AirError(f"{self.source}, line {lines['<<']}: only mappings can be merged with <<")
            own.update((key, value) for key, value in other.items() if key not in own)
        return own
