"""Partial fractions in all symbols keep the value, add no pole, and depend on the function alone."""

import pytest
import sympy
from hypothesis import given, settings
from random_functions import quotients_over

from air.algebra.multivariate_apart import apart_texts
from air.algebra.parser import parse_rational
from air.algebra.printing import coefficient_text, polynomial_text
from air.algebra.rational import Field, factored
from air.formats.write.listing import plain
from air.formats.write.partial_fractions import fractions

FIELD = Field(("d", "x", "y", "z"))
FACTORS = ["x", "y", "z", "x+y", "x-z", "y+z-1", "x*y-z", "x^2+y^2+1", "d-4", "3*d-10", "d*x-4*y", "2", "7"]
quotients = quotients_over(FACTORS)


def apart(text, field=FIELD):
    return apart_texts([coefficient_text(parse_rational(text, field))], field.symbols)[0]


@settings(max_examples=150)
@given(quotients)
def test_a_function_goes_to_partial_fractions_and_back(quotient):
    value, text = parse_rational(quotient, FIELD), apart(quotient)
    parts = fractions(text)
    assert parse_rational(text, FIELD) == value == parse_rational(plain(parts), FIELD)
    allowed = {polynomial_text(factor): power for factor, power in factored(value.denominator)[1]}
    assert all(-power <= allowed[base] for part in parts for base, power in part.powers)
    assert apart(quotient) == text, "other primes gave another text"


@settings(max_examples=60)
@given(quotients)
def test_no_fraction_has_more_poles_in_the_invariants_than_there_are_invariants(quotient):
    linear = quotient.replace("x*y-z", "x-y").replace("x^2+y^2+1", "x+1").replace("d*x-4*y", "x-4*y")
    assert all(sum("d" not in base for base, _ in part.powers) <= 3 for part in fractions(apart(linear)))


@pytest.mark.parametrize("text", ["(x^5+2)/((x-1)^3*(2*x+3)*x)", "1/((x^2+1)*(x-2)^2)", "(x^3-7)/(6*x)"])
def test_in_one_symbol_the_fractions_are_sympys(text):
    ours = {sympy.sympify(plain([part])) for part in fractions(apart(text, Field(("x",))))}
    theirs = sympy.apart(sympy.sympify(text)).as_ordered_terms()

    def poles(terms):
        return {sympy.cancel(term) for term in terms if sympy.denom(sympy.together(term)).free_symbols}

    assert poles(ours) == poles(theirs)


def test_a_factor_that_mixes_d_with_the_kinematics_stays_under_the_whole_sum():
    assert apart("(x+y)/(x*y*(d*x-4*y))") == "(1/x+1/y)/(d*x-4*y)"


def test_the_example_of_heller_and_von_manteuffel_gets_no_spurious_pole():
    """Partial fractions in x first would bring in 1/y: arXiv:2101.08283."""
    parts = fractions(apart("1/((x+y)*(x-y))"))
    assert {base for part in parts for base, _ in part.powers} == {"x+y", "x-y"}
