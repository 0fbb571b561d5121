from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from air.algebra.parser import parse_linear, parse_number, parse_rational
from air.algebra.printing import coefficient_text
from air.algebra.rational import Field, Rational
from air.algebra.syntax import normal_text, parse
from air.errors import AirError

FIELD = Field.of(["d", "s", "s12", "E", "lambda"])
D, S = FIELD.symbol("d"), FIELD.symbol("s")

polynomials = st.dictionaries(
    st.tuples(*[st.integers(0, 4)] * 5), st.integers(-(10**30), 10**30).filter(bool), min_size=1, max_size=8
).map(FIELD.ring.from_dict)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", Fraction(1, 2)),
        ("1/2/4", Fraction(1, 8)),
        ("1/2*4", 2),
        ("1-2-3", -4),
        ("2*-3", -6),
        ("-0.12", Fraction(-3, 25)),
        ("1e10 - 10^10", 0),
        ("1.5E-2", Fraction(3, 200)),
        ("2.5*^2", 250),
        (".5 + 1.", Fraction(3, 2)),
        ("007", 7),
    ],
)
def test_numbers_are_exact_and_follow_the_usual_precedence(text: str, value: Fraction) -> None:
    assert parse_number(text) == value
    assert parse_number(normal_text(parse(text))) == value


def test_names_that_other_programs_reserve_are_symbols() -> None:
    assert parse_rational("E^2*lambda", FIELD) == FIELD.symbol("E") ** 2 * FIELD.symbol("lambda")


@given(polynomials, polynomials)
def test_a_printed_coefficient_is_read_back(above, below) -> None:
    value = Rational.of(above, below)
    assert parse_rational(coefficient_text(value), FIELD) == value


def test_a_coefficient_of_thousands_of_terms_and_digits_is_read_back() -> None:
    value = ((D + S - FIELD.symbol("s12") + 1) ** 22 + 10**5000) / (S * (D - 4) ** 3)
    assert parse_rational(coefficient_text(value), FIELD) == value


def test_a_sum_of_calls_is_collected() -> None:
    terms = parse_linear("s*(K(1) - f[2]/d) + K(1) + 3 + 0*K(5)", FIELD, lambda c: (c.name, c.integers()))
    assert terms == {("K", (1,)): S + 1, ("f", (2,)): -S / D, None: 3}


def test_products_without_a_star_are_read_only_on_request() -> None:
    assert normal_text(parse("2 s (d - 4) B(1, 0) G[1]", implicit=True)) == "2*s*(d-4)*B(1,0)*G(1)"
    with pytest.raises(AirError, match=r"\*, is missing before 's' at character 3"):
        parse("2 s")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(s+d", r"\( at character 1 is never closed"),
        ("s+*d", r"unexpected '\*' at character 3"),
        ("s+", "ends too early"),
        ("s13", "unknown symbol 's13'; did you mean s12"),
        ("1/(s-s)", "division by zero"),
        ("s^(1/2)", "not an integer"),
        ("sqrt(s)", "is a function"),
        ("__import__('os')", "unexpected '_'"),
        ("\u03b5", "not ASCII"),
        ("s^(10^10)", "limit of 10,000"),
        ("1e99999", "limit of 10,000"),
        ("(s^9999)^2", "limit of 10,000"),
        ("(9^9999)^9999", "limit of 4,000,000"),
        ("(s+d+E+1)^999", "limit of 4,000,000"),
        ("(s^999-1)*(d^999-1)*(E^999-1)/((s-1)*(d-1)*(E-1))", "limit of 4,000,000"),
        pytest.param("(" * 5000, "limit of 100", id="brackets"),
        pytest.param("-" * 5000, "limit of 100", id="signs"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(text: str, cause: str) -> None:
    with pytest.raises(AirError, match=f"^here: .*{cause}"):
        parse_rational(text, FIELD, "here")
