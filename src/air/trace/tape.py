"""Some values of a program, compiled for the kernel to replay in a finite field."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.runtime.resources import attainable, resident
from air.trace.program import Program

Residues: TypeAlias = NDArray[np.uint64]

_MOST_PRIMES, _MOST_CONSTANTS = 32, 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Tape:
    program: Program
    outputs: NDArray[np.uint32]
    code: kernel.Tape | kernel.GraphTape
    threads: int
    """For compiling and pruning."""
    memory: int | None = None
    """The limit of the process. Near it a pruned graph shares its code, and is slower than a copy."""
    _constants: dict[int, Residues] = field(default_factory=dict)
    _levels: dict[int, kernel.Levels] = field(default_factory=dict, init=False)

    @staticmethod
    def of(
        program: Program, outputs: NDArray[np.uint32], threads: int = 1, memory: int | None = None
    ) -> Tape:
        kernel.backend()
        given = program.starts, program.operands, len(program.symbols)
        if not (graph := program.graph):
            return Tape(program, outputs, kernel.Tape(*given, outputs), threads)
        cells = graph.cells_at(outputs - len(program))
        return Tape(program, outputs, kernel.GraphTape(*given, graph[:4], cells, threads), threads, memory)

    def __len__(self) -> int:
        return self.code.outputs

    def pruned(self, kept: NDArray[np.integer[Any]]) -> Tape:
        code, numbers = self.code, kept.astype(np.uint32)
        if isinstance(code, kernel.GraphTape):
            room = max(attainable(self.memory) - resident(), 0) if self.memory else sys.maxsize
            code = code.pruned(numbers, self.threads, room)
        else:
            code = code.pruned(numbers)
        return replace(self, outputs=self.outputs[kept], code=code)

    @cached_property
    def written_out(self) -> Tape:
        """Return the tape of a program without a graph, which is what a GPU replays."""
        return Tape.of(*self.program.written_out(self.outputs))

    def levels(self, capacity: int) -> kernel.Levels:
        """Return the code in levels of about so many multiply-adds, which is kept for the next call."""
        assert isinstance(self.code, kernel.Tape)
        if capacity not in self._levels:
            self._levels[capacity] = kernel.Levels(self.code, capacity)
        return self._levels[capacity]

    def at(self, prime: int) -> tuple[kernel.Tape | kernel.GraphTape, Residues]:
        """Return the code with its constants modulo `prime`, which are kept for the next call."""
        constants = self._constants.get(prime)
        if constants is None:
            integers = [self.program.integers[k] % prime for k in self.code.integers()]
            if isinstance(self.code, kernel.GraphTape):
                return self.code, np.array(integers, dtype=np.uint64)
            constants = self.code.constants(prime, integers)
            if len(self._constants) > min(_MOST_PRIMES, _MOST_CONSTANTS // (len(constants) + 1)):
                self._constants.clear()
            self._constants[prime] = constants
        return self.code, constants

    def evaluate(self, prime: int, points: Residues, threads: int = 1) -> tuple[Residues, list[int]]:
        """Return a row of outputs for each row of `points`, and the rows where the tape divided by zero."""
        values = np.empty((len(self), len(points)), dtype=np.uint64)
        try:
            # The kernel's arithmetic is Montgomery's, which needs an odd prime.
            code = self.at(prime) if prime > 2 else None
        except kernel.UnluckyError:
            code = None
        if code is None:
            return values.T, list(range(len(points)))
        shapes = np.zeros(len(self), dtype=np.uint32)
        mask = np.packbits(np.ones(len(points), dtype=bool), bitorder="little")
        failed = kernel.sample(code, None, shapes, prime, points, shapes, mask, values, threads, sys.maxsize)
        return values.T, failed.tolist()
