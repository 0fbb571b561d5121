"""What one call of `air-kira` leaves for the next, in results/air: the job that reduced, and its choices."""

import json
import shutil
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from air.dropin.kira.reduction import digest
from air.errors import AirError
from air.formats.read.kira.entry import Entry
from air.formats.read.kira.jobs import masters_file, relations_file
from air.store.output import check_output, write_output

STORE = "air"
_FILE, _FORMAT = "job.json", 2
_MASTERS, _RELATIONS = "preferredMasters", f"{STORE}/relations"
# A later export needs no more of a job than this; the files that it selected from may be gone.
_LASTING_KEYS = "reduce", "sector_selection", "identities", "input_system", "run_firefly"


Kept: TypeAlias = dict[str, list[str]] | None
"""By family, the masters whose coefficients are asked for; None for all."""


class History(NamedTuple):
    kind: str
    job: dict[str, Any]
    values: dict[str, str]
    ordering: int
    kept: Kept


def read_history(results: Path) -> History | None:
    path = results / STORE / _FILE
    try:
        entries = json.loads(path.read_bytes())
        number, checksum = entries.pop("format"), entries.pop("checksum", None)
        history = History(**entries)
        # The first format has no checksum.
        if (number, checksum) in ((1, None), (_FORMAT, _checksum(results, history))):
            return history
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise AirError(
        f"{path} is damaged, as may be a file that it names, or was written by a newer air-kira: "
        "delete it, and reduce again"
    )


def write_history(results: Path, history: History) -> None:
    (results / STORE).mkdir(parents=True, exist_ok=True)
    entries = {"format": _FORMAT, **history._asdict(), "checksum": _checksum(results, history)}
    write_output([json.dumps(entries), "\n"], results / STORE / _FILE)


def _checksum(results: Path, history: History) -> str:
    """Return a checksum that also covers the copy of the relations, on which every later export rests."""
    copy = results / _RELATIONS
    is_used = "extra_relations" in history.job and copy.is_file()
    return digest(history, copy.read_bytes().hex() if is_used else "")


def continued(job: Entry, results: Path, earlier: History | None) -> Entry:
    """Return the job with the preferred masters of the one before it, as in Kira, if it names none."""
    if masters_file(job) or not earlier or "preferred_masters" not in earlier.job:
        return job
    return Entry(job.value | {"preferred_masters": str(results / _MASTERS)}, job.where)


def lasting(job: Entry, results: Path) -> dict[str, Any]:
    """Copy the job's masters and relations into `results`, and return the job that reads them there."""
    kept = {key: job.value[key] for key in _LASTING_KEYS if key in job.value}
    (results / STORE).mkdir(parents=True, exist_ok=True)
    for key, name, copy in (
        ("preferred_masters", masters_file(job), results / _MASTERS),
        ("extra_relations", relations_file(job), results / _RELATIONS),
    ):
        if name:
            if not (copy.is_file() and copy.read_bytes() == Path(name).read_bytes()):
                check_output(copy)
                shutil.copyfile(name, copy)
            kept[key] = str(copy)
    return kept


def merged(first: Kept, second: Kept) -> Kept:
    """Return the masters that either of two choices keeps."""
    if first is None or second is None:
        return None
    return {family: sorted({*first.get(family, ()), *second.get(family, ())}) for family in first | second}
