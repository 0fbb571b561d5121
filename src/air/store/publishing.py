"""Rows go into RESULTS in steps: first their files, and then their lines in the ledger."""

import time
from collections.abc import Iterable
from contextlib import suppress

from air.errors import AirError
from air.store.directory import RESULTS, Directory, Row
from air.store.files import map_path
from air.store.ledger import WRITTEN, ZERO
from air.store.map_file import equation_bytes
from air.store.staging import Staging

PUBLISH_SECONDS = 10.0
"""At most so much finished work waits in the staging folder, where a kill would lose it."""


def publish_rows(directory: Directory, rows: Iterable[Row]) -> None:
    staging = Staging(directory.scratch / RESULTS, directory.path / RESULTS)
    staged: dict[str, str] = {}

    def publish() -> None:
        fates = dict(staged)
        staged.clear()  # a publication that fails is not tried again
        if fates:
            staging.publish(directory.make_way)
            directory.record_fates(fates)

    try:
        due = time.monotonic() + PUBLISH_SECONDS
        for target, terms in rows:
            name = str(target)
            if terms:
                staging.add(map_path(target, name), equation_bytes(name, terms))
            elif directory.fates.get(name) == WRITTEN:
                directory.remove_result(target)
            staged[name] = WRITTEN if terms else ZERO
            if time.monotonic() > due:
                publish()
                due = time.monotonic() + PUBLISH_SECONDS
        publish()
    except BaseException:
        with suppress(OSError, AirError):
            publish()
        raise
    finally:
        staging.settle()
