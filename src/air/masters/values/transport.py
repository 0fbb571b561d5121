"""A solution carried between regular points, in the kernel's floating-point numbers."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from flint import acb, arb, ctx

from air import kernel
from air.masters.values.series import Equations

_BITS = kernel.DIGIT_BITS
_HALF = 1 << _BITS - 1


def transported(
    blocks: Sequence[Equations], values: Mapping[int, acb], points: Sequence[acb], terms: int
) -> dict[int, acb]:
    """Return the values at the last point, from those at the first, with so many terms in each step."""
    digits = -(-ctx.prec // _BITS) + 1  # the first may hold a single bit
    rows = sorted(
        (k, [(k, block.bottom), *row.items()])
        for block in blocks
        for k, row in zip(block.members, block.rows, strict=True)
    )
    numbers = [number for _, row in rows for _, polynomial in row for number in polynomial.coeffs()]
    numbers += [values[k] for k, _ in rows]
    numbers += [number for centre, then in pairwise(points) for number in (centre, then - centre)]
    shapes = [[(k, polynomial.length()) for k, polynomial in row] for _, row in rows]
    found = kernel.transport(digits, shapes, [word for one in numbers for word in _words(one, digits)], terms)
    return dict(enumerate(map(_number, found.reshape(len(rows), -1).tolist())))


def _words(number: acb, digits: int) -> list[int]:
    parts = [tuple(map(int, part.mid().man_exp())) for part in (number.real, number.imag)]
    if not any(mantissa for mantissa, _ in parts):
        return [kernel.EXPONENT_OF_ZERO, *[0] * (2 * digits)]
    top = (max(mantissa.bit_length() + exponent for mantissa, exponent in parts if mantissa) + 1) // _BITS
    words = [top, *[0] * (2 * digits)]
    for place, (mantissa, exponent) in enumerate(parts, 1):
        shift = exponent - (top + 1 - digits) * _BITS
        rest = mantissa << shift if shift > 0 else mantissa >> -shift
        for k in reversed(range(digits)):
            rest, digit = divmod(rest + _HALF, 2 * _HALF)
            words[place + 2 * k] = digit - _HALF
    return words


def _number(words: list[int]) -> acb:
    exponent = (words[0] + 1 - len(words) // 2) * _BITS
    wholes = (
        sum(digit << k * _BITS for k, digit in enumerate(reversed(words[place::2]))) for place in (1, 2)
    )
    return acb(*(arb((whole, exponent)) for whole in wholes)).mid()
