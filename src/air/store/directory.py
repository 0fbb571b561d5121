"""A reduction directory: what it was made from, and its results.

Importing this module loads no algebra, for `air show` must start quickly.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from air.algebra.coefficient import Coefficient
from air.errors import AirError, is_out_of_memory
from air.family.integral import Integral, canonical_order
from air.store import status as status_file
from air.store.caveats import SOUND, UNCHECKED, is_at_risk, needs_mark
from air.store.files import integral_at, map_path, replace_file
from air.store.lock import locked
from air.store.map_file import (
    DamagedError,
    check_equation,
    equation_terms,
    integral_from_text,
)
from air.store.record import RECORD, Record, list_bytes, read_record
from air.store.sectors import known_to_vanish

if TYPE_CHECKING:
    from air.reduce.request import Request

RESULTS, DEFINITIONS, SCRATCH, SET_ASIDE = "RESULTS", "air.sums", "air.scratch", "air.damaged"
TRACES = "air.traces"
STRAY = "is not among the results that this directory lists, and may come from another run"


class NotReducedError(AirError):
    """The integral is well formed, but the directory was never asked for it, or has not come to it."""


class Directory:
    def __init__(self, path: Path, record: Record) -> None:
        self.path = path
        self.record = record
        self._worked = False

    @staticmethod
    def exists(path: Path) -> bool:
        return (path / RECORD).exists()

    @staticmethod
    def open(path: Path, notice: Callable[[str], object] | None = None) -> Directory:
        """Open it for reading, also while another process writes. `notice` gets any reason to doubt it."""
        record = read_record(path)
        if record is None:
            what = f"holds no reduction (it has no {RECORD})" if path.is_dir() else "is not a directory"
            raise AirError(f"{path.absolute()} {what}: name one with -d, or make one with `air solve`")
        directory = Directory(path, record)
        if notice:
            for caveat in directory.caveats():
                notice(caveat)
        return directory

    @staticmethod
    @contextmanager
    def writing(path: Path, request: Request, settings: Mapping[str, Any]) -> Iterator[Directory]:
        """Lock the directory, or make it. One made from other input is refused untouched.

        A setting binds from the first run that gives it. A run that is refused with an AirError before it
        has written anything leaves no trace, so that the user can mend the input and try again. One that
        runs out of memory keeps its checkpoints.
        """
        new = Record.of(request, settings)
        Directory.admit(path, new)
        made = not path.exists()
        path.mkdir(parents=True, exist_ok=True)
        try:
            with locked(path):
                old = Directory.admit(path, new)
                new = new.continuing(old) if old else new
                directory = Directory(path, new)
                directory.request = request
                if needs_mark(new.topology) and not directory.is_unchecked:
                    new = new._replace(state={**new.state, SOUND: True})
                if new.list_file and new.read_list(path) is None:
                    directory._replace(new.list_file, list_bytes(request.topology.document["targets"]))
                if new != old:
                    directory._save(new)
                try:
                    yield directory
                except AirError as error:
                    if not directory._worked and not is_out_of_memory(error):
                        directory._roll_back(old)
                    raise
                finally:
                    directory._tidy_scratch()
                    directory._tidy_lists(old, new)
        finally:
            if made:
                with suppress(OSError):
                    path.rmdir()

    @staticmethod
    def admit(path: Path, new: Record) -> Record | None:
        """The record that is there, if work for `new` may join it."""
        if path.exists() and not path.is_dir():
            raise AirError(f"{path} is a file, and -d needs a directory")
        old = read_record(path)
        if old is None:
            taken = [
                path / name
                for name in (status_file.STATUS_FILE, DEFINITIONS, SCRATCH)
                if os.path.lexists(path / name)
            ]
            if stray := next(iter(taken), None) or next((path / RESULTS).rglob("*.map"), None):
                raise AirError(
                    f"{stray} is in the way, and no {RECORD} says that it is ours: choose another -d"
                )
        elif difference := old.difference(new):
            raise AirError(f"{path.absolute()} was made {difference}: choose another directory with -d")
        return old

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
        from fractions import Fraction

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
            [family.get("regulators") for family in self.record.topology.get("families", ())]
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
        if SOUND in self.state or not has_work or not needs_mark(self.record.topology):
            return False
        try:
            return is_at_risk(self.request.topology, self.targets(), "reduce" in self.state)
        except AirError:
            return True

    # How far the work has come

    @property
    def state(self) -> Mapping[str, Any]:
        return self.record.state

    def update(self, **state: Any) -> None:
        """Change entries of the state, all in one step. None removes one."""
        self._worked = True
        merged = {key: value for key, value in {**self.state, **state}.items() if value is not None}
        if merged != self.state:
            self._save(self.record._replace(state=merged))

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
        """For what only serves to resume. It is safe to delete between runs."""
        (self.path / SCRATCH).mkdir(exist_ok=True)
        return self.path / SCRATCH

    @property
    def traces(self) -> Path:
        """The folder in which traces are kept. They only save time, so it is safe to delete."""
        return self.path / TRACES

    def clear_scratch(self, part: str = "") -> None:
        import shutil

        shutil.rmtree(self.path / SCRATCH / part, ignore_errors=True)

    def _tidy_scratch(self) -> None:
        with suppress(OSError):
            (self.path / SCRATCH).rmdir()

    def write(self, name: str | Path, data: bytes, *, durable: bool = False) -> None:
        """Replace a file of ours, named from the top of the directory, in one step."""
        self._worked = True
        replace_file(self.path / name, data, self.scratch / "next", durable=durable)

    def set_aside(self, name: str) -> Path:
        """Move a file out of the way: it was changed after we wrote it, so it is not ours to delete."""
        (self.path / SET_ASIDE).mkdir(exist_ok=True)
        place, copies = self.path / SET_ASIDE / Path(name).name, 1
        while os.path.lexists(place):
            copies += 1
            place = place.with_name(f"{Path(name).name}.{copies}")
        return (self.path / name).rename(place)

    # Results

    @cached_property
    def statuses(self) -> dict[str, str]:
        """What became of each target, by name."""
        statuses = status_file.read_statuses(self.path)
        if statuses is None and self.state.get("results_by"):
            raise AirError(f"{self.path / status_file.STATUS_FILE} is missing: run `air verify --repair`")
        return statuses or {}

    def record_statuses(self, statuses: Mapping[str, str]) -> None:
        self.write(
            status_file.STATUS_FILE, status_file.status_bytes({**self.statuses, **statuses}), durable=True
        )
        self.statuses.update(statuses)

    def forget(self, targets: Iterable[Integral]) -> None:
        """Take targets off the list, and set their results aside."""
        names = {str(target): target for target in targets}
        for target in names.values():
            with suppress(FileNotFoundError):
                self.set_aside(f"{RESULTS}/{map_path(target)}")
        self.statuses = {name: status for name, status in self.statuses.items() if name not in names}
        self.record_statuses({})

    def targets(self, *statuses: str) -> list[Integral]:
        """In the canonical order; by default those that are reduced, vanishing ones included."""
        wanted = statuses or (status_file.WRITTEN, status_file.ZERO)
        names = (name for name, status in self.statuses.items() if status in wanted)
        return sorted(map(integral_from_text, names), key=canonical_order)

    def result_path(self, integral: Integral) -> Path:
        return self.path / RESULTS / map_path(integral)

    def row(self, integral: Integral) -> list[tuple[Integral, Coefficient]]:
        """Return masters and their coefficients.

        A master maps to itself, and a vanishing integral to nothing.
        """
        name, symbols = str(integral), self.symbols
        status = vars(self).get("statuses", {}).get(name)
        if status not in (status_file.WRITTEN, status_file.ZERO):  # a writer may have come further since
            status = status_file.look_up(self.path, name)
        if status == status_file.WRITTEN:
            path = self.result_path(integral)
            try:
                return [
                    (m, Coefficient(text, symbols)) for m, text in equation_terms(integral, path.read_bytes())
                ]
            except (DamagedError, FileNotFoundError) as error:
                damage = error if isinstance(error, DamagedError) else "is missing"
                raise AirError(
                    f"{path}, the result for {integral}, {damage}: run `air verify --repair`"
                ) from None
        if status == status_file.ZERO:
            return []
        if name in self.record.masters:
            return [(integral, Coefficient(b"1", symbols))]
        if self._in_zero_sector(integral):
            return []
        if status in (status_file.PENDING, status_file.STALE):
            raise NotReducedError(f"{integral} is not reduced yet: `air status` says how the work stands")
        if self.result_path(integral).exists() and name not in self.statuses:
            raise NotReducedError(f"{self.result_path(integral)} {STRAY}: run `air verify --repair`")
        raise NotReducedError(
            f"{integral} was never reduced in {self.path.absolute()}: list it in a file, and run "
            "`air solve --targets FILE` on this directory"
        )

    def _in_zero_sector(self, integral: Integral) -> bool:
        if len(integral.indices) != self.sizes.get(integral.family):
            return False
        if known_to_vanish(self.state.get("sectors", {}), integral):
            return True
        from air.family.zero import vanishes

        return vanishes(self.request.topology.named_families[integral.family], integral)

    def result(self, integral: Integral) -> list[tuple[Integral, str]]:
        return [(master, str(coefficient)) for master, coefficient in self.row(integral)]

    def results(self) -> Iterator[tuple[Integral, list[tuple[Integral, str]]]]:
        return ((target, self.result(target)) for target in self.targets())

    def damage(self, integral: Integral) -> str | None:
        """What is wrong with the file of a result, in words that follow its name."""
        try:
            check_equation(integral, self.result_path(integral).read_bytes())
        except FileNotFoundError:
            return "is missing"
        except DamagedError as damage:
            return str(damage)
        return None

    def _present(self) -> Iterator[Integral]:
        """Yield the integrals that have a file in RESULTS."""
        files = (path.relative_to(self.path / RESULTS) for path in (self.path / RESULTS).rglob("*.map"))
        return filter(None, (integral_at(path.as_posix(), self.sizes) for path in files))

    def strays(self) -> list[Integral]:
        """Return the integrals whose files in RESULTS look like ours, but were not written or owed here."""
        ours = (status_file.WRITTEN, status_file.PENDING, status_file.STALE)
        unlisted = (one for one in self._present() if self.statuses.get(str(one)) not in ours)
        return sorted((one for one in unlisted if not self.damage(one)), key=canonical_order)

    def set_strays_aside(self, among: Container[Integral] | None = None) -> list[Integral]:
        """Move the strays out of RESULTS, or only those `among` some integrals, and return them."""
        strays = [one for one in self.strays() if among is None or one in among]
        for stray in strays:
            self.set_aside(f"{RESULTS}/{map_path(stray)}")
        return strays

    def recover_statuses(self) -> None:
        """Make a lost list of targets again from RESULTS. It can no longer tell which targets vanished."""
        with suppress(FileNotFoundError):
            self.set_aside(status_file.STATUS_FILE)
        self.statuses = {}
        self.record_statuses(
            {str(i): status_file.WRITTEN for i in self._present() if i.indices or not self.damage(i)}
        )

    def make_way(self, path: str) -> None:
        """Before a file in RESULTS is replaced: a changed one is set aside, and a foreign one refused."""
        name = str(integral_at(path, self.sizes))
        try:
            check_equation(name, (self.path / RESULTS / path).read_bytes())
        except DamagedError:
            if self.statuses.get(name) not in (status_file.WRITTEN, status_file.STALE):
                raise AirError(f"{self.path / RESULTS / path} was not written by air: move it away") from None
            self.set_aside(f"{RESULTS}/{path}")

    def remove_result(self, integral: Integral) -> None:
        with suppress(FileNotFoundError):
            self.make_way(map_path(integral))
            self.result_path(integral).unlink()
