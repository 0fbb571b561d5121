"""A program's outputs at many points modulo a prime, cleared of what is known of their denominators."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from flint import fmpz_mpoly
from numpy.typing import NDArray

from air import kernel
from air.algebra.rational import Field
from air.runtime import Device
from air.runtime.progress import Progress
from air.trace.program import Program, ProgramBuilder
from air.trace.tape import Residues as Residues
from air.trace.tape import Tape

Numbers: TypeAlias = NDArray[np.intp]
Exponents: TypeAlias = NDArray[np.int32]
Masks: TypeAlias = NDArray[np.uint8]

_NO_FACTOR = 0xFFFFFFFF


def distinct_rows(matrix: Exponents) -> tuple[Exponents, Numbers]:
    """Return the distinct rows in rising order, and which of them each row is."""
    if not matrix.size:
        return matrix[:1], np.zeros(len(matrix), dtype=np.intp)
    # Sixteen-bit keys get a radix sort.
    keys = matrix.astype(np.int16) if abs(matrix).max() < 1 << 15 else matrix
    order = np.lexsort(keys.T[::-1])
    ordered = keys[order]
    is_new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    numbers = np.empty(len(matrix), dtype=np.intp)
    numbers[order] = np.cumsum(is_new) - 1
    return matrix[order[is_new]], numbers


def run_indices(starts: Numbers, sizes: Numbers, step: int = 1) -> Numbers:
    """Return so many indices from each start on, one run after the other."""
    shifts: Numbers = np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes)
    return shifts + step * np.arange(len(shifts))


def sizes_of(masks: Masks) -> NDArray[np.int64]:
    """Return how many points each shape has."""
    return np.asarray(np.bitwise_count(masks).sum(axis=1, dtype=np.int64))


class Clearing(NamedTuple):
    """Output k is to be multiplied by the outputs factors[k] of `program`."""

    program: Program
    outputs: NDArray[np.uint32]
    factors: NDArray[np.uint32]

    @staticmethod
    def of(
        field: Field, factors: Sequence[fmpz_mpoly], exponents: Exponents, rows: Numbers, monomials: Exponents
    ) -> Clearing:
        """Give output k the `factors` to the powers exponents[rows[k]], and the symbols to monomials[k].

        There are far fewer distinct products of each kind than of all together, so each output takes three.
        """
        builder = ProgramBuilder(field)
        products: dict[tuple[tuple[int, int], ...], int] = {}

        def product(powers: tuple[tuple[int, int], ...]) -> int:
            if powers not in products:
                value, power = powers[-1]
                if len(powers) > 1:
                    products[powers] = builder.dot([(product(powers[:-1]), product(powers[-1:]))])
                elif power < 0:
                    products[powers] = product(((builder.inverse(value), -power),))
                elif power > 1:
                    halves = product(((value, power // 2),)), product(((value, power - power // 2),))
                    products[powers] = builder.dot([halves])
                else:
                    return value
            return products[powers]

        outputs: list[int] = []

        def kind(values: Sequence[int], matrix: Exponents) -> NDArray[np.uint32]:
            distinct, numbers = distinct_rows(matrix)
            positions = []
            for row in distinct.tolist():
                powers = tuple((value, power) for value, power in zip(values, row, strict=True) if power)
                positions.append(len(outputs) if powers else _NO_FACTOR)
                outputs.extend([product(powers)] if powers else [])
            return np.array(positions, dtype=np.uint32)[numbers]

        values = np.array([builder.polynomial(factor) for factor in factors], dtype=np.intp)
        in_first = np.array([not any(factor.degrees()[1:]) for factor in factors], dtype=bool)
        columns = [kind(values[some].tolist(), exponents[:, some])[rows] for some in (in_first, ~in_first)]
        columns.append(kind(range(len(field.symbols)), monomials))
        return Clearing(builder.build(), np.array(outputs, dtype=np.uint32), np.stack(columns, axis=1))


class Sampler(Protocol):
    """Replays tapes on some kind of device. All that reconstruction knows of a trace comes through it."""

    def sample(
        self, functions: Functions, prime: int, points: Residues, shapes: NDArray[np.uint32], masks: Masks
    ) -> tuple[Residues, Numbers]:
        """Return one function after the other, each at the points whose bits are set in masks[shapes[k]].

        With them come the points at which a tape has divided by zero, whose values mean nothing.
        """


@dataclass(frozen=True, eq=False, repr=False)
class Functions:
    """The outputs of the tape `main`, each times those of `clearing` that its row of `factors` names."""

    main: Tape
    sampler: Sampler
    threads: int
    progress: Progress
    device: Device
    memory: int
    """The bytes for the work space of all threads."""
    clearing: Tape | None = None
    factors: NDArray[np.uint32] = field(default_factory=lambda: np.zeros((0, 3), dtype=np.uint32))

    @property
    def field(self) -> Field:
        return Field(self.main.program.symbols)

    @property
    def length(self) -> int:
        """Return the multiply-adds of one sample."""
        return self.main.code.length + (self.clearing.code.length + self.factors.size if self.clearing else 0)

    def __len__(self) -> int:
        return self.main.code.outputs

    def cleared(self, clearing: Clearing) -> Functions:
        return replace(self, clearing=Tape.of(clearing.program, clearing.outputs), factors=clearing.factors)

    def pruned(self, kept: Numbers) -> Functions:
        """Return these functions alone, in this order."""
        if len(kept) == len(self) and (kept == np.arange(len(kept))).all():
            return self
        if self.clearing is None:
            return replace(self, main=self.main.pruned(kept))
        factors, unused = self.factors[kept], self.clearing.code.outputs
        factors = np.minimum(factors, unused)
        is_used = np.bincount(factors.ravel(), minlength=unused + 1)[:unused] > 0
        numbers = np.append(np.cumsum(is_used) - 1, _NO_FACTOR).astype(np.uint32)
        clearing = self.clearing.pruned(np.flatnonzero(is_used))
        return replace(self, main=self.main.pruned(kept), clearing=clearing, factors=numbers[factors])

    def values(self, prime: int, points: Residues) -> Residues:
        """Return the residues, with a row for each output and a column for each row of `points`."""
        return self.sample(prime, points, *self._everywhere(len(points))).reshape(len(self), len(points))

    def evaluate(self, prime: int, points: Residues) -> tuple[Residues, list[int]]:
        """Return a row of outputs for each row of `points`, and the rows where the tape divided by zero."""
        # The arithmetic is Montgomery's, which needs an odd prime. A constant may have a pole, too.
        with suppress(kernel.UnluckyError):
            if prime > 2:
                values, failed = self.sampler.sample(self, prime, points, *self._everywhere(len(points)))
                return values.reshape(len(self), len(points)).T, failed.tolist()
        return np.empty((len(points), len(self)), dtype=np.uint64), list(range(len(points)))

    def _everywhere(self, points: int) -> tuple[NDArray[np.uint32], Masks]:
        mask = np.packbits(np.ones((1, points), dtype=bool), axis=1, bitorder="little")
        return np.zeros(len(self), dtype=np.uint32), mask

    def sample(self, prime: int, points: Residues, shapes: NDArray[np.uint32], masks: Masks) -> Residues:
        """Ask the sampler for values, and count them. A division by zero raises `kernel.UnluckyError`."""
        values, failed = self.sampler.sample(self, prime, points, shapes, masks)
        if len(failed):
            raise kernel.UnluckyError
        self.progress.count("samples", len(points))
        self.progress.count("multiply-adds", len(points) * self.length)
        return values
