"""A program evaluated on rational functions: only the values needed, each freed after its last use."""

from collections.abc import Collection, Iterator

from air.algebra.rational import Field
from air.reconstruct.exact.arithmetic import FactoredField
from air.reconstruct.exact.checkpoints import KeptValues
from air.runtime.checkpoints import Checkpoints
from air.runtime.progress import Progress
from air.trace.program import Program


def exact_texts(
    program: Program, outputs: Collection[int], progress: Progress, checkpoints: Checkpoints
) -> Iterator[tuple[int, bytes]]:
    """Yield each of these values, with its canonical text."""
    starts, operands = program.starts.tolist(), program.operands.tolist()
    field = FactoredField(Field(program.symbols))
    kept = KeptValues(checkpoints, field)
    owed = set(outputs)
    for value, text in kept.texts():
        if value in owed:
            owed.remove(value)
            yield value, text
    last_use = {value: value for value in owed}
    for value in reversed(range(len(program))):
        if value in last_use and value not in kept.known:
            for operand in operands[starts[value] : starts[value + 1]]:
                if last_use.get(operand, 0) < value:
                    last_use[operand] = value

    progress.stage("exact", len(last_use))
    live = kept.values(last_use)
    for value in sorted(last_use):
        sources = [] if value in live else operands[starts[value] : starts[value + 1]]
        inputs = [live[source] for source in sources]
        if value in live:
            pass
        elif len(inputs) > 1:
            live[value] = field.dot(zip(inputs[::2], inputs[1::2], strict=True))
        elif inputs:
            live[value] = field.inverse(inputs[0])
        elif value < len(program.symbols):
            live[value] = field.symbol(value)
        else:
            live[value] = field.integer(program.integers[value])
        if value in owed:
            kept.add_text(value, text := field.text(live[value]).encode())
            yield value, text
        for used in {value, *sources}:
            if last_use[used] == value:
                del live[used]
        kept.save_if_due(live)
        progress.advance()
