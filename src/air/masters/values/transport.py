"""A solution carried between regular points, in the kernel's floating-point numbers."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from flint import acb, arb, ctx
from numpy.typing import NDArray

from air import kernel
from air.masters.values.series import Equations

_BITS = kernel.DIGIT_BITS
_HALF, _MASK = 1 << _BITS - 1, (1 << _BITS) - 1


def transported(
    blocks: Sequence[Equations], values: Mapping[int, acb], legs: Sequence[tuple[Sequence[acb], int]]
) -> list[dict[int, acb]]:
    """Return the values at the end of each leg, which is its points and the terms of the series at each."""
    digits = -(-ctx.prec // _BITS) + 1  # the first may hold a single bit
    rows = sorted(
        (k, [(k, block.bottom), *row.items()])
        for block in blocks
        for k, row in zip(block.members, block.rows, strict=True)
    )
    shapes = [[(k, polynomial.length()) for k, polynomial in row] for _, row in rows]

    def packed(numbers: Iterable[acb]) -> NDArray[np.int64]:
        return np.array([word for number in numbers for word in _words(number, digits)], np.int64)

    equations = packed(number for _, row in rows for _, polynomial in row for number in polynomial.coeffs())
    words, found = packed(values[k] for k, _ in rows), []
    for points, terms in legs:
        steps = packed(number for centre, then in pairwise(points) for number in (centre, then - centre))
        words = kernel.transport(digits, shapes, np.concatenate([equations, words, steps]), terms)
        found.append(dict(enumerate(map(_number, words.reshape(len(rows), 1 + 2 * digits).tolist()))))
    return found


def _words(number: acb, digits: int) -> list[int]:
    parts = [tuple(map(int, part.mid().man_exp())) for part in (number.real, number.imag)]
    if not any(mantissa for mantissa, _ in parts):
        return [kernel.EXPONENT_OF_ZERO, *[0] * (2 * digits)]
    top = (max(mantissa.bit_length() + exponent for mantissa, exponent in parts if mantissa) + 1) // _BITS
    words, offset = [top, *[0] * (2 * digits)], _offset(digits)
    for place, (mantissa, exponent) in enumerate(parts, 1):
        if mantissa:
            shift = exponent - (top + 1 - digits) * _BITS
            rest = (mantissa << shift if shift > 0 else mantissa >> -shift) + offset
            words[place::2] = [(rest >> k * _BITS & _MASK) - _HALF for k in range(digits - 1, -1, -1)]
    return words


@cache
def _offset(digits: int) -> int:
    """Return what makes every signed digit positive."""
    return sum(_HALF << k * _BITS for k in range(digits))


def _number(words: list[int]) -> acb:
    exponent = (words[0] + 1 - len(words) // 2) * _BITS
    wholes = (
        sum(digit << k * _BITS for k, digit in enumerate(reversed(words[place::2]))) for place in (1, 2)
    )
    return acb(*(arb((whole, exponent)) for whole in wholes)).mid()
