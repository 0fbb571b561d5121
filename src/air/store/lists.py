"""The small files of `air solve`: what its named targets stand for, and what its last run set out to do."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from air.errors import AirError
from air.family.integral import Integral
from air.store.files import sealed, unsealed
from air.store.folder import DEFINITIONS, SCRATCH, Folder

_PLAN = f"{SCRATCH}/plan.json"


class Plan(NamedTuple):
    """The arguments of the solver. Its checkpoints serve a resumed run only if that repeats them."""

    targets: Sequence[Integral]
    masters: Sequence[Integral]


def read_plan(directory: Folder) -> Plan | None:
    try:
        parts = json.loads((directory.path / _PLAN).read_bytes())
        return Plan(*([Integral(str(name), tuple(map(int, rest))) for name, rest in part] for part in parts))
    except (FileNotFoundError, ValueError, TypeError, OverflowError, RecursionError):
        return None


def write_plan(directory: Folder, plan: Plan) -> None:
    directory.write(_PLAN, json.dumps(plan, check_circular=False).encode())


def read_definitions(directory: Folder) -> dict[str, str]:
    """Return for each name the line of a targets file that defines it."""
    path = directory.path / DEFINITIONS
    if not directory.state.get("sums"):
        return {}
    body = unsealed(path.read_bytes()) if path.exists() else None
    if body is None:
        raise AirError(
            f"{path}, which defines the named targets, is damaged or missing: restore it, or reduce again "
            "with another -d"
        )
    return {line.partition(" = ")[0]: line for line in body.splitlines()}


def write_definitions(directory: Folder, definitions: Mapping[str, str]) -> None:
    body = "".join(f"{definitions[name]}\n" for name in sorted(definitions))
    if any(" " in line.partition(" = ")[2] for line in definitions.values()):
        directory.update(factors=True)
    directory.write(DEFINITIONS, sealed(body.encode()), durable=True)
    directory.update(sums=len(definitions))
