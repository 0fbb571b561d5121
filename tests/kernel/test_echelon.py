"""Sparse elimination against FLINT's dense ranks."""

from itertools import accumulate

import numpy as np
from flint import nmod_mat
from hypothesis import given
from hypothesis import strategies as st

from air import kernel

PRIME, COLUMNS = 2**61 - 1, 7
entries = st.sampled_from([1, PRIME - 1]) | st.integers(1, PRIME - 1)


def leading_columns(rows: list[dict[int, int]]) -> set[int]:
    """The largest columns of all vectors in the span of the rows."""
    dense = [row.get(column, 0) for row in rows for column in reversed(range(COLUMNS))]
    echelon, rank = nmod_mat(len(rows), COLUMNS, dense, PRIME).rref()
    return {COLUMNS - 1 - min(k for k in range(COLUMNS) if echelon[row, k]) for row in range(rank)}


@given(st.lists(st.dictionaries(st.integers(0, COLUMNS - 1), entries, max_size=4), min_size=1, max_size=12))
def test_a_row_has_the_pivot_that_it_adds_to_those_before_it(rows: list[dict[int, int]]) -> None:
    pivots = kernel.echelon(
        np.array([0, *accumulate(map(len, rows))], dtype=np.uint32),
        np.array([column for row in rows for column in row], dtype=np.uint32),
        np.array([value for row in rows for value in row.values()], dtype=np.uint64),
        PRIME,
    )
    gained = [leading_columns(rows[: k + 1]) - leading_columns(rows[:k]) for k in range(len(rows))]
    assert pivots.tolist() == [max(columns, default=-1) for columns in gained]
