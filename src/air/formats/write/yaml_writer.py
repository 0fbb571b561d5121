"""A topology's document as a topology.yaml for people to read and edit."""

from collections.abc import Mapping, Sequence
from typing import Any

import yaml

_ONE_A_LINE = {"kinematics", "propagators", "templates", "zero_conditions", "masters", "relations", "targets"}


def yaml_text(document: Mapping[str, Any], comments: Sequence[str] = ()) -> str:
    head = "".join(f"# {' '.join(comment.split())}\n" for comment in comments)
    body: str = yaml.serialize(_node(document, "families", False), Dumper=yaml.BaseDumper, width=2**30)
    return head + body


def _node(value: Any, key: str, inline: bool) -> yaml.Node:
    """Return a value as a node. Every scalar is text to our reader, so a number needs no quotes."""
    inline = inline or (key != "families" and key not in _ONE_A_LINE) or not value
    if isinstance(value, Mapping):
        pairs = [(_node(name, key, inline), _node(item, name, inline)) for name, item in value.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=inline)
    if isinstance(value, list | tuple):
        return yaml.SequenceNode(
            "tag:yaml.org,2002:seq", [_node(v, key, inline) for v in value], flow_style=inline
        )
    return yaml.ScalarNode(
        "tag:yaml.org,2002:str", str(value).lower() if isinstance(value, bool) else str(value)
    )
