"""The parts of a list that are best given a pilot each.

Tubes, layers and plain seeds share few equations. In one elimination each spreads the integrals of the others
in its own directions, and dotted targets lose the symmetries that far ones cannot use.
"""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from air.family.index_rows import index_rows, ranks, sector_masks
from air.family.integral import Integral
from air.reduce.pilot.relations import LEAST_DEPTH
from air.reduce.pilot.thresholds import FAR_RANK, TUBE_RANK


def separate_parts(targets: Sequence[Integral]) -> Iterator[list[Integral]]:
    """Yield those of a family's targets that need tubes, and its other undotted ones if any is far.

    A part is set apart only from targets that need more than the seeds which every pilot has.
    """
    rows = index_rows(targets)
    rank, dots = ranks(rows), np.maximum(rows - 1, 0).sum(axis=1)
    is_deep, is_far, is_left = dots + rank > LEAST_DEPTH, rank >= FAR_RANK, dots == 0
    if not is_far.any() or dots[is_far].any():
        return
    in_tubes = _beneath(rows, rank >= TUBE_RANK) & is_left
    if in_tubes.any() and is_deep[~in_tubes].any():
        yield list(compress(targets, in_tubes))
        is_left &= ~in_tubes
    if is_far[is_left].any() and is_deep[dots > 0].any():
        yield list(compress(targets, is_left))


def _beneath(rows: NDArray[np.int8], is_end: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return which rows lie in the sector of an end, with no higher power of any numerator."""
    masks, found = sector_masks(rows), is_end.copy()
    for mask in set(masks[is_end].tolist()):
        others = np.flatnonzero((masks == mask) & ~is_end)
        for end in rows[(masks == mask) & is_end]:
            found[others] = is_beneath = (rows[others] >= end).all(axis=1)
            others = others[~is_beneath]
    return found
