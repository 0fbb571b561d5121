"""The trace of a reduction. The pilot and the paper's route each end in one, and the rest only reads it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from air.algebra.coefficient import Coefficient
from air.errors import AirError
from air.family.index_rows import family_runs, index_rows, integrals_of
from air.family.integral import Integral, Row, canonical_order
from air.runtime.array_file import Arrays, from_json, to_json
from air.trace.program import Graph, Program
from air.trace.tape import Residues, Tape

Numbers: TypeAlias = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Each target as a sum of masters, whose coefficients are values of a program.

    The coefficients of target k have the positions from starts[k] up to starts[k + 1]. The one at position
    p multiplies masters[columns[p]], and is the value values[p] of the program. None of them vanishes.
    """

    targets: tuple[Integral, ...]
    masters: tuple[Integral, ...]
    program: Program
    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: NDArray[np.uint32]
    dimensions: tuple[int, ...]
    """Weights of the symbols under which the coefficients may be homogeneous, or zeros."""
    equations: int = 0
    """How many were solved for it."""
    is_confined: bool = False
    """Whether it holds only in special kinematics. Its limits from other points then mean nothing."""

    @staticmethod
    def of(
        targets: Sequence[Integral],
        basis: Sequence[Integral],
        program: Program,
        starts: Numbers,
        columns: Numbers,
        values: Numbers,
    ) -> Trace:
        """Return the trace of these sparse rows. Its masters are those of `basis` that occur."""
        is_used = np.bincount(columns, minlength=len(basis)) > 0
        masters = tuple(master for master, used in zip(basis, is_used, strict=True) if used)
        columns = (np.cumsum(is_used) - 1)[columns]
        rows = starts.astype(np.uint32), columns.astype(np.uint32), values.astype(np.uint32)
        return Trace(tuple(targets), masters, program, *rows, (0,) * len(program.symbols))

    @staticmethod
    def of_rows(program: Program, rows: Mapping[Integral, Mapping[Integral, int]]) -> Trace:
        """Return the trace in which rows[target][master] is the value of that coefficient."""
        masters = sorted({master for row in rows.values() for master in row}, key=canonical_order)
        numbers = {master: k for k, master in enumerate(masters)}
        entries = [(numbers[master], value) for row in rows.values() for master, value in row.items()]
        columns, values = np.array(entries, dtype=np.int64).reshape(-1, 2).T
        return Trace.of(
            list(rows), masters, program, np.cumsum([0, *map(len, rows.values())]), columns, values
        )

    def __getstate__(self) -> dict[str, object]:
        """Leave out the compiled tapes, which belong to this process."""
        return {name: value for name, value in vars(self).items() if name not in ("tape", "distinct")}

    @property
    def symbols(self) -> tuple[str, ...]:
        return self.program.symbols

    @property
    def owners(self) -> Numbers:
        """Return the number of the target at each position."""
        return np.repeat(np.arange(len(self.targets)), np.diff(self.starts))

    @cached_property
    def tape(self) -> Tape:
        """Return the tape that evaluates the coefficients modulo a prime, in the order of their positions."""
        return self.compiled(1)

    def compiled(self, threads: int) -> Tape:
        """Return `tape`, which so many threads compile if it is not there yet."""
        tape: Tape | None = vars(self).get("tape")
        if tape is None:
            tape = vars(self)["tape"] = Tape.of(self.program, self.values, threads)
        return tape

    @cached_property
    def distinct(self) -> tuple[Tape, Numbers]:
        """Return a tape that has equal coefficients once, and the number of its output at each position."""
        values, numbers = np.unique(self.values, return_inverse=True)
        return Tape.of(self.program, values), numbers

    def written_out(self) -> Trace:
        """Return the same trace with a program that has no graph, as other programs can build on it."""
        if not self.program.graph:
            return self
        program, values = self.program.written_out(self.values)
        return replace(self, program=program, values=values)

    def dense(self, masters: Sequence[Integral], points: Sequence[Sequence[int]], prime: int) -> Residues:
        """Return the coefficients at some random points, by point, target and one of these masters."""
        residues, failed = self.tape.evaluate(prime, np.array(points, np.uint64))
        if failed:
            raise AirError("a random point was unlucky; run the same command again")
        values = np.zeros((len(points), len(self.targets), len(masters)), np.uint64)
        values[:, self.owners, self.columns_in(masters)] = residues
        return values

    def columns_in(self, masters: Sequence[Integral]) -> Numbers:
        """Return for each position the place of its master among these."""
        return np.array(list(map(masters.index, self.masters)), dtype=np.int64)[self.columns]

    def with_positions(self, kept: Numbers) -> Trace:
        """Return the trace of the coefficients at some positions, in rising order, and of no others."""
        starts, columns = np.searchsorted(kept, self.starts), self.columns[kept]
        trace = Trace.of(self.targets, self.masters, self.program, starts, columns, self.values[kept])
        return replace(trace, dimensions=self.dimensions)

    def positions(self, rows: Numbers) -> tuple[Numbers, Numbers]:
        """Return the positions in the rows of these numbers, each with the place of its row among them."""
        starts = self.starts.astype(np.int64)
        counts = starts[rows + 1] - starts[rows]
        places = np.repeat(np.arange(len(rows)), counts)
        return np.arange(len(places)) + (starts[rows] - np.cumsum(counts) + counts)[places], places

    def pruned(self, targets: Sequence[Integral]) -> Trace:
        """Return the trace of some of the targets, in their order. Its tape computes nothing else."""
        if tuple(targets) == self.targets:
            return self
        numbers = {target: k for k, target in enumerate(self.targets)}
        positions, places = self.positions(np.array([numbers[target] for target in targets], dtype=np.int64))
        starts = np.searchsorted(places, np.arange(len(targets) + 1))
        trace = Trace.of(
            targets, self.masters, self.program, starts, self.columns[positions], self.values[positions]
        )
        return replace(trace, dimensions=self.dimensions, equations=self.equations)

    def rows(
        self,
        texts: Iterable[tuple[int, bytes]],
        done: Collection[Integral] = (),
        symbols: tuple[str, ...] | None = None,
    ) -> Iterator[Row]:
        """Yield each target that is not `done`, as soon as `texts` have given all its positions."""
        bounds, missing, owners = self.starts.tolist(), np.diff(self.starts).tolist(), self.owners.tolist()
        masters = [self.masters[column] for column in self.columns.tolist()]
        symbols = self.symbols if symbols is None else symbols
        held = [zero := Coefficient(b"0", symbols)] * len(owners)
        last = zero
        for target, count in zip(self.targets, missing, strict=True):
            if not count and target not in done:
                yield target, []
        for position, text in texts:
            if text is not last.packed:  # equal coefficients come in a row, and share one object
                last = Coefficient(text, symbols)
            held[position], row = last, owners[position]
            missing[row] -= 1
            if not missing[row]:
                begin, end = bounds[row], bounds[row + 1]
                if self.targets[row] not in done:
                    yield self.targets[row], list(zip(masters[begin:end], held[begin:end], strict=True))
                held[begin:end] = [zero] * (end - begin)

    def to_arrays(self) -> Arrays:
        """Return the trace as plain arrays, which is how it is saved and sent."""
        program = self.program
        text = to_json(
            [family_runs(self.targets), self.masters, program.leaves(), self.dimensions, self.equations]
        )
        rows: Arrays = {
            "targets": index_rows(self.targets),
            "rows": self.starts,
            "columns": self.columns,
            "values": self.values,
        }
        if graph := program.graph:
            rows = {**rows, **{f"graph_{name}": np.asarray(one) for name, one in graph._asdict().items()}}
        return {"text": text, "starts": program.starts, "operands": program.operands, **rows}

    @staticmethod
    def of_arrays(arrays: Arrays) -> Trace:
        runs, named, leaves, dimensions, equations = from_json(arrays["text"])
        targets = tuple(integrals_of(arrays["targets"], runs))
        masters = tuple(Integral(name, tuple(indices)) for name, indices in named)
        graph = None
        if "graph_leaves" in arrays:
            graph = Graph(
                int(arrays["graph_leaves"]), *(arrays[f"graph_{name}"] for name in Graph._fields[1:])
            )
        program = Program.of(leaves, arrays["starts"], arrays["operands"], graph)
        rows = arrays["rows"], arrays["columns"], arrays["values"]
        return Trace(targets, masters, program, *rows, tuple(dimensions), equations)
