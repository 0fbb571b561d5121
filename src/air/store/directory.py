"""A reduction directory as a `Store`: a shelf with the results, and a list of what became of each target.

Importing this module loads no algebra, for `air show` must start quickly.
"""

import os
import time
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import islice
from math import inf
from pathlib import Path

from air.algebra.coefficient import Coefficient
from air.errors import AirError
from air.family.integral import Integral, Row, canonical_order
from air.reduce.pieces import own_terms
from air.store import Store
from air.store.files import integral_at, map_path, set_aside
from air.store.folder import RESULTS, Folder
from air.store.inventory import STAGES, all_names, clear, stage_name, stage_names
from air.store.lock import confirm_lock
from air.store.map_file import (
    CHECKSUM_MARK,
    DamagedError,
    check_equation,
    check_seal,
    checksum_of,
    equation_pieces,
    equation_terms,
    integral_from_text,
    right_sides,
    row_of,
    stage_bytes,
    stage_rows,
)
from air.store.record import StoreName, read_record
from air.store.sectors import known_to_vanish, sector_table
from air.store.shelf import CACHE_BYTES, Batch, Files, Shelf
from air.store.status import PENDING, STALE, STATUS_FILE, WRITTEN, ZERO, look_up, read_statuses, status_bytes

STRAY = "is not among the results that this directory lists, and may come from another run"
_MISSING = "is missing"
PUBLISH_SECONDS = 10.0
"""At most so much finished work waits in the staging folder, where a kill would lose it."""
# An interrupted run has to delete them again, and should end promptly.
_MOST_RESERVED = 50_000
MANY_FILES = 50_000
"""A run that writes more files than this names the other store."""


class NotReducedError(AirError):
    """The integral is well formed, but the directory was never asked for it, or has not come to it."""


def shelf_of(path: Path, store: StoreName) -> Shelf:
    if store == "tree":
        return Files(path)
    from air.store.database import Database

    return Database(path)


class Directory(Folder, Store):
    @cached_property
    def shelf(self) -> Shelf:
        return shelf_of(self.path, self.record.store)

    def _take_over(self) -> None:
        if self.state.get("moving"):
            self.clear_other_store()

    def clear_other_store(self) -> None:
        """Remove the copies that a change of the store has left. Files that air did not write stay."""
        from air.store.database import Database

        if self.record.store == "tree":
            Database(self.path).delete()
        else:
            clear(files := Files(self.path), all_names(files, self.sizes, "reduce" in self.state))
            for top in Database(self.path).folders():
                for folder, _, _ in os.walk(self.path / top, topdown=False):
                    with suppress(OSError):
                        os.rmdir(folder)
        self.clear_scratch("moving")
        self.update(without=["moving"])

    def warn_of_files(self, count: int, notice: Callable[[str], object]) -> bool:
        """Name the other store if this one would take too many files, and return whether it does."""
        if is_many := count > MANY_FILES and self.record.store == "tree":
            notice(
                f"this run writes over {MANY_FILES:,} files; with --store file a new directory keeps them "
                "all in one, and `air pack` does that for this one"
            )
        return is_many

    @cached_property
    def statuses(self) -> dict[str, str]:
        """What became of each target, by name."""
        statuses = read_statuses(self.path)
        if statuses is None and self.state.get("results_by"):
            raise AirError(f"{self.path / STATUS_FILE} is missing: run `air verify --repair`")
        return statuses or {}

    def record_statuses(self, statuses: Mapping[str, str]) -> None:
        self.write(STATUS_FILE, status_bytes({**self.statuses, **statuses}), durable=True)
        self.statuses.update(statuses)

    def forget(self, targets: Iterable[Integral]) -> None:
        """Take targets off the list, and set their results aside."""
        names = {str(target): target for target in targets}
        self.shelf.set_aside(list(map(_name, names.values())))
        self.statuses = {name: status for name, status in self.statuses.items() if name not in names}
        self.record_statuses({})

    def targets(self, *statuses: str) -> list[Integral]:
        """Return targets in the canonical order: by default those that are reduced, zeros included."""
        return sorted(map(integral_from_text, self.names(*statuses)), key=canonical_order)

    def names(self, *statuses: str) -> list[str]:
        """Return the same as text, and in no fixed order."""
        wanted = statuses or (WRITTEN, ZERO)
        return [name for name, status in self.statuses.items() if status in wanted]

    def result_path(self, integral: Integral) -> Path:
        return self.shelf.root / _name(integral)

    def row(self, integral: Integral) -> list[tuple[Integral, Coefficient]]:
        """Return masters and their coefficients. A master maps to itself, and a zero to nothing."""
        name, symbols = str(integral), self.symbols
        status = vars(self).get("statuses", {}).get(name)
        if status not in (WRITTEN, ZERO):  # a writer may have come further since
            status = look_up(self.path, name)
        if status == WRITTEN:
            try:
                texts = equation_terms(name, self._text(integral))
                return [(master, Coefficient(text, symbols)) for master, text in texts]
            except DamagedError as damage:
                raise AirError(
                    f"{self.result_path(integral)}, the result for {integral}, {damage}: "
                    "run `air verify --repair`"
                ) from None
        if status == ZERO:
            return []
        if terms := own_terms(integral, self.masters, symbols):
            return terms
        if self._in_zero_sector(integral):
            return []
        if status in (PENDING, STALE):
            raise NotReducedError(f"{integral} is not reduced yet: `air status` says how the work stands")
        if name not in self.statuses and self.damage(integral) != _MISSING:
            raise NotReducedError(f"{self.result_path(integral)} {STRAY}: run `air verify --repair`")
        raise NotReducedError(
            f"{integral} was never reduced in {self.path.absolute()}: list it in a file, and run "
            "`air solve --targets FILE` on this directory"
        )

    def rows(self, names: Iterable[str]) -> Iterator[tuple[str, list[tuple[Integral, Coefficient]]]]:
        """Yield each name with its `row`. Results that are stored together are read together."""
        statuses, symbols = self.statuses, self.symbols
        ahead, size = dict[str, bytes](), 0
        for name in names:
            try:
                if (status := statuses.get(name)) == WRITTEN and name not in ahead:
                    if not ahead or size > CACHE_BYTES:
                        ahead, size = {}, 0
                    texts = self.shelf.read_with_neighbours(_name(integral_from_text(name)))
                    ahead |= right_sides(texts)
                    size += sum(map(len, texts))
                terms = row_of(ahead.pop(name), symbols) if status == WRITTEN else None
            except (KeyError, DamagedError):  # `row` knows what to say
                terms = None
            yield name, terms or ([] if status == ZERO else self.row(integral_from_text(name)))

    def stage(self, number: int) -> list[Row]:
        try:
            return stage_rows(self._stage_text(number), self.symbols)
        except DamagedError as damage:
            raise AirError(
                f"{self.shelf.root / stage_name(number)} {damage}: run `air verify --repair`"
            ) from None

    def stage_damage(self) -> str | None:
        """Return the first stage that is not as it was written, with what is wrong."""
        for number in range(1, self.record.stages + 1):
            try:
                self._stage_text(number)
            except DamagedError as damage:
                return f"{self.shelf.root / stage_name(number)} {damage}"
        return None

    def _stage_text(self, number: int) -> bytes:
        if (text := self.shelf.read(stage_name(number))) is None:
            raise DamagedError(_MISSING)
        check_seal(text)
        if checksum_of(text) != self.state["stages"]["checksums"][number - 1]:
            raise DamagedError("comes from another run than the results")
        return text

    def write_stages(self, name: str, stages: Iterable[Iterable[Row]]) -> None:
        """Replace the stages, and withdraw the results, which hold the old intermediates."""
        self.withdraw(self.targets(WRITTEN))
        confirm_lock(self.path)
        clear(self.shelf, stage_names(self.shelf))
        batch, checksums = self.shelf.batch(self.scratch / STAGES), []
        try:
            for number, rows in enumerate(stages, 1):
                batch.add(stage_name(number), [text := stage_bytes(rows)])
                checksums.append(checksum_of(text))
            batch.publish(lambda _: None)  # `clear` has left no file of these names
        finally:
            batch.discard()
        self.update(stages={"name": name, "checksums": checksums})

    def _text(self, integral: Integral) -> bytes:
        text = self.shelf.read(_name(integral))
        if text is None and (now := read_record(self.path)) and now.store != self.record.store:
            self.shelf = shelf_of(self.path, now.store)  # it was packed or unpacked since it was opened
            self.record = self.record._replace(state=self.state | {"packed": now.store == "file"})
            text = self.shelf.read(_name(integral))
        if text is None:
            raise DamagedError(_MISSING)
        return text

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
        """Return what is wrong with the file of a result, in words that follow its name."""
        try:
            check_equation(integral, self._text(integral))
        except DamagedError as damage:
            return str(damage)
        return None

    def _present(self) -> Iterator[Integral]:
        """Yield the integrals that have a file in RESULTS."""
        paths = (name.removeprefix(f"{RESULTS}/") for name in self.shelf.names(RESULTS))
        return filter(None, (integral_at(path, self.sizes) for path in paths))

    def strays(self) -> list[Integral]:
        """Return the integrals whose files in RESULTS look like ours, but were not written or owed here."""
        ours = (WRITTEN, PENDING, STALE)
        unlisted = (one for one in self._present() if self.statuses.get(str(one)) not in ours)
        return sorted((one for one in unlisted if not self.damage(one)), key=canonical_order)

    def set_strays_aside(self, among: Container[Integral] | None = None) -> list[Integral]:
        """Move the strays out of RESULTS, or only those `among` some integrals, and return them."""
        strays = [one for one in self.strays() if among is None or one in among]
        self.shelf.set_aside(list(map(_name, strays)))
        return strays

    def recover_statuses(self) -> None:
        """Make a lost list of targets again from RESULTS. It can no longer tell which targets vanished."""
        with suppress(FileNotFoundError):
            set_aside(self.path, STATUS_FILE)
        self.statuses = {}
        self.record_statuses({str(i): WRITTEN for i in self._present() if i.indices or not self.damage(i)})

    def withdraw(self, targets: Collection[Integral]) -> None:
        """Take results back. Their status changes first, so that a kill leaves none of them trusted."""
        stale = [target for target in targets if self.statuses.get(str(target)) in (WRITTEN, ZERO)]
        if stale:
            self.record_statuses(dict.fromkeys(map(str, stale), STALE))
        self.remove_results(stale)

    @contextmanager
    def publishing(
        self, expected: Mapping[Integral, str] = {}
    ) -> Iterator[Callable[[Iterable[Row], str], None]]:
        """Give a function that writes rows for a command. A spare core prepares the `expected` files."""
        known = {one: (name, map_path(one)) for one, name in islice(expected.items(), _MOST_RESERVED)}
        staging = self.shelf.batch(self.scratch / RESULTS, RESULTS, CHECKSUM_MARK)
        try:
            if known:
                staging.reserve([path for _, path in known.values()])
            yield partial(self._write_rows, staging, known)
        finally:
            staging.discard()

    def _write_rows(
        self, staging: Batch, known: Mapping[Integral, tuple[str, str]], rows: Iterable[Row], by: str
    ) -> None:
        """Publish rows in steps, files first and statuses second. Those before a failure are kept."""
        if not os.path.lexists(self.path / STATUS_FILE):
            self.record_statuses({})
        self.update(results_by=by, sectors=sector_table(self.request.topology))
        staged, due = dict[str, str](), inf

        def publish() -> None:
            nonlocal staged
            statuses, staged = staged, {}  # a publication that fails is not tried again
            if statuses:
                confirm_lock(self.path)
                staging.publish(self._make_way)
                self.record_statuses(statuses)

        try:
            for target, terms in rows:
                name, path = known.get(target) or (str(target), "")
                if terms:
                    staging.add(
                        path or map_path(target), equation_pieces(name, [(m, c.packed) for m, c in terms])
                    )
                elif self.statuses.get(name) == WRITTEN:
                    self.remove_results([target])
                staged[name] = WRITTEN if terms else ZERO
                if due == inf and terms:  # vanishing rows come long before the others, and cost no work
                    due = time.monotonic() + PUBLISH_SECONDS
                if time.monotonic() > due:
                    publish()
                    due = time.monotonic() + PUBLISH_SECONDS
        except BaseException:
            with suppress(OSError, AirError):
                publish()
            raise
        publish()

    def _make_way(self, path: str) -> None:
        """Prepare to replace a file in RESULTS: set a changed one aside, and refuse a foreign one."""
        name = str(integral_at(path, self.sizes))
        try:
            check_equation(name, (self.path / RESULTS / path).read_bytes())
        except DamagedError:
            if self.statuses.get(name) not in (WRITTEN, STALE):
                raise AirError(f"{self.path / RESULTS / path} was not written by air: move it away") from None
            self.shelf.set_aside([f"{RESULTS}/{path}"])

    def remove_results(self, integrals: Collection[Integral]) -> None:
        for integral in integrals if self.record.store == "tree" else ():  # only files are edited by hand
            with suppress(FileNotFoundError):
                self._make_way(map_path(integral))
        self.shelf.remove(list(map(_name, integrals)))


def _name(integral: Integral) -> str:
    return f"{RESULTS}/{map_path(integral)}"
