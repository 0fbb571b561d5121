"""Traces and tables as values: a request gives a trace, traces compose, and a trace gives a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeVar, Unpack

from air.algebra.coefficient import Coefficient, checked_point, checked_symbol
from air.algebra.factors import require_reach
from air.algebra.parser import parse_rational
from air.algebra.rational import DIMENSION, Field, Rational
from air.api.advice import public
from air.api.given import Targets, asked
from air.api.keys import Key, among
from air.api.options import Choices, Means, Place, one_of, running, source_of
from air.checks.relations import require_true_relations
from air.errors import AirError
from air.family.integral import Integral, Row
from air.jobs.evaluate import directory_trace
from air.jobs.source import Given
from air.points.table import table_at
from air.reduce.pieces import joined, pieces, product_in, whole_of
from air.trace import compose, files
from air.trace import trace as core
from air.wording import counted, listed

Value = TypeVar("Value")


@public
def trace_of(topology: Given, targets: Targets | None = None, **options: Unpack[Choices]) -> Trace:
    """Find the masters and the arithmetic that leads to them, but no coefficient yet. Nothing is written.

    Args:
        topology: What `load` takes or gives.
        targets: As for `solve`.
        **options: Those of `Choices`.

    Examples:
        >>> air.trace_of("examples/box_a/topology.yaml", ["B(2,0,1,0)", "B(1,-1,1,0)"])
        <Trace of 2 integrals to 1 master, in d, s and t>
    """
    with running(options, Choices) as (runtime, voice):
        request, wanted = asked(source_of(topology, None, options), targets, voice)
        require_true_relations(request, runtime)
        request = replace(request, suits_exact=runtime.method == "exact")
        return Trace(directory_trace(None, request, wanted, runtime))


@public
def table_of(
    trace: Trace,
    *,
    at: Mapping[Any, Any] | None = None,
    form: Literal["expanded", "apart"] = "expanded",
    **options: Unpack[Means],
) -> Table:
    """Reconstruct the coefficients of a trace. Nothing is written.

    Args:
        trace: What `trace_of` gives, or one composed of such.
        at: Rational values of some symbols, which go in before any sampling. A pole raises an `AirError`.
        form: With `"apart"`, the coefficients are partial fractions in all symbols.
        **options: Those of `Means`.

    Examples:
        >>> trace = air.trace_of("examples/box_a/topology.yaml", ["B(2,0,1,0)"])
        >>> air.table_of(trace, at={"s": 2})["B(2,0,1,0)"]
        {B(1,0,1,0): <Coefficient (-d+3)/2>}
    """
    one_of("form", form, ("expanded", "apart"))
    if not isinstance(trace, Trace):
        raise AirError(f"table_of takes a trace, as trace_of gives it, not {type(trace).__name__}")
    point, dimension = checked_point(at or {}, trace.symbols), (*trace.symbols, DIMENSION)[0]
    trace._require_reach(point, "at")
    with running(options) as (runtime, _):
        rows = dict(table_at(trace._core, point, runtime, dimension if form == "apart" else None).rows)
    return Table(trace.masters, joined(trace.targets, ((target, rows[target]) for target in trace.targets)))


class Trace:
    """A reduction as a program that computes its coefficients. Make one with `air.trace_of`.

    Traces compose at the cost of joining their programs, and only `air.table_of` does any algebra.
    `first @ second` replaces those masters of the first that are targets of the second.

    Attributes:
        targets: The integrals and named sums that are reduced. A sum with opaque factors has a target for
            each product of them, such as `amp[T(a,b)]`, and `air.table_of` puts it together.
        masters: Those that they are reduced to.
        symbols: The symbols of the coefficients, the dimension first.

    Examples:
        >>> trace = air.trace_of("examples/box_a/topology.yaml", ["B(2,0,1,0)", "B(1,-1,1,0)"])
        >>> other = trace.in_basis(["B(2,0,1,0)"]).sums({"amp": {"B(1,-1,1,0)": "2/s"}})
        >>> air.table_of(other)["amp"]
        {B(2,0,1,0): <Coefficient s/(d-3)>}
    """

    def __init__(self, trace: core.Trace) -> None:
        self._core = trace
        self.targets, self.masters, self.symbols = trace.targets, trace.masters, trace.symbols

    def __matmul__(self, other: Trace) -> Trace:
        return Trace(compose.product(self._core, other._core)) if isinstance(other, Trace) else NotImplemented

    def pruned(self, targets: Iterable[Key]) -> Trace:
        """Return the trace of some of the targets, which computes nothing else."""
        wholes = among(targets, map(whole_of, self.targets))
        return Trace(self._core.pruned(pieces(self.targets, wholes)))

    def in_basis(self, masters: Iterable[Key]) -> Trace:
        """Return the trace in other masters, each of them a target or a master. A short list is completed."""
        return Trace(compose.in_basis(self._core, among(masters, (*self.targets, *self.masters))))

    def sums(self, sums: Mapping[str, Mapping[Key, Any]]) -> Trace:
        """Return the trace of named sums. Each maps targets or masters to numbers, texts or expressions."""
        field = self._field(factor for terms in sums.values() for factor in terms.values())
        rows = {}
        for name, terms in sums.items():
            integrals = among(terms, (*self.targets, *self.masters))
            rows[Integral(str(name))] = dict(
                zip(integrals, (_rational(one, field) for one in terms.values()), strict=True)
            )
        return Trace(compose.product(compose.of_sums(field, rows), self._core))

    def substituted(self, values: Mapping[Any, Any]) -> Trace:
        """Return the trace with symbols replaced all at once, by numbers, texts or expressions."""
        given = {checked_symbol(name, self.symbols): value for name, value in values.items()}
        self._require_reach(given, "substituted")
        field = self._field(given.values(), without=given)
        images = {name: _rational(value, field) for name, value in given.items()}
        return Trace(compose.without_zeros(compose.substituted(self._core, images, field)))

    def derivative(self, symbol: Any) -> Trace:
        """Return the trace of the coefficients' derivatives. Those of the masters are `air.deq`'s."""
        self._require_reach([name := checked_symbol(symbol, self.symbols)], "derivative")
        return Trace(compose.derivative(self._core, name))

    def save(self, file: Place) -> None:
        """Write the trace to a file, which every later release opens."""
        files.save(self._core, Path(file))

    @staticmethod
    def load(file: Place) -> Trace:
        """Read a trace that `save` has written."""
        return Trace(files.load(Path(file)))

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.targets), 'integral')} to {counted(len(self.masters), 'master')}"
        return f"<Trace of {sizes}, in {listed(self.symbols)}>"

    def _require_reach(self, symbols: Collection[str], purpose: str) -> None:
        factors = [factor for target in self.targets for factor in product_in(target)]
        require_reach(factors, symbols, (*self.symbols, DIMENSION)[0], purpose)

    def _field(self, values: Iterable[object], without: Iterable[str] = ()) -> Field:
        """Return the field of the trace's symbols, and of those that the values bring."""
        names = {name for value in values for name in re.findall(r"\b[A-Za-z]\w*", str(value))}
        return Field.of({*self.symbols}.difference(without) | names, *self.symbols[:1])


class _ByIntegral(Mapping[Key, Value]):
    """A read-only dictionary in which an integral may be named by a text or a SymPy expression too."""

    def __init__(self, pairs: Iterable[tuple[Integral, Value]]) -> None:
        self._values = dict(pairs)

    def __getitem__(self, key: Key) -> Value:
        return self._values[among([key], self._values)[0]]

    def __iter__(self) -> Iterator[Integral]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{integral}: {value!r}" for integral, value in self._values.items()) + "}"


class Table(_ByIntegral[Mapping[Key, Coefficient]]):
    """A read-only mapping from each target to a mapping from master to `Coefficient`.

    An integral is named by an `Integral`, or by a text or SymPy expression such as `B(1,0,1,0)`.

    Attributes:
        masters: The masters of the trace that it was made from.
    """

    def __init__(self, masters: tuple[Integral, ...], rows: Iterable[Row]) -> None:
        super().__init__((target, _ByIntegral(terms)) for target, terms in rows)
        self.masters = masters

    def __repr__(self) -> str:
        return f"<Table of {counted(len(self), 'integral')} to {counted(len(self.masters), 'master')}>"


def _rational(value: object, field: Field) -> Rational:
    if isinstance(value, float):
        raise AirError(f"{value} is not exact: give an integer, a Fraction or a text")
    return parse_rational(str(value), field)
