"""Exact melting: a program evaluated on rational functions, in FLINT."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from air.algebra.rational import Field
from air.melt.exact_arithmetic import Factored, FactoredField
from air.melt.program import Program
from air.progress import Progress


def melt_exactly(
    program: Program, outputs: Sequence[int], threads: int, progress: Progress
) -> Iterator[tuple[int, bytes]]:
    """Each output's position in `outputs` and its canonical text, in no fixed order."""
    starts, operands = program.starts.tolist(), program.operands.tolist()
    positions: dict[int, list[int]] = defaultdict(list)
    for position, output in enumerate(outputs):
        positions[int(output)].append(position)
    last_use = {value: value for value in positions}
    for value in reversed(range(len(program))):
        if value in last_use:
            for operand in operands[starts[value] : starts[value + 1]]:
                last_use[operand] = max(last_use.get(operand, 0), value)

    progress.stage("exact", len(last_use))
    field = FactoredField(Field(program.symbols))
    live: dict[int, Factored] = {}
    for value in sorted(last_use):
        sources = operands[starts[value] : starts[value + 1]]
        inputs = [live[source] for source in sources]
        if len(inputs) > 1:
            live[value] = field.dot(zip(inputs[::2], inputs[1::2], strict=True))
        elif inputs:
            live[value] = field.inverse(inputs[0])
        elif value < len(program.symbols):
            live[value] = field.symbol(value)
        else:
            live[value] = field.integer(program.integers[value])
        if value in positions:
            text = field.text(live[value]).encode()
            for position in positions[value]:
                yield position, text
        for used in {value, *sources}:
            if last_use[used] == value:
                del live[used]
        progress.advance()


def predicted_seconds(length: int, terms: NDArray[np.int64], threads: int) -> float:
    """For a tape of `length` multiply-adds, whose outputs have at most these numbers of terms."""
    return length * (2e-5 + 1e-6 * float(terms.mean()))
