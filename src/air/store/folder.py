"""The part of a reduction directory that is the same for any store: its record, its lock and its scratch."""

from __future__ import annotations

import os
import re
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

from air.errors import AirError, is_out_of_memory
from air.family.integral import Integral, canonical_order
from air.store.caveats import UNCHECKED, is_at_risk, needs_mark
from air.store.files import DATABASE, replace_file
from air.store.lock import locked
from air.store.map_file import integral_from_text
from air.store.record import AUTO, RECORD, Record, State, StoreName, list_bytes, read_record
from air.store.status import STATUS_FILE

if TYPE_CHECKING:
    from air.reduce.request import Request

RESULTS, DEFINITIONS, SCRATCH = "RESULTS", "air.sums", "air.scratch"
TRACES = "air.traces"
_REUSABLE = r"differ in (families|masters|families, masters)\)|\((prefer|basis|form) was"


class Folder(ABC):
    def __init__(self, path: Path, record: Record) -> None:
        self.path = path
        self.record = record
        self._worked = False

    @staticmethod
    def exists(path: Path) -> bool:
        return (path / RECORD).exists()

    @classmethod
    def open(cls, path: Path, notice: Callable[[str], object] | None = None) -> Self:
        """Open it for reading, also while another process writes. `notice` gets any reason to doubt it."""
        record = read_record(path)
        if record is None:
            what = f"holds no reduction (it has no {RECORD})" if path.is_dir() else "is not a directory"
            raise AirError(f"{path.absolute()} {what}: name one with -d, or make one with `air solve`")
        directory = cls(path, record)
        if notice:
            for caveat in directory.caveats():
                notice(caveat)
        return directory

    @classmethod
    @contextmanager
    def writing(
        cls, path: Path, request: Request, settings: Mapping[str, Any], store: StoreName | None = None
    ) -> Iterator[Self]:
        """Lock the directory, or make it. One made from other input is refused untouched.

        A setting binds from the first run that gives it. A run that is refused with an AirError before it
        has written anything leaves no trace, so that the user can mend the input and try again. One that
        runs out of memory keeps its checkpoints. Without a `store`, it is the directory's own, or else the
        tree.
        """
        new = Record.of(request, settings)
        cls.admit(path, new)
        made = not path.exists()
        path.mkdir(parents=True, exist_ok=True)
        try:
            with locked(path):
                old = cls.admit(path, new)
                new = new.continuing(old) if old else new
                new = _in_store(path, new, store)
                directory = cls(path, new)
                directory.request = request
                if needs_mark(new.topology) and not directory.is_unchecked:
                    new = new._replace(state={**new.state, "sound": True})
                if new.list_file and new.read_list(path) is None:
                    directory._replace(new.list_file, list_bytes(request.topology.document["targets"]))
                if new != old:
                    directory._save(new)
                try:
                    directory._take_over()
                    yield directory
                except AirError as error:
                    if not directory._worked and not is_out_of_memory(error):
                        directory._roll_back(old)
                    raise
                finally:
                    with suppress(OSError):
                        (path / SCRATCH).rmdir()
                    directory._tidy_lists(old, new)
        finally:
            if made:
                with suppress(OSError):
                    path.rmdir()

    @staticmethod
    def admit(path: Path, new: Record) -> Record | None:
        """Return the record that is there, if work for `new` may join it."""
        if path.exists() and not path.is_dir():
            raise AirError(f"{path} is a file, and -d needs a directory")
        old = read_record(path)
        if old is None:
            taken = (
                path / name for name in (STATUS_FILE, DEFINITIONS, SCRATCH) if os.path.lexists(path / name)
            )
            if stray := next(taken, None) or next((path / RESULTS).rglob("*.map"), None):
                if Folder.exists(path):  # another run has begun here since we looked
                    return Folder.admit(path, new)
                raise AirError(
                    f"{stray} is in the way, and no {RECORD} says that it is ours: choose another -d"
                )
        elif difference := old.difference(new):
            is_same_physics = old.fixed == new.fixed and re.search(_REUSABLE, difference)
            is_reusable = is_same_physics and not (old.is_staged or new.is_staged)
            advice = ", where `air solve` with --from can build on this one" if is_reusable else ""
            raise AirError(
                f"{path.absolute()} was made {difference}: choose another directory with -d{advice}"
            )
        return old

    @abstractmethod
    def _take_over(self) -> None:
        """Clear up after a writer that was killed."""

    def _replace(self, name: str, data: bytes) -> None:
        replace_file(self.path / name, data, self.path / f".{RECORD}.new", durable=True)

    def _save(self, record: Record) -> None:
        self._replace(RECORD, record.to_bytes())
        self.record = record

    def _roll_back(self, old: Record | None) -> None:
        if old is None:
            self.clear_scratch()
            (self.path / RECORD).unlink(missing_ok=True)
        elif old != self.record:
            self._save(old)

    def _tidy_lists(self, *records: Record | None) -> None:
        needed = self.record.list_file if self.exists(self.path) else None
        for record in records:
            if record and record.list_file and record.list_file != needed:
                (self.path / record.list_file).unlink(missing_ok=True)

    # What it was made from

    @cached_property
    def request(self) -> Request:
        from air.formats.read.topology import build_topology

        fixed = {symbol: Fraction(value) for symbol, value in self.record.fixed.items()}
        request = build_topology(self.record.document(self.path), fixed, os.fspath(self.path / RECORD))
        return request.altered(symmetries=self.settings.get("symmetries", request.topology.symmetries))

    @property
    def sizes(self) -> Mapping[str, int]:
        """The number of indices of each family."""
        return self.record.sizes

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(self.record.symbols)

    @property
    def dimension(self) -> str:
        """The dimension, as the user writes it."""
        return str(self.record.topology.get("dimension", "d"))

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.record.settings

    def caveats(self) -> Iterator[str]:
        """Yield a notice for each reason to doubt the results."""
        text = f"{self.dimension} {self.record.topology.get('regulators')} " + str(
            [
                family.get("regulators")
                for family in self.record.topology.get("families", ())
                if family != AUTO
            ]
        )
        if self.record.fixed.keys() & {"d", *re.findall(r"\w+", text)}:
            from air.family.divergence import divergence_notices

            yield from divergence_notices(self.request.topology)
        if self.is_unchecked:
            yield f"{self.path.absolute()} {UNCHECKED}"

    @property
    def is_unchecked(self) -> bool:
        """Whether it holds work that the first release may have done wrongly."""
        has_work = self.state.keys() & {"results_by", "reduce"}
        if "sound" in self.state or not has_work or not needs_mark(self.record.topology):
            return False
        try:
            return is_at_risk(self.request.topology, self.targets(), "reduce" in self.state)
        except AirError:
            return True

    # How far the work has come

    @property
    def state(self) -> State:
        return self.record.state

    def update(self, without: Iterable[str] = (), **state: Unpack[State]) -> None:
        """Set some entries of the state and remove others, all in one step."""
        self._worked = True
        merged = {key: value for key, value in (self.state | state).items() if key not in without}
        if merged != self.state:
            self._save(self.record._replace(state=cast(State, merged)))

    @abstractmethod
    def targets(self) -> list[Integral]: ...

    @property
    def masters(self) -> tuple[Integral, ...]:
        return tuple(map(integral_from_text, self.record.masters))

    def set_masters(self, masters: Iterable[Integral]) -> None:
        self._worked = True
        names = [str(master) for master in sorted(set(masters), key=canonical_order)]
        if names != self.record.masters:
            self._save(self.record._replace(masters=names))

    # Other files

    @property
    def scratch(self) -> Path:
        """The folder for what only serves to resume. It is safe to delete between runs."""
        (self.path / SCRATCH).mkdir(exist_ok=True)
        return self.path / SCRATCH

    @property
    def traces(self) -> Path:
        """The folder in which traces are kept. They only save time, so it is safe to delete."""
        return self.path / TRACES

    def clear_scratch(self, part: str = "") -> None:
        shutil.rmtree(self.path / SCRATCH / part, ignore_errors=True)

    def write(self, name: str | Path, data: bytes, *, durable: bool = False) -> None:
        """Replace a file of ours, named from the top of the directory, in one step."""
        self._worked = True
        replace_file(self.path / name, data, self.scratch / "next", durable=durable)


def _in_store(path: Path, record: Record, store: StoreName | None) -> Record:
    """Return the record with this store. It can be chosen until there is something in it."""
    if store in (None, record.store):
        return record
    if record.state.keys() & {"results_by", "reduce", "moving"}:
        command = "pack" if store == "file" else "unpack"
        raise AirError(f"{path.absolute()} has the store `{record.store}`: run `air {command}` on it first")
    if os.path.lexists(path / DATABASE):
        raise AirError(f"{path / DATABASE} is in the way: move it away")
    state = record.state.copy()
    if not state.pop("packed", False):
        state["packed"] = True
    return record._replace(state=state)
