"""Sets of lines as bit masks, in which bit k stands for the line at position k, counted from 0."""

from collections.abc import Iterable


def mask_of(positions: Iterable[int], first: int = 0) -> int:
    """Return the mask of distinct lines, which are counted from `first`."""
    return sum(1 << k - first for k in positions)


def lines_in(mask: int, first: int = 0) -> list[int]:
    """Return the lines of a mask, counted from `first`."""
    return [k + first for k in range(mask.bit_length()) if mask >> k & 1]


def corner(mask: int, size: int) -> tuple[int, ...]:
    """Return the indices of the integral that has these lines, and no dots or numerators."""
    return tuple(mask >> k & 1 for k in range(size))


def highest(masks: Iterable[int]) -> list[int]:
    """Return those of the masks that lie under no other, in ascending order."""
    tops: list[int] = []
    for lines in sorted(set(masks), key=int.bit_count, reverse=True):
        if all(lines & ~top for top in tops):
            tops.append(lines)
    return sorted(tops)
