"""The file of one checkpoint: named arrays under a checksum."""

import json
import os
import re
import zlib
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

_PLAIN_TYPE = re.compile(r"[<>|][biuU]\d{1,9}")


def to_json(data: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(data, check_circular=False).encode(), dtype=np.uint8)


def from_json(array: NDArray[np.uint8]) -> Any:
    return json.loads(array.tobytes())


def write_arrays(path: Path, arrays: Arrays) -> None:
    """Write a line of JSON that lists the arrays, their bytes, and a checksum that covers the name too."""
    header = json.dumps({name: (array.dtype.str, array.shape) for name, array in arrays.items()})
    blocks = [memoryview(f"{header}\n".encode())]
    blocks += [array.ravel().view(np.uint8).data for array in arrays.values()]
    temporary, checksum = path.with_suffix(".next"), zlib.crc32(path.name.encode())
    try:
        temporary.unlink(missing_ok=True)
        with temporary.open("xb") as file:
            for block in blocks:
                file.write(block)
                checksum = zlib.crc32(block, checksum)
            file.write(b"%08x" % checksum)
        temporary.replace(path)
    except OSError as error:
        temporary.unlink(missing_ok=True)
        error.filename, error.filename2 = os.fspath(path), None
        raise


def read_arrays(path: Path) -> Arrays | None:
    """Read the arrays, if they are there.

    A file that is damaged, or is not what its name says, counts as missing.
    """
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            header = file.readline(1 << 16)
            arrays, checksum = {}, zlib.crc32(path.name.encode() + header)
            for name, (kind, shape) in json.loads(header).items():
                if (
                    not _PLAIN_TYPE.fullmatch(kind)
                    or prod(map(int, shape)) * np.dtype(kind).itemsize > path.stat().st_size
                ):
                    return None
                arrays[name] = array = np.empty(shape, dtype=kind)
                file.readinto(block := array.reshape(-1).view(np.uint8).data)
                checksum = zlib.crc32(block, checksum)
            return arrays if file.read(9) == b"%08x" % checksum else None
    except (OSError, ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return None
