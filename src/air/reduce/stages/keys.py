"""An integral as one integer, with a byte for each index, so that a shift is an addition.

A byte is 127 more than its index, which leaves the sector in the highest bits. The number of the family
follows. A key below all of these stands for no integral, but for a sum that has been given a name.
"""

from collections.abc import Sequence

from air.family.index_rows import WIDTH

BYTES = WIDTH + 4
SECTOR = int.from_bytes(b"\x80" * WIDTH + b"\xff" * 4, "little")
"""The bits that all integrals of a sector share."""
_BIAS = 127
_RAISED, _LOWERED = (bytes((k + step) % 256 for k in range(256)) for step in (_BIAS, -_BIAS))


def key_of(packed: bytes) -> int:
    """Return the key of an integral as the kernel takes it."""
    return int.from_bytes(packed[:WIDTH].translate(_RAISED) + packed[WIDTH:], "little")


def packed_of(key: int) -> bytes:
    data = key.to_bytes(BYTES, "little")
    return data[:WIDTH].translate(_LOWERED) + data[WIDTH:]


def indices_of(key: int, size: int) -> tuple[int, ...]:
    return tuple([byte - _BIAS for byte in key.to_bytes(BYTES, "little")[:size]])


def shift_of(steps: Sequence[int]) -> int:
    return sum(step << 8 * k for k, step in enumerate(steps))
