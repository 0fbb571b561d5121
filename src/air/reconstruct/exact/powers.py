"""Products of powers of numbered factors, packed into one integer so that Python handles all powers at once.

The product of factor k to the power e_k is the sum of e_k * 2^(WIDTH*k), and e_k may have either sign. So
multiplying is `+`, dividing is `-`, and 0 is the empty product.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

Powers: TypeAlias = int

WIDTH = 32
"""Bits for one power. No polynomial of a degree near 2^(WIDTH - 2) could be written down."""
HALF = 1 << WIDTH - 1


def single(factor: int) -> Powers:
    return 1 << WIDTH * factor


@lru_cache(maxsize=1 << 16)
def unpacked(powers: Powers) -> tuple[tuple[int, int], ...]:
    """Return each factor that is present, with its power."""
    pairs = []
    while powers:
        factor = ((powers & -powers).bit_length() - 1) // WIDTH
        power = ((powers >> WIDTH * factor) + HALF) % (2 * HALF) - HALF
        pairs.append((factor, power))
        powers -= power << WIDTH * factor
    return tuple(pairs)


@lru_cache(maxsize=4)
def _top_bits(factors: int) -> int:
    return sum(HALF << WIDTH * factor for factor in range(factors))


def least(products: Iterable[Powers], factors: int) -> Powers:
    """Return the lowest power of each of the first `factors` factors."""
    top_bits = _top_bits(factors)
    lowest, *others = products
    for other in others:
        # With HALF added no field borrows from the next, and its top bit tells whether it was at least zero.
        excess = lowest - other + top_bits
        signs = excess & top_bits
        lowest -= excess & (signs - (signs >> WIDTH - 1))
    return lowest
