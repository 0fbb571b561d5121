"""Stages multiplied out: modulo a prime at one point, or as a trace. Either takes the last stage first."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np
from flint import nmod_poly

from air import kernel
from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.algebra.rewriter import Rewriter
from air.family.integral import Integral, Row
from air.trace.compose import of_cells
from air.trace.program import Chain, ProgramBuilder
from air.trace.trace import Trace


class Residues:
    """Holds the value of each intermediate. A polynomial serves as the vector of its coefficients."""

    def __init__(self, symbols: Sequence[str], point: Sequence[int], prime: int) -> None:
        self._evaluate, self._zero = (
            kernel.TextEvaluator(symbols, point, prime).evaluate,
            nmod_poly([], prime),
        )
        self._vectors: dict[Integral, nmod_poly] = {}
        self._masters: list[Integral] = []

    def add(self, stage: Iterable[Row]) -> None:
        """Take a stage in. A row that has no value is left out, and so passes for a master."""
        vectors = self._vectors
        for left, terms in stage:
            total = self._zero
            with suppress(ValueError, kernel.UnluckyError):
                for name, coefficient in terms:
                    if name not in vectors:
                        vectors[name] = (self._zero + 1).left_shift(len(self._masters))
                        self._masters.append(name)
                    total += vectors[name] * self._evaluate(coefficient.packed)
                vectors[left] = total

    def of(self, name: Integral) -> dict[Integral, int]:
        """Return an intermediate in the masters, and anything else as it is."""
        if name not in self._vectors:
            return {name: 1}
        values = map(int, self._vectors[name].coeffs())
        return {master: value for master, value in zip(self._masters, values, strict=False) if value}


def trace_of_stages(
    stages: Sequence[Sequence[Row]],
    masters: Sequence[Integral],
    field: Field,
    point: Mapping[str, Fraction],
    threads: int,
) -> Trace:
    """Return the trace of the rows of the first stage, in the symbols that `point` leaves.

    If a coefficient has a pole there, it raises `kernel.PoleError`.
    """
    texts = list({one.packed: None for stage in stages for _, terms in stage for _, one in terms})
    given = [text.decode() for text in texts]
    if point:
        parts = Rewriter(field, {name: str(value) for name, value in point.items()}).parts(given, threads)
        given = [some[0][0] if some else "0" for some in parts]
    builder = ProgramBuilder(field := Field(tuple(name for name in field.symbols if name not in point)))
    numbers = {
        text: builder.rational(parse_rational(one, field)) for text, one in zip(texts, given, strict=True)
    }
    one, width = builder.integer(1), max(len(masters), 1)
    chain, places = Chain(builder.build()), {master: k for k, master in enumerate(masters)}
    # The cells that are found so far, counted row by row. Each master is a row too.
    cells, values = np.arange(len(masters)) * (width + 1), np.full(len(masters), one)
    count = first = len(masters)
    for stage in reversed(stages):
        entries = [
            (row, places[name], numbers[factor.packed])
            for row, (_, terms) in enumerate(stage, count)
            for name, factor in terms
        ]
        rows, sources, factors = np.array(entries, np.int64).reshape(-1, 3).T
        begins, ends = (np.searchsorted(cells, (sources + k) * width) for k in (0, 1))
        terms = np.repeat(np.arange(len(rows)), ends - begins)
        held = np.arange(len(terms)) + (ends - np.cumsum(ends - begins))[terms]
        new, totals = chain.sums(rows[terms] * width + cells[held] % width, factors[terms], values[held], one)
        cells, values = np.append(cells, new), np.append(values, totals)
        places |= {name: row for row, (name, _) in enumerate(stage, count)}
        first, count = count, count + len(stage)
    own = cells >= first * width
    return of_cells(
        [name for name, _ in stages[0]], masters, chain.build(), cells[own] - first * width, values[own]
    )
