"""Stages multiplied out: modulo a prime at one point, or as a trace. Either takes the last stage first."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import or_

import numpy as np
from flint import nmod_poly

from air import kernel
from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.algebra.rewriter import Rewriter
from air.family.integral import Integral, Row
from air.reduce.pilot.thresholds import LONG_TAPE
from air.trace.compose import of_cells
from air.trace.program import Graph, ProgramBuilder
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
    # The masters are the leaves of a graph. Each row is a vertex, with a bit for each master that it holds.
    vertices, holds = {master: k for k, master in enumerate(masters)}, [1 << k for k in range(len(masters))]
    starts, sources, factors, steps = [0] * (len(masters) + 1), [], [], 0
    for stage in reversed(stages):
        first = len(holds)
        for _, terms in stage:
            own = [vertices[name] for name, _ in terms]
            sources += own
            factors += [numbers[factor.packed] for _, factor in terms]
            starts.append(len(sources))
            holds.append(reduce(or_, (holds[source] for source in own), 0))
            steps += sum(holds[source].bit_count() for source in own)
        vertices |= {name: vertex for vertex, (name, _) in enumerate(stage, first)}
    held = [(row, k) for row in range(first, len(holds)) for k in range(len(masters)) if holds[row] >> k & 1]
    arrays = (np.array(some, np.uint32).ravel() for some in (starts, sources, factors, held))
    program = replace(builder.build(), graph=Graph(len(masters), *arrays))
    values = np.arange(len(program), len(program) + len(held), dtype=np.uint32)
    if steps < LONG_TAPE:
        program, values = program.written_out(values)
    cells = np.array([(row - first) * len(masters) + k for row, k in held], np.int64)
    return of_cells([name for name, _ in stages[0]], masters, program, cells, values)
