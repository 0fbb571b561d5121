"""Programs made from programs: the derivative of every value, and the solution of a linear system."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from air.algebra.rational import Field
from air.trace.program import Program, ProgramBuilder

Unknown = TypeVar("Unknown")


def differentiated(program: Program, symbol: str) -> tuple[Program, NDArray[np.int64]]:
    """Return a longer program, and for each old value the number of its derivative there.

    A sum of products a*b becomes one of a'*b and b'*a. An inverse r = 1/a takes three values: r*r, that
    times a', and that times -1.
    """
    starts, operands, size = program.starts.astype(np.int64), program.operands, len(program)
    counts, zero, one, minus = np.diff(starts), size, size + 1, size + 2
    lengths = np.select([counts == 1, counts > 1], [3, 1])
    rates = np.where(lengths > 0, minus + np.cumsum(lengths), zero)
    rates[program.symbols.index(symbol)] = one

    widths = np.where(counts == 1, 6, 2 * counts)
    begins, new = np.cumsum(widths) - widths, np.empty(widths.sum(), np.uint32)
    inverses = np.flatnonzero(counts == 1)
    last = rates[inverses]
    for k, operand in enumerate([inverses, inverses, last - 2, rates[operands[starts[inverses]]], last - 1]):
        new[begins[inverses] + k] = operand
    new[begins[inverses] + 5] = minus
    owners = np.repeat(np.arange(size), counts)
    places = np.flatnonzero(counts[owners] > 1)
    offsets = places - starts[owners[places]]
    new[begins[owners[places]] + 2 * offsets] = rates[operands[places]]
    new[begins[owners[places]] + 2 * offsets + 1] = operands[places - offsets + (offsets ^ 1)]

    added = np.concatenate([[0, 0, 0], np.repeat(np.where(counts == 1, 2, widths), lengths)])
    starts = np.concatenate([starts, starts[-1] + np.cumsum(added)])
    integers = {**program.integers, zero: 0, one: 1, minus: -1}
    return Program(
        program.symbols, integers, starts.astype(np.uint32), np.concatenate([operands, new])
    ), rates


class Entry(NamedTuple):
    """A value of a program, with its residue at a random point, which tells whether it vanishes."""

    value: int
    residue: int


class Solver:
    """Gauss-Jordan elimination that writes its arithmetic down. The symbols of its program are the inputs."""

    def __init__(self, inputs: int, prime: int) -> None:
        self.builder, self._prime = ProgramBuilder(Field(("",) * inputs)), prime
        self.one, self.minus = Entry(self.builder.integer(1), 1), Entry(self.builder.integer(-1), prime - 1)

    def solved(self, row: Mapping[Unknown, Entry], pivot: Unknown) -> dict[Unknown, Entry]:
        """Return the pivot as a sum of the other unknowns of a row that vanishes."""
        inverse = Entry(self.builder.inverse(row[pivot].value), pow(row[pivot].residue, -1, self._prime))
        factor = self._dot([(self.minus, inverse)])
        return {unknown: self._dot([(factor, entry)]) for unknown, entry in row.items() if unknown != pivot}

    def substituted(
        self, row: Mapping[Unknown, Entry], solutions: Mapping[Unknown, Mapping[Unknown, Entry]]
    ) -> dict[Unknown, Entry]:
        """Return a sum with the solutions in the place of their unknowns."""
        if not any(unknown in solutions for unknown in row):
            return dict(row)
        products: dict[Unknown, list[tuple[Entry, Entry]]] = {}
        for unknown, entry in row.items():
            for other, factor in solutions.get(unknown, {unknown: self.one}).items():
                products.setdefault(other, []).append((entry, factor))
        return {unknown: total for unknown, pairs in products.items() if (total := self._dot(pairs)).residue}

    def _dot(self, pairs: list[tuple[Entry, Entry]]) -> Entry:
        if len(pairs) == 1 and pairs[0][1] == self.one:
            return pairs[0][0]
        residue = sum(left.residue * right.residue for left, right in pairs) % self._prime
        return Entry(self.builder.dot((left.value, right.value) for left, right in pairs), residue)
