"""The substitutions that take a sum in one sector to the masters of its cut, and to its subsectors."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from air.algebra.rational import Field
from air.reduce.pilot.encoding import Probe
from air.reduce.stages.arithmetic import Arithmetic
from air.reduce.stages.equations import Share, spare_rows
from air.reduce.stages.keys import BYTES, SECTOR
from air.reduce.stages.merging import merge
from air.reduce.stages.pivoting import Terms, eliminate
from air.runtime.array_file import Arrays, from_json, to_json
from air.trace.program import Program


class Rules(NamedTuple):
    """Rule k replaces the vertex k by a sum of vertices, and has the positions from starts[k] on.

    Each position has a later vertex in `sources`, and its coefficient in `values`.
    """

    keys: list[int]
    """That of each vertex, or zero if no other sector holds it. Those without a rule come last."""
    flow: list[int]
    """The sum that is left, in the vertices without a rule."""
    program: Program
    starts: NDArray[np.int64]
    sources: NDArray[np.int64]
    values: NDArray[np.int64]
    weights: NDArray[np.int64]
    """That of each coefficient."""

    def to_arrays(self) -> Arrays:
        program = self.program
        keys = np.frombuffer(b"".join([key.to_bytes(BYTES, "little") for key in self.keys]), np.uint8)
        named: dict[str, NDArray[Any]] = {"keys": keys, "text": to_json([self.flow, program.leaves()])}
        arrays: tuple[Any, ...] = (program.starts, program.operands, *self[3:])
        return named | {str(k): array for k, array in enumerate(arrays)}

    @staticmethod
    def of_arrays(arrays: Arrays) -> "Rules":
        keys = [int.from_bytes(key.tobytes(), "little") for key in arrays["keys"].reshape(-1, BYTES)]
        (flow, leaves), (starts, operands, *rest) = from_json(arrays["text"]), (arrays[k] for k in "012345")
        return Rules(keys, flow, Program.of(leaves, starts, operands), *rest)


def sector_rules(share: Share, field: Field, probe: Probe) -> Rules:
    arithmetic = Arithmetic(field, *probe)
    value_of = arithmetic.reader(share.program)
    rows = [{key: value_of(number) for key, number in row.items()} for row in share.rows]
    rows += list(spare_rows(share, rows, arithmetic))
    unknowns = sorted({key for row in rows for key in row if key & SECTOR in share.own} - share.masters)
    flow = defaultdict(int, share.flow)
    rules = _needed(rows, len(share.rows), unknowns, flow, arithmetic)
    merge(rules, share.flow, arithmetic)
    return _packed(rules, share.flow, flow, arithmetic)


def _needed(
    rows: list[Terms], given: int, unknowns: list[int], flow: Terms, arithmetic: Arithmetic
) -> dict[int, Terms]:
    """Return the rules through which the sum flows, each before those that it holds, and leave what remains.

    The key of a row's rest is the number of the row.
    """
    columns, prime = {key: column for column, key in enumerate(unknowns)}, arithmetic.prime
    matrix = [{columns[key]: value for key, value in row.items() if key in columns} for row in rows]
    steps, rules = list(eliminate(matrix, given, arithmetic)), dict[int, Terms]()

    def add(key: int, terms: Terms) -> None:
        if weight := flow.pop(key, 0) % prime:
            rules[key] = terms
            for source, value in terms.items():
                flow[source] += weight * value

    for step in steps:
        later = {unknowns[column]: value for column, value in step.later.items()}
        add(unknowns[step.column], later | {step.row: step.scale})
    for step in reversed(steps):
        add(step.row, step.earlier | {key: one for key, one in rows[step.row].items() if key not in columns})

    for key in list(flow):
        if value := flow.pop(key) % prime:
            flow[key] = value
    # Whatever cancels from the sum may as well vanish, and so may a rule that holds nothing else.
    for key in list(reversed(rules)):
        rules[key] = {one: value for one, value in rules[key].items() if one in rules or one in flow}
        if not rules[key]:
            del rules[key]
    return rules


def _packed(rules: dict[int, Terms], inflow: Terms, flow: Terms, arithmetic: Arithmetic) -> Rules:
    keys = [*rules, *flow]
    places = {key: k for k, key in enumerate(keys)}
    values = [value for terms in rules.values() for value in terms.values()]
    return Rules(
        [key if key in inflow or key in flow else 0 for key in keys],
        list(flow.values()),
        arithmetic.builder.build(),
        np.cumsum([0, *map(len, rules.values())]),
        np.array([places[key] for terms in rules.values() for key in terms], np.int64),
        np.array([arithmetic.numbers[value] for value in values], np.int64),
        np.array([arithmetic.weights[value] for value in values], np.int64),
    )
