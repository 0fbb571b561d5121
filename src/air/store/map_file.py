"""The text of one equation. Maple reads it as it stands, and it splits without parsing a coefficient:

B(1,-1,1,0) =
+ (-s/2)*B(1,0,1,0)
; # crc32 of all that stands before the semicolon, in eight hexadecimal digits
"""

import zlib
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import repeat

from air.algebra.coefficient import Coefficient
from air.algebra.shared import LONGEST_SHARED, MOST_SHARED, Shared
from air.family.integral import Integral, Row

CHECKSUM_MARK = b"; # crc32 "
_END = CHECKSUM_MARK + b"%08x\n"
_END_LENGTH = len(_END % 0)


class DamagedError(ValueError):
    """The bytes are not those that were written. The message completes "the file ..."."""


def integral_from_text(text: str) -> Integral:
    """Read back the name of an integral that AIR itself has written."""
    if text.endswith("]"):  # a master's piece, with the text of its prefactor
        return Integral(text)
    family, _, indices = text.partition("(")
    return Integral(family, tuple(map(int, indices[:-1].split(","))) if indices else ())


@lru_cache(maxsize=1 << 14)
def _term_end(integral: Integral) -> bytes:
    return f")*{integral}\n".encode()


@lru_cache(maxsize=1 << 14)
def _term_integral(text: str | bytes) -> Integral:
    return integral_from_text(text if isinstance(text, str) else text.decode())


def equation_pieces(left: Integral | str, terms: Iterable[tuple[Integral, bytes]]) -> list[bytes]:
    """Return all that stands before the semicolon. No coefficient is copied."""
    pieces = [f"{left} =\n".encode()]
    for integral, coefficient in terms:
        pieces += (b"+ (", coefficient, _term_end(integral))
    return pieces if len(pieces) > 1 else [*pieces, b"0\n"]


def equation_bytes(left: Integral | str, terms: Iterable[tuple[Integral, bytes]]) -> bytes:
    return closed(b"".join(equation_pieces(left, terms)))


def short_equation_bytes(left: str, terms: Iterable[tuple[str, str]]) -> bytes:
    """Return the same from names and texts, which is quicker where copying these costs little."""
    lines = "".join([f"+ ({coefficient})*{name}\n" for name, coefficient in terms]) or "0\n"
    return closed(f"{left} =\n{lines}".encode())


def short_terms(right: bytes) -> list[tuple[Integral, str]]:
    """Read back its right side, if that has terms and no named sum."""
    lines = map(str.rpartition, right.decode("ascii")[3:-1].split("\n+ ("), repeat(")*"))
    return [(_term_integral(name), coefficient) for coefficient, _, name in lines]


def stage_bytes(rows: Iterable[Row]) -> bytes:
    """Return many equations, of which only the last ends in a checksum. That covers them all."""
    equations = (equation_pieces(left, [(one, c.packed) for one, c in terms]) for left, terms in rows)
    return closed(b";\n".join(map(b"".join, equations)))


def stage_rows(data: bytes, symbols: tuple[str, ...]) -> list[Row]:
    equations = (one.partition(b" =\n") for one in data[:-_END_LENGTH].split(b";\n"))
    return [(integral_from_text(left.decode()), _row(right, symbols)) for left, _, right in equations]


def checksum_of(data: bytes) -> str:
    """Return the checksum in which a text ends."""
    return data[-9:-1].decode()


def closed(body: bytes) -> bytes:
    return body + _END % zlib.crc32(body)


def check_seal(data: bytes) -> None:
    if data[-_END_LENGTH:] != _END % zlib.crc32(memoryview(data)[:-_END_LENGTH]):
        raise DamagedError("does not match its checksum")


def check_equation(left: Integral | str, data: bytes) -> None:
    """Raise DamagedError unless `data` is an equation for `left`, as it was written."""
    if not data:
        raise DamagedError("is empty")
    check_seal(data)
    if not data.startswith(f"{left} =\n".encode()):
        raise DamagedError("holds the equation of another integral")


def _bracket(line: bytes) -> int:
    """Return the place of the square bracket that the last byte closes."""
    start = line.rfind(b"[")
    while start > 0 and line.count(b"[", start) < line.count(b"]", start):
        start = line.rfind(b"[", 0, start)
    return start


def equation_terms(left: Integral | str, data: bytes) -> list[tuple[Integral, bytes]]:
    check_equation(left, data)
    return _terms(data.split(b"\n")[1:-2])


def right_sides(equations: Collection[bytes]) -> dict[str, bytes]:
    """Return each by its left side. They are checked all at once, which takes a third of the time."""
    bodies = [data[:-_END_LENGTH] for data in equations]
    ends = b"".join([data[-_END_LENGTH:] for data in equations])
    if ends != _END * len(bodies) % tuple(map(zlib.crc32, bodies)):
        raise DamagedError("does not match its checksum")
    return {left.decode("latin-1"): right for left, _, right in map(bytes.partition, bodies, repeat(b" =\n"))}


def row_of(right: bytes, symbols: tuple[str, ...]) -> list[tuple[Integral, Coefficient]]:
    """Return the terms of a right side. Those of a short one are `Shared`."""
    return _shared_row(right, symbols) if len(right) <= LONGEST_SHARED else _row(right, symbols)


@lru_cache(maxsize=MOST_SHARED)
def _shared_row(right: bytes, symbols: tuple[str, ...]) -> list[tuple[Integral, Coefficient]]:
    return Shared(_row(right, symbols))


def _row(right: bytes, symbols: tuple[str, ...]) -> list[tuple[Integral, Coefficient]]:
    return [(master, Coefficient(text, symbols)) for master, text in _terms(right.split(b"\n")[:-1])]


def _terms(lines: list[bytes]) -> list[tuple[Integral, bytes]]:
    if lines == [b"0"]:
        return []
    terms = []
    for number, line in enumerate(lines, 2):
        end = line.rfind(b")*", 0, _bracket(line) if line.endswith(b"]") else None)
        coefficient, integral = line[: max(end, 0)], line[end + 2 :]
        try:
            if not (coefficient.startswith(b"+ (") and line.isascii()):
                raise ValueError
            terms.append((_term_integral(integral), coefficient[3:]))
        except ValueError:
            raise DamagedError(f"has no term on line {number}") from None
    return terms
