"""Masters in an order of the caller's choice: the first integrals of a list that are independent."""

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import combinations_with_replacement

from air.family.integral import Integral, Sector
from air.reduce.pilot.selection import Selection, select
from air.reduce.request import Request
from air.runtime import Runtime


def integrals_up_to(sector: Sector, size: int, depth: int) -> list[Integral]:
    """List the integrals of a sector that have at most `depth` dots and numerators together."""
    lines = [sector.lines >> k & 1 for k in range(size)]
    return [
        Integral(
            sector.family,
            tuple(1 + steps.count(k) if line else -steps.count(k) for k, line in enumerate(lines)),
        )
        for count in range(depth + 1)
        for steps in combinations_with_replacement(range(size), count)
    ]


def first_independent(request: Request, candidates: Sequence[Integral], runtime: Runtime) -> list[Integral]:
    """Return each candidate that does not reduce to those before it.

    Where the candidates span the masters and stand in the order of an elimination, easiest first, these are
    the masters that this elimination leaves.
    """
    return independent_in(select(request, candidates, runtime), candidates)


def independent_in(selection: Selection, candidates: Sequence[Integral]) -> list[Integral]:
    """Do as `first_independent`, with a pilot that has reached the candidates' sectors."""
    prime = selection.prime
    rows: dict[Integral, dict[Integral, int]] = {}
    places: dict[Integral, int] = {}
    independent: list[Integral] = []
    for candidate in candidates:
        if len(rows) == len(selection.basis):
            break
        row = selection.value([candidate], [1])
        # Each row is free of the pivots before it, so one pass in this order is enough.
        pending = sorted((places[master], master) for master in row if master in places)
        while pending:
            _, pivot = heappop(pending)
            if factor := row[pivot] % prime:
                for master, value in rows[pivot].items():
                    if master in places and master not in row:
                        heappush(pending, (places[master], master))
                    row[master] = row.get(master, 0) - factor * value
        if row := {master: value % prime for master, value in row.items() if value % prime}:
            pivot = next(iter(row))
            scale = pow(row[pivot], -1, prime)
            rows[pivot] = {master: value * scale % prime for master, value in row.items()}
            places[pivot] = len(places)
            independent.append(candidate)
    return independent
