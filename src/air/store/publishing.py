"""Rows go into RESULTS in steps: first their files, and then their statuses."""

import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from math import inf
from typing import Self

from air.errors import AirError
from air.family.integral import Integral, Row
from air.store.directory import RESULTS, Directory
from air.store.files import map_path
from air.store.lock import confirm_lock
from air.store.map_file import CHECKSUM_MARK, equation_pieces
from air.store.sectors import sector_table
from air.store.staging import Staging
from air.store.status import STATUS_FILE, WRITTEN, ZERO

PUBLISH_SECONDS = 10.0
"""At most so much finished work waits in the staging folder, where a kill would lose it."""

# An interrupted run has to delete them again, and should end promptly.
_MOST_RESERVED = 50_000


class Publisher:
    """Use it in a `with` block."""

    def __init__(self, directory: Directory) -> None:
        directory.clear_scratch(RESULTS)
        self._directory = directory
        self._staging = Staging(directory.scratch / RESULTS, directory.path / RESULTS, CHECKSUM_MARK)
        self._expected: dict[Integral, tuple[str, str]] = {}
        self._staged: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._staging.settle()
        self._directory.clear_scratch(RESULTS)

    def expect(self, names: Mapping[Integral, str]) -> None:
        """Let a spare core prepare the files of these targets, while their rows are being computed."""
        some = islice(names.items(), _MOST_RESERVED)
        self._expected = {target: (name, map_path(target)) for target, name in some}
        self._staging.reserve([path for _, path in self._expected.values()])

    def write(self, rows: Iterable[Row], by: str) -> None:
        """Write each row, or replace it. The rows that came before a failure are kept.

        `by` names the command, for those of `air tidy` may still be masked.
        """
        directory = self._directory
        if not os.path.lexists(directory.path / STATUS_FILE):
            directory.record_statuses({})
        directory.update(results_by=by, sectors=sector_table(directory.request.topology))
        try:
            self._stage(rows)
            self._publish()
        except BaseException:
            with suppress(OSError, AirError):
                self._publish()
            raise

    def _stage(self, rows: Iterable[Row]) -> None:
        due = inf
        for target, terms in rows:
            name, path = self._expected.get(target) or (str(target), "")
            if terms:
                self._staging.add(
                    path or map_path(target), equation_pieces(name, [(m, one.packed) for m, one in terms])
                )
            elif self._directory.statuses.get(name) == WRITTEN:
                self._directory.remove_result(target)
            self._staged[name] = WRITTEN if terms else ZERO
            if due == inf and terms:  # vanishing rows come long before the others, and cost no work
                due = time.monotonic() + PUBLISH_SECONDS
            if time.monotonic() > due:
                self._publish()
                due = time.monotonic() + PUBLISH_SECONDS

    def _publish(self) -> None:
        statuses, self._staged = self._staged, {}  # a publication that fails is not tried again
        if statuses:
            confirm_lock(self._directory.path)
            self._staging.publish(self._directory.make_way)
            self._directory.record_statuses(statuses)


def write_results(directory: Directory, rows: Iterable[Row], by: str = "tidy") -> None:
    """Publish rows whose targets were not known in advance."""
    with Publisher(directory) as publisher:
        publisher.write(rows, by)
