"""Fermat's spelling of coefficients."""

from random import Random

import pytest
import sympy

from air.algebra.parser import parse_rational
from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.formats.write.fermat import fermat_speller

FIELD = Field.of(["d", "s", "t"])


@pytest.mark.parametrize(
    "text",
    [
        "(d-3)/s",
        "(-d+5)/1409",
        "(d^2-5*d+6)/(22*s^2)",
        "((-4*d^2+20*d-24)*s-11*d^2+66*d-88)/(176*s^3+484*s^2)",
        "(-t+2*d*s^2)/(((d-4)*s)*t^2-s)",
        "-2*s",
    ],
)
def test_the_last_symbol_is_collected_first_and_nothing_is_factored(text):
    assert fermat_speller(["d", "s", "t"])(coefficient_text(parse_rational(text, FIELD))) == text


def test_the_spelling_keeps_the_value():
    random, spelled = Random(1), fermat_speller(["d", "t", "s"])
    point = {"d": sympy.Rational(101, 7), "s": 1009, "t": sympy.Rational(-53, 11)}

    def polynomial():
        terms = (
            f"({random.choice([-2, -1, 1, 3])})*d^{random.randrange(2)}*s^{random.randrange(3)}*t^{k}"
            for k in random.sample(range(3), random.randint(1, 2))
        )
        return f"({'+'.join(terms)})"

    for _ in range(50):
        text = f"{polynomial()}*{polynomial()}/{polynomial()}/{polynomial()}"
        written = spelled(coefficient_text(parse_rational(text, FIELD)))
        assert sympy.sympify(written, point) == sympy.sympify(text, point)


def test_a_denominator_of_billions_of_terms_stays_factored():
    text = "1/(a+b+c+d+e+f+g+h)^100"
    assert fermat_speller(list("dabcefgh"))(text) == text
