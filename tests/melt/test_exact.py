"""The exact melter against plain arithmetic in lowest terms."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.melt.exact import melt_exactly
from air.melt.program import ProgramBuilder
from air.progress import Progress

FIELD = Field(("d", "s", "t"))
D, S, T = map(FIELD.symbol, FIELD.symbols)


def melted(builder, outputs, threads=1):
    texts = sorted(melt_exactly(builder.build(), outputs, threads, Progress()))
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


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.sampled_from([(), ("d",), ("d", "s"), ("d", "s", "t")]),
    st.lists(st.integers(-6, 6) | st.integers(-(10**30), 10**30), max_size=3),
    st.lists(steps, min_size=10, max_size=40),
    st.integers(1, 5),
)
def test_any_program_melts_to_what_plain_arithmetic_gives(symbols, integers, steps, stride):
    builder, values = random_program(Field(symbols), integers, steps)
    outputs = list(values)[::-stride]
    assert melted(builder, outputs) == [coefficient_text(values[output]) for output in outputs]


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
