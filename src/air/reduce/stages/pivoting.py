"""Elimination of one sector's equations, with the pivots that keep all entries small.

A square system leaves no choice of the determinant, which may have long factors that cancel from every
result. So there are more equations than needed, and those that would bring such factors are never taken.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from air.reduce.stages.arithmetic import Arithmetic

Terms = dict[int, int]

# The pivot is sought in so many of the lightest columns and rows.
_COLUMNS, _ROWS = 6, 4
# A spare row hands further integrals down, so it must be better by this factor.
_SPARE = 10


class Step(NamedTuple):
    """The unknown `column` is `scale` times the rest of its row, plus the `later` unknowns.

    The rest of a row is its terms outside the matrix, plus multiples of the rests of `earlier` rows.
    """

    row: int
    column: int
    scale: int
    later: Terms
    earlier: Terms


class _Lightest:
    """Rows or columns by the sum of the weights of their entries."""

    def __init__(self, weights: dict[int, int]) -> None:
        self.weights, self._heap = weights, [(weight, key) for key, weight in weights.items()]
        heapify(self._heap)

    def changed(self, key: int) -> None:
        heappush(self._heap, (self.weights[key], key))

    def first(self, count: int) -> list[int]:
        found: list[int] = []
        while self._heap and len(found) < count:
            weight, key = heappop(self._heap)
            if weight and self.weights[key] == weight and key not in found:
                found.append(key)
        for key in found:
            self.changed(key)
        return found


def eliminate(rows: list[Terms], given: int, arithmetic: Arithmetic) -> Iterator[Step]:
    """Use the rows up, by Markowitz's rule with degrees in the place of counts."""
    weights, prime, times, learn = arithmetic.weights, arithmetic.prime, arithmetic.times, arithmetic.learn
    holders, across = defaultdict[int, set[int]](set), defaultdict[int, int](int)
    for number, row in enumerate(rows):
        for column, value in row.items():
            holders[column].add(number)
            across[column] += weights[value]
    along = {number: sum(map(weights.__getitem__, row.values())) for number, row in enumerate(rows)}
    lightest_rows, lightest_columns = _Lightest(along), _Lightest(across)
    earlier: list[Terms] = [{} for _ in rows]

    def cost(place: tuple[int, int]) -> tuple[int, int, int]:
        number, column = place
        weight = weights[rows[number][column]]
        return (
            (along[number] - weight + 1)
            * (across[column] - weight + 1)
            * weight**2
            * (1 if number < given else _SPARE),
            number,
            -column,
        )

    while columns := lightest_columns.first(_COLUMNS):
        places = [(number, column) for column in columns for number in holders[column]]
        places += [(number, column) for number in lightest_rows.first(_ROWS) for column in rows[number]]
        number, pivot = min(places, key=cost)
        row, along[number] = rows[number], 0
        for column, value in row.items():
            holders[column].remove(number)
            across[column] -= weights[value]
        scale = arithmetic.inverse(times(row.pop(pivot), arithmetic.integer(-1)))
        later = {column: times(value, scale) for column, value in row.items()}
        for other in sorted(holders.pop(pivot)):
            terms = rows[other]
            factor = terms.pop(pivot)
            earlier[other][number] = times(factor, scale)
            total = along[other] - weights[factor]
            for column, value in later.items():
                if old := terms.get(column):
                    change = -weights[old]
                    if new := (old + factor * value) % prime:
                        if new not in weights:
                            learn(new, ((old, 1), (factor, value)))
                        terms[column] = new
                        change += weights[new]
                    else:
                        del terms[column]
                        holders[column].remove(other)
                else:
                    terms[column] = new = times(factor, value)
                    holders[column].add(other)
                    change = weights[new]
                total += change
                across[column] += change
            along[other] = total
            lightest_rows.changed(other)
        across[pivot] = 0
        for column in later:
            lightest_columns.changed(column)
        yield Step(number, pivot, scale, later, earlier[number])
