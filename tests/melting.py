"""A program whose outputs FLINT has computed beforehand, and a run that stops in the middle."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache
from pathlib import Path

from air.algebra.parser import parse_rational
from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.family.integral import Integral
from air.reconstruct.melter import coefficient_texts
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.trace.program import Program, ProgramBuilder
from air.trace.trace import Trace

FIELD = Field(("d", "s", "t"))
# Some need one prime and some three; the last ones repeat the first.
TEXTS = [f"({7**k}*d + s - 2*t + {k})^{8 + k} / ((d - 4)^2 * (s + {k % 3}*t))" for k in range(5)]
TEXTS += [f"(d - {k})^7 * (s - t + {k})^9 / (2*d - 7)" for k in range(20)]
TEXTS += TEXTS[:3]
# In so many symbols that they are interpolated sparsely.
SPARSE_FIELD = Field.of("abcdef")
SPARSE_TEXTS = [f"({3**k}*d*a + b^2*c - e*f^3 + {k}*a*f + e)^{4 + k} / (a - b*c)" for k in range(7)]


@cache
def sample_program(sparse: bool = False) -> tuple[Program, list[int], dict[int, bytes]]:
    """With its outputs, and the text for each position."""
    field, texts = (SPARSE_FIELD, SPARSE_TEXTS) if sparse else (FIELD, TEXTS)
    builder, values = ProgramBuilder(field), {text: parse_rational(text, field) for text in texts}
    numbers = {text: builder.rational(value) for text, value in values.items()}
    expected = {k: coefficient_text(values[text]).encode() for k, text in enumerate(texts)}
    return builder.build(), [numbers[text] for text in texts], expected


def trace_with(program: Program, outputs, dimensions=()) -> Trace:
    """Target k has the one coefficient outputs[k]."""
    rows = {Integral("T", (k,)): {Integral("M", ()): value} for k, value in enumerate(outputs)}
    return replace(Trace.of_rows(program, rows), dimensions=tuple(dimensions) or (0,) * len(program.symbols))


def melt(program: Program, outputs, dimensions, runtime: Runtime, done: Collection[int] = ()):
    trace = trace_with(program, outputs, dimensions)
    return coefficient_texts(trace, runtime, {trace.targets[k] for k in done})


def melted(
    progress: Progress,
    scratch: Path | None = None,
    done: Collection[int] = (),
    sparse: bool = False,
    **choices: object,
) -> dict[int, bytes]:
    """In the order in which they came."""
    program, outputs, _ = sample_program(sparse)
    runtime = Runtime(**{"method": "sampled", **choices}, progress=progress).saving_in(scratch)
    texts = list(melt(program, outputs, [0] * len(program.symbols), runtime, done))
    assert len(dict(texts)) == len(texts), "a position came twice"
    return dict(texts)


def limit_room(monkeypatch, size: int) -> None:
    """The real room has a floor that follows the size of the process."""
    for module in "sampling", "expanded.plan", "apart.expansion":
        monkeypatch.setattr(f"air.reconstruct.{module}.room", lambda *_: size)


class KilledError(BaseException):
    pass


def kill() -> None:
    raise KilledError


class Striking(Progress):
    """Calls `strike` once, when `samples` have been taken in the stage `during`."""

    def __init__(self, during: str, samples: int, strike: Callable[[], object] = kill) -> None:
        super().__init__()
        self.during, self.left, self.strike, self.struck = during, samples, strike, False

    def count(self, name: str, amount: int) -> None:
        if name == "samples" and self._stage == self.during and not self.struck:
            self.left -= amount
            if self.left < 0:
                self.struck = True
                self.strike()
        super().count(name, amount)
