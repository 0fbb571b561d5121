"""The number of threads changes no step of a trace."""

from dataclasses import replace
from itertools import count

import pytest
from topologies import DOUBLE_BOX, topology_of

from air.formats.read.targets import add_targets
from air.reduce.crossing import pilot_trace
from air.runtime import Runtime, seed


def steps(request, targets, threads):
    seed._draws = count()
    trace = pilot_trace(request, targets, Runtime(threads=threads))
    arrays = trace.program.starts, trace.program.operands, trace.starts, trace.columns, trace.values
    if graph := trace.program.graph:
        arrays += graph.starts, graph.sources, graph.factors, graph.cells
    return trace.masters, trace.program.integers, *(array.tobytes() for array in arrays)


@pytest.mark.parametrize(
    ("targets", "suits_exact"),
    [
        pytest.param(["P(1,1,1,1,1,1,1,-3,-2)"], False, id="syzygies, and from the target down"),
        pytest.param(
            [f"P(1,1,1,1,1,{k},{n},-1,-{m})" for k in (1, 2) for n in (1, 2) for m in range(3)],
            False,
            id="dots",
        ),
        pytest.param(["P(1,1,1,1,1,1,2,-2,0)"], True, id="Laporta's order"),
    ],
)
def test_1_2_7_and_64_threads_record_the_same_trace(targets, suits_exact):
    request, wanted = add_targets(topology_of(DOUBLE_BOX), targets)
    one, *others = (steps(replace(request, suits_exact=suits_exact), wanted, n) for n in (1, 2, 7, 64))
    assert len(one[0]) >= 4
    assert others == [one] * 3


def test_1_2_7_and_64_threads_end_a_trace_in_the_same_graph(monkeypatch):
    request, wanted = add_targets(topology_of(DOUBLE_BOX), ["P(1,1,1,1,1,1,2,-2,-1)"])
    short = steps(request, wanted, 1)
    monkeypatch.setattr("air.reduce.pilot.selection.LONG_TAPE", 0)
    one, *others = (steps(request, wanted, n) for n in (1, 2, 7, 64))
    assert len(one) > len(short)
    assert others == [one] * 3
