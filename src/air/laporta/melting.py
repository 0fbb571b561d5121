"""Masked sums as a trace, for the melter that `air solve` uses too."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import islice

from air.algebra.coefficient import Coefficient
from air.algebra.rational import Field
from air.family.integral import Integral, Row, canonical_order
from air.laporta.coefficients import Coefficients, Entry, Products
from air.laporta.substitution import Definitions, Log, Substitution
from air.reconstruct.melter import melt
from air.reduce.request import Request
from air.runtime import Runtime
from air.runtime.array_file import Arrays, from_json, to_json
from air.runtime.checkpoints import NOWHERE, Checkpoints
from air.store.tree import Terms
from air.trace.program import Program, ProgramBuilder
from air.trace.trace import Trace


class Recorder(Coefficients):
    """Writes each step into a program and does no algebra. A value met twice is recorded once."""

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self.builder = ProgramBuilder(field)
        self._values: dict[int, int] = {}
        self._saved = len(self.builder), 0

    def news(self) -> Arrays:
        length, count = self._saved
        piece, self._saved = self.builder.since(length), (len(self.builder), len(self._values))
        text = to_json([piece.leaves(), list(islice(self._values.items(), count, None))])
        return {"text": text, "starts": piece.starts, "operands": piece.operands}

    def take_up(self, news: Arrays) -> None:
        leaves, values = from_json(news["text"])
        self.builder.extend(Program.of(leaves, news["starts"], news["operands"]))
        self._values.update(values)
        self._saved = len(self.builder), len(self._values)

    def number(self, coefficient: Entry) -> int:
        """Return the coefficient's place in the program."""
        number = self._values.get(coefficient.residue)
        if number is None:
            assert coefficient.value is not None
            number = self._values[coefficient.residue] = self.builder.rational(coefficient.value)
        return number

    def _sum(self, residue: int, products: Products) -> Entry:
        if residue not in self._values:
            self._values[residue] = self.builder.dot([(self.number(a), self.number(b)) for a, b in products])
        return Entry(residue, None)

    def _inverse(self, residue: int, coefficient: Entry) -> Entry:
        if residue not in self._values:
            self._values[residue] = self.builder.inverse(self.number(coefficient))
        return Entry(residue, None)


def melt_sums(
    definitions: Definitions,
    sums: Mapping[Integral, Terms],
    request: Request,
    runtime: Runtime,
    log: Log | None = None,
    done: Collection[Integral] = (),
    checkpoints: Checkpoints = NOWHERE,
) -> Iterator[Row]:
    """Yield each seed with the canonical terms of its sum, as soon as they are all known.

    The seeds in `done` are left out, but stay in the trace, which the melter's checkpoints fit.
    Those are the runtime's; `checkpoints` are for the substitution.
    """
    runtime.progress.stage("substituting", len(sums))
    recorder, symbols = Recorder(request.field), request.field.symbols
    substitution = Substitution(definitions, recorder, log, checkpoints)
    known: dict[Integral, dict[Integral, Coefficient]] = {}
    masked: dict[Integral, dict[Integral, int]] = {}
    for seed, terms in sums.items():
        runtime.progress.advance()
        if definitions.is_final(terms):
            row = {master: Coefficient(text.encode(), symbols) for master, text in terms}
        else:
            vector = substitution.result(terms)
            row = {
                master: Coefficient(vector[master].text.encode(), symbols)
                for master in sorted(vector, key=canonical_order)
            }
        if waiting := [master for master, one in row.items() if not one.packed]:
            known[seed] = row
            masked[seed] = {master: recorder.number(vector[master]) for master in waiting}
        elif seed not in done:
            yield seed, list(row.items())
    substitution.finish()
    if all(seed in done for seed in masked):
        return
    trace = replace(Trace.of_rows(recorder.builder.build(), masked), dimensions=request.dimensions)
    del recorder, substitution, masked
    definitions.forget()
    for seed, melted in melt(trace, runtime, done):
        yield seed, list((known.pop(seed) | dict(melted)).items())
