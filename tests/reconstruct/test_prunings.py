"""Kept tapes, for outputs whose values are known: output k is (k + 2) x + y^2."""

import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.reconstruct.expanded.prunings import Prunings
from air.runtime import Runtime
from air.sample import functions_of
from air.trace.program import ProgramBuilder
from air.trace.tape import Tape

PRIME, OUTPUTS = 1_000_003, 40


def fresh():
    builder = ProgramBuilder(field := Field(("x", "y")))
    outputs = [builder.rational(parse_rational(f"{k + 2}*x + y^2", field)) for k in range(OUTPUTS)]
    return Prunings(functions_of(Tape.of(builder.build(), np.array(outputs, dtype=np.uint32)), Runtime()))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(0, 7), min_size=1, unique=True), max_size=12))
def test_outputs_stand_at_their_places_whatever_was_asked_before(requests):
    prunings = fresh()
    for outputs in (some for one in requests for some in (one, one[1:] or one, sorted(one))):
        functions, places = prunings.covering(np.array(outputs), 64)
        assert places.tolist() == sorted(set(places.tolist()))
        values = functions.values(PRIME, np.array([[100, 3]], dtype=np.uint64))[places, 0]
        assert values.tolist() == [(k + 2) * 100 + 9 for k in outputs]


@pytest.mark.parametrize(("count", "samples", "size"), [(18, 64, 20), (10, 64, 10), (18, 10_000, 18)])
def test_spare_outputs_are_borne_only_while_they_cost_less_than_pruning(count, samples, size):
    prunings = fresh()
    prunings.covering(np.arange(20), samples)
    assert len(prunings.covering(np.arange(count), samples)[0]) == size


def test_few_are_kept_and_the_one_in_use_is_among_them():
    prunings, everything = fresh(), np.arange(OUTPUTS)
    used = prunings.covering(everything[::-1], 64)[0]
    others = []
    for k in range(OUTPUTS):
        others.append(weakref.ref(prunings.covering(np.delete(everything, k), 64)[0]))
        assert prunings.covering(everything[::-1], 64)[0] is used
    assert sum(other() is not None for other in others) <= 4
