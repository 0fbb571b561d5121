"""Traces made from traces. No coefficient is reconstructed: only their programs are joined."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from air import kernel
from air.algebra.random_points import RandomPoints
from air.algebra.rational import Field, Rational
from air.errors import AirError
from air.family.integral import Integral, canonical_order
from air.family.topology import Combination
from air.trace.calculus import Entry, Solver, differentiated
from air.trace.program import Chain, Program, ProgramBuilder
from air.trace.tape import Residues, Tape
from air.trace.trace import Numbers, Trace


def of_sums(field: Field, sums: Mapping[Integral, Combination]) -> Trace:
    """Return the trace that only says what some sums of integrals are."""
    builder = ProgramBuilder(field)
    rows = {
        name: {one: builder.rational(terms[one]) for one in sorted(terms, key=canonical_order) if terms[one]}
        for name, terms in sums.items()
    }
    return Trace.of_rows(builder.build(), rows)


def product(first: Trace, second: Trace) -> Trace:
    """Return the first trace with those of its masters replaced that are targets of the second."""
    first, second, symbols = first.written_out(), second.written_out(), first.symbols
    if symbols != second.symbols:
        symbols = Field.of({*symbols, *second.symbols}, *(symbols or second.symbols)[:1]).symbols
    builder = ProgramBuilder(Field(symbols))
    one, chain = builder.integer(1), Chain(builder.build())
    numbers = {
        program: chain.append(program, list(map(symbols.index, program.symbols)))
        for program in dict.fromkeys([first.program, second.program])
    }
    left, right = numbers[first.program][first.values], numbers[second.program][second.values]

    rows = {target: k for k, target in enumerate(second.targets)}
    masters = sorted({*second.masters, *(m for m in first.masters if m not in rows)}, key=canonical_order)
    column = {master: k for k, master in enumerate(masters)}
    links = np.array([rows.get(master, -1) for master in first.masters], np.int64)[first.columns]
    replaced, kept = np.flatnonzero(links >= 0), np.flatnonzero(links < 0)
    positions, owners = second.positions(links[replaced])
    columns = [
        np.array([column[m] for m in second.masters], np.int64)[second.columns[positions]],
        np.array([column.get(m, 0) for m in first.masters], np.int64)[first.columns[kept]],
    ]
    terms = np.concatenate([replaced[owners], kept])
    cells = first.owners[terms] * len(masters) + np.concatenate(columns)
    cells, values = chain.sums(cells, left[terms], np.append(right[positions], np.full(len(kept), one)), one)
    weights = [dict(zip(trace.symbols, trace.dimensions, strict=True)) for trace in (second, first)]
    trace = of_cells(first.targets, masters, chain.build(), cells, values)
    return replace(trace, dimensions=tuple(max(some.get(x, 0) for some in weights) for x in symbols))


def of_cells(
    targets: Sequence[Integral],
    masters: Sequence[Integral],
    program: Program,
    cells: Numbers,
    values: Numbers,
) -> Trace:
    """Return the trace with values in these cells of its table, counted row by row. Zeros are left out."""
    kept = samples(program, values)[1].any(axis=0)
    rows, columns = np.divmod(cells[kept], max(len(masters), 1))
    starts = np.searchsorted(rows, np.arange(len(targets) + 1))
    return Trace.of(targets, masters, program, starts, columns, values[kept])


def samples(program: Program, values: Numbers) -> tuple[int, Residues]:
    """Return a prime, and modulo it the values at two random points, which tell the zeros and the ones."""
    prime = (rng := RandomPoints()).prime(kernel.MAX_LANE_PRIME)
    points = rng.residues(2 * len(program.symbols), prime).reshape(2, -1)
    residues, failed = Tape.of(program, values.astype(np.uint32)).evaluate(prime, points)
    if failed:
        raise AirError(
            "the trace divides by zero with these values; give numbers to `table_of(trace, at=...)`, which "
            "takes the limit if there is one"
        )
    return prime, residues


def without_zeros(trace: Trace) -> Trace:
    """Return the trace less the coefficients that vanish, as some may once numbers are put in."""
    cells = trace.owners * len(trace.masters) + trace.columns
    kept = of_cells(trace.targets, trace.masters, trace.program, cells, trace.values)
    return replace(kept, dimensions=trace.dimensions, equations=trace.equations)


def substituted(trace: Trace, values: Mapping[str, Rational], field: Field) -> Trace:
    """Return the trace over `field`, with some symbols replaced all at once. It may hold zeros."""
    builder = ProgramBuilder(field)
    leaves = [builder.rational(values[x]) if x in values else field.symbols.index(x) for x in trace.symbols]
    chain, weights = Chain(builder.build()), dict(zip(trace.symbols, trace.dimensions, strict=True))
    numbers = chain.append(replace(trace.program, graph=None), leaves).astype(np.uint32)
    program = chain.build()
    if graph := trace.program.graph:
        program = replace(program, graph=graph._replace(factors=numbers[graph.factors]))
    outputs = trace.values - len(trace.program) + len(program) if graph else numbers[trace.values]
    dimensions = tuple(weights.get(name, 0) for name in field.symbols)
    return replace(trace, program=program, values=outputs, dimensions=dimensions)


def at(trace: Trace, point: Mapping[str, int | Fraction]) -> Trace:
    """Return the trace in the other symbols, with numbers for these. It may hold zeros."""
    field = Field(tuple(name for name in trace.symbols if name not in point))
    return substituted(trace, {name: field.number(value) for name, value in point.items()}, field)


def derivative(trace: Trace, symbol: str) -> Trace:
    """Return the trace of the derivatives of the coefficients."""
    trace = trace.written_out()
    program, rates = differentiated(trace.program, symbol)
    return without_zeros(replace(trace, program=program, values=rates[trace.values].astype(np.uint32)))


def in_basis(trace: Trace, masters: Sequence[Integral]) -> Trace:
    """Return the trace in other masters, each a target or a master. The simplest old ones complete them."""
    trace = trace.written_out()
    new = trace.pruned([one for one in masters if one not in trace.masters])
    prime, (residues, _) = samples(new.program, new.values)
    solver, solutions = Solver(len(new.values), prime), dict[Integral, dict[Integral, Entry]]()
    for k, master in enumerate(new.targets):
        row = {new.masters[new.columns[p]]: Entry(p, int(residues[p])) for p in range(*new.starts[k : k + 2])}
        row = solver.substituted({**row, master: solver.minus}, solutions)
        if not (old := [one for one in row if one not in masters]):
            raise AirError(f"the masters are not independent: {master} is a sum of the others")
        solution = {(pivot := max(old, key=canonical_order)): solver.solved(row, pivot)}
        solutions = {one: solver.substituted(terms, solution) for one, terms in solutions.items()} | solution
    chain = Chain(trace.program)
    numbers = chain.append(solver.builder.build(), new.values.tolist())
    rows = {
        one: {m: int(numbers[entry.value]) for m, entry in terms.items()} for one, terms in solutions.items()
    }
    inverse = Trace.of_rows(chain.build(), rows)
    return product(replace(trace, program=inverse.program), inverse)
