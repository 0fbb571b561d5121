"""Straight-line programs, which hold the arithmetic of a trace."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly
from numpy.typing import NDArray

from air import kernel
from air.algebra.rational import Field, Rational
from air.errors import AirError


class Graph(NamedTuple):
    """Substitutions that are kept as such, since each edge stands for a multiply-add for each of many leaves.

    The first vertices are the leaves. Any other vertex v is a sum over its edges e, from starts[v] up to
    starts[v + 1], of the earlier vertex sources[e] times the program's value factors[e]. Cell k is the
    coefficient of the leaf cells[2k + 1] in the vertex cells[2k].
    """

    leaves: int
    starts: NDArray[np.uint32]
    sources: NDArray[np.uint32]
    factors: NDArray[np.uint32]
    cells: NDArray[np.uint32]

    def cells_at(self, numbers: NDArray[np.uint32]) -> NDArray[np.uint32]:
        return self.cells.reshape(-1, 2)[numbers].ravel()


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """Value v is made from earlier values, operands[starts[v]:starts[v + 1]]:

    | operands      | value                                                   |
    | ------------- | ------------------------------------------------------- |
    | none          | symbols[v] for the first few values, else integers[v]   |
    | a             | 1/a                                                     |
    | a, b, c, d... | a*b + c*d + ...                                         |

    A long one ends in a graph, whose cells are numbered on from its length. They are then all that it is for.
    """

    symbols: tuple[str, ...]
    integers: Mapping[int, int]
    starts: NDArray[np.uint32]
    operands: NDArray[np.uint32]
    graph: Graph | None = None

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def size(self) -> int:
        """Return how many products and edges it has."""
        return len(self.operands) // 2 + (len(self.graph.sources) if self.graph else 0)

    def written_out(self, values: NDArray[np.uint32]) -> tuple[Program, NDArray[np.uint32]]:
        """Return a program without a graph, and the numbers that these values have in it."""
        if not self.graph:
            return self, values
        cells, starts = self.graph.cells_at(values - len(self)), np.append(self.starts, self.starts[-1:])
        try:
            *arrays, values = kernel.write_out(starts, self.operands, len(self), self.graph[:4], cells)
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; reduce the targets in several parts") from None
        return Program(self.symbols, {**self.integers, len(self): 1}, arrays[0], arrays[1]), values

    def leaves(self) -> str:
        """Return the symbols and integers as one line.

        Python would refuse to print a long integer in decimal.
        """
        integers = (f"{value}={number:x}" for value, number in sorted(self.integers.items()))
        return f"{' '.join(self.symbols)};{' '.join(integers)}"

    @staticmethod
    def of(
        leaves: str, starts: NDArray[np.uint32], operands: NDArray[np.uint32], graph: Graph | None = None
    ) -> Program:
        symbols, _, integers = leaves.rpartition(";")
        pairs = (entry.split("=") for entry in integers.split())
        numbers = {int(value): int(digits, 16) for value, digits in pairs}
        return Program(tuple(symbols.split()), numbers, starts, operands, graph)


class ProgramBuilder:
    """Appends values to a program. Each method returns the number of the value; equal leaves are shared."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self._starts = [0] * (len(field.symbols) + 1)
        self._operands: list[int] = []
        self._integers: dict[int, int] = {}
        self._monomials: dict[tuple[int, ...], int] = {}
        self._polynomials: dict[str, int] = {}
        self._inverses: dict[int, int] = {}

    def _append(self, operands: Iterable[int]) -> int:
        self._operands.extend(operands)
        self._starts.append(len(self._operands))
        return len(self._starts) - 2

    def integer(self, number: int) -> int:
        if number not in self._integers:
            self._integers[number] = self._append(())
        return self._integers[number]

    def inverse(self, value: int) -> int:
        if value not in self._inverses:
            self._inverses[value] = self._append((value,))
        return self._inverses[value]

    def dot(self, pairs: Iterable[tuple[int, int]]) -> int:
        """Return the sum of the products of the pairs."""
        operands = [value for pair in pairs for value in pair]
        return self._append(operands) if operands else self.integer(0)

    def monomial(self, powers: tuple[int, ...]) -> int:
        if powers not in self._monomials:
            used = [k for k, power in enumerate(powers) if power]
            if sum(powers) <= 1:
                return used[0] if used else self.integer(1)
            last = used[-1]
            split = powers[last] if len(used) > 1 else powers[last] // 2
            left = tuple(split if k == last else 0 for k in range(len(powers)))
            right = tuple(power - part for power, part in zip(powers, left, strict=True))
            self._monomials[powers] = self.dot([(self.monomial(left), self.monomial(right))])
        return self._monomials[powers]

    def polynomial(self, polynomial: fmpz_mpoly) -> int:
        if polynomial.is_constant():
            return self.integer(int(sum(polynomial.coeffs())))
        key = str(polynomial)
        if key not in self._polynomials:
            self._polynomials[key] = self.dot(
                (self.integer(int(coefficient)), self.monomial(tuple(map(int, powers))))
                for powers, coefficient in polynomial.terms()
            )
        return self._polynomials[key]

    def rational(self, value: Rational) -> int:
        top = self.polynomial(value.numerator)
        if value.denominator.is_one():
            return top
        return self.dot([(top, self.inverse(self.polynomial(value.denominator)))])

    def __len__(self) -> int:
        return len(self._starts) - 1

    def since(self, first: int) -> Program:
        """Return the values from `first` on, which keep their numbers: no program by itself, but for
        `extend`.
        """
        return Program(
            self.field.symbols,
            {value: number for number, value in self._integers.items() if value >= first},
            np.array(self._starts[first:], dtype=np.uint32),
            np.array(self._operands[self._starts[first] :], dtype=np.uint32),
        )

    def extend(self, piece: Program) -> None:
        """Append what another builder had made since it was as long as this one."""
        self._integers |= {number: value for value, number in piece.integers.items()}
        self._starts += piece.starts[1:].tolist()
        self._operands += piece.operands.tolist()

    def build(self) -> Program:
        return self.since(0)


class Chain:
    """Joins programs that have no graphs, one after the other."""

    def __init__(self, head: Program) -> None:
        assert not head.graph
        self._symbols, self._integers = head.symbols, dict(head.integers)
        self._counts = [np.diff(head.starts).astype(np.int64)]
        self._operands = [head.operands]

    def __len__(self) -> int:
        return sum(map(len, self._counts))

    def append(self, program: Program, symbols: Sequence[int]) -> NDArray[np.int64]:
        """Append a copy that takes these values for its symbols, and return the new number of each value."""
        assert not program.graph
        skipped = len(program.symbols)
        numbers = np.arange(len(program), dtype=np.int64) + (len(self) - skipped)
        numbers[:skipped] = symbols
        self._integers |= {int(numbers[value]): integer for value, integer in program.integers.items()}
        self._counts.append(np.diff(program.starts).astype(np.int64)[skipped:])
        self._operands.append(numbers.astype(np.uint32)[program.operands])
        return numbers

    def sums(
        self, keys: NDArray[np.int64], left: NDArray[np.int64], right: NDArray[np.int64], one: int
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the distinct keys in order, each with the sum of its products of `left` and `right`."""
        order = np.argsort(keys, kind="stable")
        left, right = left[order], right[order]
        distinct, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
        is_new = (counts > 1) | (right[first] != one)
        values = np.where(is_new, len(self) + np.cumsum(is_new) - 1, left[first])
        self._counts.append(2 * counts[is_new])
        self._operands.append(
            np.stack([left, right], axis=1)[np.repeat(is_new, counts)].ravel().astype(np.uint32)
        )
        return distinct, values

    def build(self) -> Program:
        starts = np.cumsum(np.concatenate([[0], *self._counts])).astype(np.uint32)
        return Program(self._symbols, self._integers, starts, np.concatenate(self._operands))
