"""Parts of a list that are reduced on their own, and joined. So crossed families reuse their parent's.

The parent is eliminated once, alone, for the targets of all its crossings. Its trace serves each of them with
the invariants exchanged, and ends in that family's copies of the parent's masters. A second, small reduction
takes those to the common masters. The traces are joined, and not the results: exchanging symbols in finished
coefficients takes longer than melting them.

pilot/parts.py names the other parts, which need no exchange.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from air.algebra.rational import Field, Rational
from air.family.integral import Integral, canonical_order
from air.reduce.pilot.independence import integrals_up_to
from air.reduce.pilot.parts import separate_parts
from air.reduce.pilot.selection import select
from air.reduce.request import Request
from air.runtime import Runtime
from air.trace.compose import of_cells, samples
from air.trace.program import Chain, ProgramBuilder
from air.trace.trace import Trace


class _Share(NamedTuple):
    """The targets of one family, which are the parent's at other values of the symbols."""

    family: str
    substitution: Mapping[str, Rational]
    targets: list[Integral]


def shares(request: Request, targets: Sequence[Integral]) -> list[tuple[str, list[_Share]]]:
    """Return the parts that are reduced on their own, each with the family that is eliminated for it."""
    if request.topology.locus:  # a crossing would lead off the locus
        return []
    by_family: dict[str, list[Integral]] = {}
    for target in targets:
        if target not in request.definitions:
            by_family.setdefault(target.family, []).append(target)
    found: dict[str, list[_Share]] = {}
    for name, own in by_family.items():
        family = request.families[name]
        parent = request.families.get(family.crossing.parent) if family.crossing else None
        alike = parent and (parent.cuts, parent.zero_conditions) == (family.cuts, family.zero_conditions)
        if family.crossing and alike:
            found.setdefault(family.crossing.parent, []).append(
                _Share(name, family.crossing.substitution, own)
            )
        else:
            found.setdefault(name, []).append(_Share(name, {}, own))
    parts = []
    for name, group in found.items():
        wanted = [target.indices for share in group for target in share.targets]
        if len(group) > 1 and len(set(wanted)) < len(wanted):
            parts.append((name, group))
            continue
        for share in group:
            parts += [
                (share.family, [_Share(share.family, {}, some)]) for some in separate_parts(share.targets)
            ]
    return parts


def crossed_trace(request: Request, targets: Sequence[Integral], runtime: Runtime) -> Trace:
    """Return a trace with the coefficients that a pilot for all targets would give."""
    parents: list[tuple[Trace, list[_Share]]] = []
    shared: set[Integral] = set()
    links: list[Integral] = []
    for parent, group in shares(request, targets):
        families = {parent: request.families[parent]}
        alone = replace(request, masters=(), definitions={}).altered(
            families=families, dependent={}, relations=()
        )
        wanted = dict.fromkeys(Integral(parent, t.indices) for share in group for t in share.targets)
        parents.append((trace := pilot_trace(alone, list(wanted), runtime), group))
        for share in group:
            shared.update(share.targets)
            used = trace.pruned([Integral(parent, t.indices) for t in share.targets]).masters
            links += [Integral(share.family, master.indices) for master in used]
    # The choice of masters depends on the sectors that are reached, so each sends its corner.
    sectors = sorted({target.sector for target in shared})
    envoys = [integrals_up_to(one, request.families[one.family].size, 0)[0] for one in sectors]
    others = [target for target in targets if target not in shared]
    last = pilot_trace(request, list(dict.fromkeys([*links, *envoys, *others])), runtime)
    equations = last.equations + sum(trace.equations for trace, _ in parents)
    return replace(_joined(targets, others, parents, last), equations=equations)


def pilot_trace(request: Request, targets: Sequence[Integral], runtime: Runtime) -> Trace:
    """Return the trace of one run of the pilot."""
    is_one_point = bool(request.topology.locus and request.topology.locus.prime)
    selection = select(request, targets, runtime, is_for_tape=not is_one_point)
    runtime.progress.count("seeded", selection.seeded)
    if is_one_point:
        # That prime may be too small for a random sum to find all equations, so each target goes alone.
        builder = ProgramBuilder(request.field)
        values = {target: selection.value([target], [1]) for target in targets}
        rows = {
            target: {master: builder.integer(row[master]) for master in sorted(row, key=canonical_order)}
            for target, row in values.items()
        }
        return Trace.of_rows(builder.build(), rows)
    runtime.progress.stage("tape")
    trace = Trace.of(targets, selection.basis, *selection.record(targets))
    return replace(trace, equations=selection.solved)


def _joined(
    targets: Sequence[Integral],
    others: Sequence[Integral],
    parents: Sequence[tuple[Trace, Sequence[_Share]]],
    last: Trace,
) -> Trace:
    """Return the parents' traces followed by `last`, which also has the `others` that no parent serves."""
    field, last = Field(last.symbols), last.written_out()
    builder = ProgramBuilder(field)
    one = builder.integer(1)
    leaves = {
        share.family: [
            builder.rational(share.substitution[name].substitute({}, field))
            if name in share.substitution
            else k
            for k, name in enumerate(field.symbols)
        ]
        for _, group in parents
        for share in group
    }
    chain = Chain(builder.build())
    factors = chain.append(last.program, range(len(field.symbols)))[last.values]
    factors[(samples(last.program, last.values)[1] == 1).all(axis=0)] = one
    link = {integral: k for k, integral in enumerate(last.targets)}

    # Each term is a row of the table, a value, and the row of `last` that the value multiplies.
    place = {target: k for k, target in enumerate(targets)}
    terms = [np.array([(place[target], one, link[target]) for target in others], np.int64)]
    for whole, group in parents:
        for share in group:
            first = whole.pruned([Integral(whole.targets[0].family, t.indices) for t in share.targets])
            first = first.written_out()
            values = chain.append(first.program, leaves[share.family])[first.values]
            rows = np.array([place[target] for target in share.targets])[first.owners]
            links = np.array([link[Integral(share.family, m.indices)] for m in first.masters], np.int64)
            terms.append(np.stack([rows, values, links[first.columns]], axis=1))
    rows, values, links = np.concatenate([part.reshape(-1, 3) for part in terms]).T

    positions, owners = last.positions(links)
    cells = rows[owners] * len(last.masters) + last.columns[positions]
    cells, outputs = chain.sums(cells, values[owners], factors[positions], one)
    return of_cells(targets, last.masters, chain.build(), cells, outputs)
