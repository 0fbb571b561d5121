"""The file of one checkpoint: named arrays in NumPy's own archive, a zip with a checksum for each."""

import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


def to_json(data: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(data, check_circular=False).encode(), dtype=np.uint8)


def from_json(array: NDArray[np.uint8]) -> Any:
    return json.loads(array.tobytes())


def write_arrays(path: Path, arrays: Arrays) -> None:
    """Write the arrays with a list of their names and the file's, so that no file can pass for another."""
    listed: dict[str, Any] = {**arrays, "_names": np.array([path.name, *arrays])}
    temporary = path.with_suffix(".next")
    try:
        temporary.unlink(missing_ok=True)
        with temporary.open("xb") as file:
            np.savez(file, **listed)
        temporary.replace(path)
    except OSError as error:
        temporary.unlink(missing_ok=True)
        error.filename, error.filename2 = os.fspath(path), None
        raise


def read_arrays(path: Path) -> Arrays | None:
    """Read the arrays, if they are there.

    A file that is damaged, or is not what its name says, counts as missing.
    """
    from zipfile import BadZipFile  # most runs read no such file

    try:
        if not path.is_file():
            return None
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            if archive.zip is None or archive.zip.testzip():
                return None
            own, *names = archive["_names"].tolist()
            return {name: archive[name] for name in names} if own == path.name else None
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, BadZipFile, zlib.error):
        return None
