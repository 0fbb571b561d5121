"""air.json: the format, the topology as understood, and how far the work has come."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypedDict

from air.errors import AirError

if TYPE_CHECKING:
    from air.reduce.request import Request

StoreName = Literal["tree", "file"]

RECORD = "air.json"
FORMAT = 5
"""The newest. A directory has the oldest format that can hold it, so that older releases open it."""
AUTO = "auto"

# These say how much to reduce and how, or how to read targets, and not what the integrals are. So they may
# change between runs. `ordering` chooses only masters that the directory does not have yet.
_FREE_KEYS = frozenset(
    {"seeds", "targets", "notices", "check_values", "max_length", "max_simplify", "max_substitute", "verbose"}
    | {"spellings", "vectors", "indices", "squared_masses", "ordering"}
)


class State(TypedDict, total=False):
    """How far the work has come, and what a reader has to know of it."""

    results_by: str
    """The command that wrote the results: `solve`, or `tidy`, whose results may still be masked."""
    evaluated: bool
    sound: bool
    """See `caveats.py`."""
    sectors: dict[str, Any]
    """See `sectors.py`."""
    short: list[str]
    sums: int
    factors: bool
    structures: Mapping[str, str]
    stages: dict[str, Any]
    """The `name` of the intermediates, and the `checksums` of the stages."""
    packed: bool
    """Whether the results, equations and masks are in air.db."""
    moving: bool
    """See `packing.py`."""
    seedgen: dict[str, int]
    reduce: dict[str, int]
    tidy: dict[str, int]
    melt: dict[str, bool]


class Record(NamedTuple):
    topology: Mapping[str, Any]
    fixed: Mapping[str, str]
    settings: Mapping[str, Any]
    symbols: list[str]
    sizes: Mapping[str, int]
    added: Mapping[str, int]
    masters: list[str]
    state: State

    @staticmethod
    def of(request: Request, settings: Mapping[str, Any]) -> Record:
        document = dict(request.topology.document)
        if "targets" in document:
            document["targets"] = _list_name(list_bytes(document["targets"]))
        document, settings = json.loads(json.dumps([document, dict(settings)]))
        fixed = {symbol: str(value) for symbol, value in sorted(request.topology.fixed.items())}
        symbols = list(request.field.symbols)
        return Record(
            document, fixed, settings, symbols, request.topology.sizes, request.topology.added, [], {}
        )

    @property
    def is_apart(self) -> bool:
        return self.settings.get("form") == "apart"

    @property
    def is_staged(self) -> bool:
        return self.settings.get("form") == "stages"

    @property
    def stages(self) -> int:
        """How many stages follow the rows of the targets."""
        return len(self.state.get("stages", {}).get("checksums", ()))

    @property
    def intermediate(self) -> str | None:
        """The name of what the stages replace."""
        return self.state.get("stages", {}).get("name")

    @property
    def store(self) -> StoreName:
        return "file" if self.state.get("packed") else "tree"

    @property
    def list_file(self) -> str | None:
        """The file that holds the topology's `targets`, if they do not stand in the record itself."""
        name = self.topology.get("targets")
        return name if isinstance(name, str) and re.fullmatch(r"air\.list\.[0-9a-f]{8}", name) else None

    def read_list(self, directory: Path) -> bytes | None:
        """Return the file of the targets, or None if it is damaged or missing."""
        with suppress(FileNotFoundError):
            if (name := self.list_file) and _list_name(data := (directory / name).read_bytes()) == name:
                return data
        return None

    def document(self, directory: Path) -> Mapping[str, Any]:
        """Return the keys of topology.yaml."""
        if not self.list_file:
            return self.topology
        with suppress(ValueError, RecursionError):
            return {**self.topology, "targets": json.loads(self.read_list(directory) or b"")}
        raise AirError(
            f"{directory / self.list_file}, which lists the topology's targets, is damaged or missing: "
            "run `air solve` with the topology's file again"
        )

    def continuing(self, old: Record) -> Record:
        """Return this record with the work of `old`. An amplitude may have brought symbols of its own."""
        first = self.symbols[0] if "dimension" in self.topology and self.symbols else "d"
        return self._replace(
            settings={**old.settings, **self.settings},
            symbols=sorted({*old.symbols, *self.symbols}, key=lambda name: (name != first, name)),
            masters=old.masters,
            state=old.state,
        )

    def to_bytes(self) -> bytes:
        format = 3 if self.state.get("factors") else 2 if self.is_apart else 1
        if self.state.keys() & {"packed", "moving"} or is_auto(self.topology):
            format = 4
        if self.is_staged:
            format = 5
        entries = {"program": "air", "format": format, **self._asdict()}
        entries["crc32"] = _checksum(entries)
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()

    def difference(self, new: Record) -> str | None:
        """Return why work for `new` cannot join the work done for this record."""
        before, after = meaning(self.topology), meaning(new.topology)
        keys = {key for key in before.keys() | after.keys() if before.get(key) != after.get(key)}
        known, found = before.get("families", [])[:-1], after.get("families", [])
        if is_auto(before) and is_auto(after) and known == found[: len(known)]:
            keys.discard("families")  # further ones were found
        if not self.settings:  # nothing has been reduced, so no basis has been chosen
            keys -= {"masters", "relations", "symmetries"}
        if keys:
            return f"from another topology (they differ in {', '.join(sorted(keys))})"
        if self.fixed != new.fixed:
            return f"with {_flags(self.fixed)}, and this run has {_flags(new.fixed)}"
        settings = (
            {"form": "expanded", **self.settings}
            if self.state.get("results_by") == "solve"
            else self.settings
        )
        for key, value in new.settings.items():
            if settings.get(key, value) != value:
                was, now = json.dumps(settings[key]), json.dumps(value)
                return f"with other settings ({key} was {was}, and is now {now})"
        return None


def list_bytes(targets: Sequence[str]) -> bytes:
    """Return the file of a topology's targets. In the record, a long list would slow every reader."""
    return json.dumps(targets, separators=(",\n", ":")).encode() + b"\n"


def _list_name(data: bytes) -> str:
    """Name a list after its checksum, so that it can stand beside the old one until the record names it."""
    return f"air.list.{zlib.crc32(data):08x}"


def _checksum(entries: Mapping[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(entries, sort_keys=True).encode()):08x}"


def is_auto(document: Mapping[str, Any]) -> bool:
    """Return whether the families end in `auto`, so that a later amplitude may add to them."""
    return AUTO in document.get("families", ())


def meaning(document: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that say what the integrals and their masters are."""
    kept = {key: value for key, value in document.items() if key not in _FREE_KEYS}
    if "families" in kept:
        kept["families"] = [one if one == AUTO else meaning(one) for one in kept["families"]]
    return kept


def _flags(fixed: Mapping[str, str]) -> str:
    return " ".join(f"--set {symbol}={value}" for symbol, value in fixed.items()) or "no --set"


def read_record(directory: Path) -> Record | None:
    path = directory / RECORD
    try:
        entries = json.loads(path.read_bytes())
        if entries["format"] > FORMAT:
            raise AirError(
                f"{path} has directory format {entries['format']}, and this air knows formats up to "
                f"{FORMAT}: install a newer air-ibp"
            )
        if entries.pop("crc32", None) != _checksum(entries):
            raise AirError(f"{path} does not match its checksum: restore it, or reduce again with another -d")
        return Record(*(entries[key] for key in Record._fields))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, RecursionError, KeyError, TypeError):
        raise AirError(
            f"{path} is damaged, or was not written by air: restore it, or choose another -d"
        ) from None
