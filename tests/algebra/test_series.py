from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air.algebra.apart import apart
from air.algebra.parser import parse_rational
from air.algebra.rational import Field, Rational
from air.algebra.series import laurent, value_at

FIELD = Field.of(["x", "s"])
X = FIELD.symbol("x")
FACTORS = ["x", "x-s", "2*x+3", "s*x-1", "x^2+s", "x^3+s*x+2", "s+1", "6"]


def value(text: str) -> Rational:
    return parse_rational(text, FIELD)


@st.composite
def quotients(draw: st.DrawFn) -> Rational:
    terms = draw(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 7), st.integers(0, 2)), min_size=1))
    below = draw(st.lists(st.sampled_from(FACTORS), max_size=5))
    return value(
        "(" + "-".join(f"{c}*x^{i}*s^{j}" for c, i, j in terms) + ")" + "".join(f"/({f})" for f in below)
    )


def test_a_geometric_series_starts_at_its_pole():
    assert laurent(value("1/(x^2*(s-x))"), "x", 1) == [(k, value(f"1/s^{k + 3}")) for k in range(-2, 2)]


def test_the_generating_function_of_the_fibonacci_numbers_gives_them():
    assert [term for _, term in laurent(value("x/(1-x-x^2)"), "x", 8)] == [1, 1, 2, 3, 5, 8, 13, 21]


def test_a_series_that_starts_beyond_the_order_is_empty():
    assert laurent(value("x^3/(1+x)"), "x", 2) == []


@settings(max_examples=40)
@given(quotients(), st.integers(-3, 4))
def test_what_a_series_leaves_out_is_of_higher_order(function, order):
    rest = (function - sum((term * X**k for k, term in laurent(function, "x", order)), FIELD.zero)) / X**order
    assert rest.numerator.subs({"x": 0}).is_zero()


def test_a_value_at_a_fraction_is_exact_and_keeps_the_other_symbols():
    rest = Field.of(["s"])
    found = value_at(value("(x^3+s)/(s*x-1)"), {"x": Fraction(-1, 3)}, rest)
    assert found == parse_rational("(s-1/27)/(-s/3-1)", rest)


def test_a_pole_has_no_value():
    with pytest.raises(ZeroDivisionError):
        value_at(value("1/(s*x-1)"), {"x": Fraction(1, 3), "s": Fraction(3)}, Field(()))


def test_two_simple_poles_have_opposite_residues():
    parts = {str(part.factor): part.coefficient for part in apart(value("1/(x*(x+s))"), "x")}
    assert parts == {"x": value("1/s"), "s + x": value("-1/s")}


@settings(max_examples=40)
@given(quotients())
def test_partial_fractions_are_proper_and_sum_to_the_function(function):
    parts = apart(function, "x")
    terms = (c * X**power / Rational.of(factor) ** k for c, power, factor, k in parts)
    assert sum(terms, FIELD.zero) == function
    for coefficient, power, factor, multiplicity in parts:
        assert not coefficient.derivative("x")
        assert not multiplicity or power < factor.degrees()[FIELD.symbols.index("x")]
