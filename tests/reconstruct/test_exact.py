"""The exact melter against plain arithmetic in lowest terms."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.reconstruct.costs import exact_seconds
from air.reconstruct.exact import arithmetic as exact_arithmetic
from air.reconstruct.exact import melter as exact
from air.reconstruct.exact import workers as exact_workers
from air.reconstruct.exact.melter import melt_exactly
from air.reconstruct.exact.powers import least, single, unpacked
from air.runtime import Runtime
from air.trace.program import ProgramBuilder

FIELD = Field(("d", "s", "t"))
D, S, T = map(FIELD.symbol, FIELD.symbols)


def melted(builder, outputs, threads=1):
    texts = sorted(melt_exactly(builder.build(), outputs, Runtime(threads=threads), range(len(outputs))))
    assert [position for position, _ in texts] == list(range(len(outputs)))
    return [text.decode() for _, text in texts]


def random_program(field, integers, steps):
    """A builder, and the value of each of its numbers by plain arithmetic."""
    builder = ProgramBuilder(field)
    values = dict(enumerate(map(field.symbol, field.symbols)))
    for number in (1, -1, *integers):
        values[builder.integer(number)] = field.number(number)
    for step in steps:
        small = [key for key, value in values.items() if len(repr(value)) < 150]
        picks = [small[-1 - choice % len(small)] for choice in step]
        if len(picks) > 1:
            pairs = list(zip(picks[::2], picks[1::2], strict=False))
            values[builder.dot(pairs)] = sum((values[a] * values[b] for a, b in pairs), field.zero)
        elif values[picks[0]]:
            values[builder.inverse(picks[0])] = values[picks[0]].inverse()
    return builder, values


choices = st.integers(0, 30)
steps = st.lists(choices, min_size=1, max_size=1) | st.lists(choices, min_size=2, max_size=8)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    st.sampled_from([(), ("d",), ("d", "s"), ("d", "s", "t")]),
    st.lists(st.integers(-6, 6) | st.integers(-(10**30), 10**30), max_size=3),
    st.lists(steps, min_size=10, max_size=40),
    st.integers(1, 5),
    st.sampled_from([(100, 1000), (0, 0), (3, 5)]),
)
def test_any_program_melts_to_what_plain_arithmetic_gives(symbols, integers, steps, stride, lengths):
    builder, values = random_program(Field(symbols), integers, steps)
    outputs = list(values)[::-stride]
    with pytest.MonkeyPatch.context() as patch:
        # So that short polynomials take the ways of long ones too.
        patch.setattr(exact_arithmetic, "LONG", lengths[0])
        patch.setattr(exact_arithmetic, "SPLIT", lengths[1])
        assert melted(builder, outputs) == [coefficient_text(values[output]) for output in outputs]


@given(
    st.lists(st.lists(st.integers(-(10**8), 10**8) | st.integers(-2, 2), min_size=4, max_size=4), min_size=1)
)
def test_packed_powers_have_the_minimum_of_each_factor(rows):
    packed = [sum(power * single(k) for k, power in enumerate(row)) for row in rows]
    lowest = map(min, zip(*rows, strict=True))
    assert unpacked(least(packed, 4)) == tuple((k, power) for k, power in enumerate(lowest) if power)


def test_shadows_that_mislead_change_no_result(monkeypatch):
    """At this point s+t is 1 and d-4 is -1, whose shadows divide all others."""
    point = iter([3, 2, -1])
    monkeypatch.setattr(exact_arithmetic.Random, "getrandbits", lambda self, bits: next(point))
    builder = ProgramBuilder(FIELD)
    parts = [(S - T) / (S + T), D / (D - 4), 2 * T / (S + T)]
    total = builder.dot((builder.integer(1), builder.rational(part)) for part in parts)
    assert melted(builder, [total]) == ["(2*d-4)/(d-4)"]


def test_a_factor_met_only_after_a_numerator_was_expanded_still_cancels():
    builder = ProgramBuilder(FIELD)
    top = builder.rational((S + T) ** 2 * (D - 3))
    bottom = builder.inverse(builder.rational(-2 * (S + T) ** 3 * (D - 4)))
    assert melted(builder, [builder.dot([(top, bottom)])]) == ["(-d+3)/(2*(d-4)*(s+t))"]


def test_a_sum_that_cancels_is_zero_and_an_output_may_repeat():
    builder = ProgramBuilder(FIELD)
    parts = [1 / (S * T), -1 / (S * (S + T)), -1 / (T * (S + T))]
    total = builder.dot((builder.integer(1), builder.rational(part)) for part in parts)
    assert melted(builder, [total, 1, total]) == ["0", "s", "0"]


def test_only_what_the_outputs_need_is_evaluated():
    builder = ProgramBuilder(FIELD)
    pole = builder.inverse(builder.integer(0))
    assert melted(builder, [builder.rational(S / 2)]) == ["s/2"]
    with pytest.raises(ZeroDivisionError):
        melted(builder, [pole])


@pytest.fixture
def shared(monkeypatch):
    """A program that is handed to other processes, short as it is; its outputs, and their texts."""
    monkeypatch.setattr(exact, "_LEAST_SHARED_LENGTH", 0)
    builder = ProgramBuilder(FIELD)
    values = [(S + 2 * T + D + 1) ** 30 / (D - 4), FIELD.zero, -(S * 10**5000) / T, FIELD.zero]
    return builder, list(map(builder.rational, values)), list(map(coefficient_text, values))


def test_other_processes_give_the_same_texts_and_import_nothing_from_here(shared, monkeypatch, tmp_path):
    builder, outputs, texts = shared
    (tmp_path / "json.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(exact, "exact_texts")
    assert melted(builder, outputs, threads=2) == texts


@pytest.mark.parametrize(
    "command", [["/no/python"], [sys.executable, "-S", "-c", "print(end='3 half a li')"]]
)
def test_the_share_of_a_process_that_fails_is_melted_here(shared, monkeypatch, command):
    builder, outputs, texts = shared
    monkeypatch.setattr(exact_workers, "COMMAND", command)
    assert melted(builder, outputs, threads=2) == texts


def test_a_few_long_outputs_are_predicted_to_cost_more_than_as_many_terms_spread_evenly():
    even, uneven = np.full(1000, 5 * 10**6), np.array([5 * 10**9] + [0] * 999)
    assert exact_seconds(10**5, uneven, 1) > 10 * exact_seconds(10**5, even, 1) > 0
