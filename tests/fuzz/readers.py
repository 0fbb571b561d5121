"""Each reader as a function of bytes. It may return or raise AirError; anything else is a fault."""

import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from fuzz.samples import BOX

from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.algebra.syntax import normal_text, parse
from air.formats.read.document import normalise
from air.formats.read.integrals import parse_integral
from air.formats.read.targets import read_targets
from air.formats.read.topology import build_topology, load_topology
from air.formats.read.yaml_text import parse_yaml
from air.reduce.request import Request
from air.store.map_file import DamagedError, equation_terms
from air.store.record import read_record

FIELD = Field.of(["d", "s", "t"])


def _written(path: Path, data: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def _check(understood: Request) -> None:
    """A directory keeps the document as JSON, and has to find the same topology in it."""
    _ = understood.dimensions
    stored = json.loads(json.dumps(understood.document))
    assert normalise(stored) == stored


@cache
def _box() -> Request:
    return build_topology(parse_yaml(BOX, "box"))


def topology(data: bytes, folder: Path) -> None:
    """Our YAML, the original's Maple input, or a FIRE script."""
    _check(load_topology(_written(folder / "topology", data)))


def kira(data: bytes, folder: Path) -> None:
    names = ("config/integralfamilies.yaml", "config/kinematics.yaml", "jobs.yaml", "list")
    for name, part in zip(names, [*data.split(b"====\n"), b"", b"", b""], strict=False):
        _written(folder / "kira" / name, part)
    _check(load_topology(folder / "kira"))


def targets(data: bytes, folder: Path) -> None:
    read_targets(_written(folder / "targets", data), _box())


def integral(data: bytes, folder: Path) -> None:
    parse_integral(data.decode(errors="surrogateescape"), {"B": 4, "C2": 5}, {"C2": 2})


def expression(data: bytes, folder: Path) -> None:
    """FLINT reads the sums of monomials in one route, and not in the other."""
    text = data.decode(errors="surrogateescape")
    value = parse_rational(text, FIELD)
    assert parse_rational(normal_text(parse(text)).replace("+", " + "), FIELD) == value


def result(data: bytes, folder: Path) -> None:
    """With a true checksum, so that the damage gets past it."""
    with suppress(DamagedError):
        for _, coefficient in equation_terms("B(1,-1,1,0)", data + b"; # crc32 %08x\n" % zlib.crc32(data)):
            parse_rational(coefficient.decode(), FIELD)


def record(data: bytes, folder: Path) -> None:
    read_record(_written(folder / "air.json", data).parent)


READERS: dict[str, Callable[[bytes, Path], None]] = {
    reader.__name__: reader for reader in (topology, kira, targets, integral, expression, result, record)
}
