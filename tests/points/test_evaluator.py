"""A trace at points, against closed forms and against the table that exact arithmetic gives."""

from fractions import Fraction
from itertools import product

import pytest
from reductions import table_of

import air
from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.family.integral import Integral
from air.points.answers import answers
from air.points.evaluator import Evaluator
from air.reduce.request import default_targets
from air.reduce.tracing import trace_of
from air.runtime import Runtime
from air.trace.program import ProgramBuilder
from air.trace.trace import Trace

TARGET, MASTER = Integral("A", (2,)), Integral("A", (1,))


def quotient(top, bottom, symbols=("x", "y")):
    """Return the evaluator of a trace that divides, whatever might cancel."""
    field = Field(symbols)
    builder = ProgramBuilder(field)
    top, bottom = (builder.rational(parse_rational(text, field)) for text in (top, bottom))
    value = builder.dot([(top, builder.inverse(bottom))])
    return Evaluator(Trace.of_rows(builder.build(), {TARGET: {MASTER: value}}), Runtime())


def result(evaluator, prime=None, **point):
    (answer,) = answers(evaluator, [(point, prime)], Runtime())
    return answer.error or str(dict(dict(answer.rows)[TARGET]).get(MASTER, 0))


def at(polynomial, point):
    total = Fraction(0)
    for powers, term in polynomial.terms():
        term = Fraction(int(term))
        for value, power in zip(point.values(), powers, strict=True):
            term *= Fraction(value) ** int(power)
        total += term
    return total


def residue(value, prime):
    return value.numerator * pow(value.denominator, -1, prime) % prime if prime else value


def test_a_division_by_zero_that_cancels_is_answered():
    evaluator = quotient("x^2 - y^2", "(x - y)*(y - 3)")
    assert result(evaluator, x=5, y=5) == "5"
    assert result(evaluator, x=0, y=0) == "0"
    assert result(evaluator, 7, x=4, y=11) == "1"
    assert result(evaluator, 2, x=1, y=0) == "1"
    assert result(quotient("x*y + x^2", "x"), x=0) == "y"
    assert result(quotient("7*x", "7*y"), 7, x=1, y=2) == "4"


@pytest.mark.parametrize("prime", [2**31 - 1, 2**63 - 25])
def test_a_spurious_pole_modulo_a_prime_needs_no_search_for_the_true_ones(prime, monkeypatch):
    monkeypatch.delattr("air.points.evaluator.find_poles")
    evaluator = quotient("x^90 - y^90", "(x - y)*(y - 3)^20")
    assert result(evaluator, prime, x=5, y=5 + prime) == str(residue(Fraction(90 * 5**89, 2**20), prime))


def test_a_true_pole_is_named_by_its_factor():
    evaluator = quotient("x^2 - y^2", "(x - y)*(y - 3)")
    message = "A(2) has a pole: its coefficient of A(1) has y-3 in the denominator"
    assert result(evaluator, x=1, y=3) == result(evaluator, y=3) == result(evaluator, 7, x=1, y=10) == message
    assert result(evaluator, x=-3, y=3) == message  # zero over zero
    assert "has the prime 7 in the denominator" in result(quotient("x", "7*y"), 7, x=1, y=2)
    assert "x has no residue" in result(evaluator, 7, x=Fraction(1, 7), y=2)


def test_a_fraction_takes_as_many_primes_as_it_needs():
    x, y = Fraction(3**200, 7**90), Fraction(-(10**40) - 1, 11)
    assert Fraction(result(quotient("x^5 + 1", "y^9"), x=x, y=y)) == (x**5 + 1) / y**9


@pytest.mark.parametrize("prime", [None, 11, 2**31 - 1, 2**50 - 27, 2**63 - 25])
def test_on_a_grid_full_of_special_points_it_agrees_with_the_exact_table(sunrise, prime):
    problem = air.load(sunrise)
    table = table_of(problem, method="exact")
    evaluator = Evaluator(trace_of(problem, default_targets(problem), Runtime()), Runtime())
    grid = product([2, 4, Fraction(7, 3)], [0, 1], [0, 1, 9, Fraction(-2, 5)])
    points = [dict(zip(("d", "m2", "s"), values, strict=True)) for values in grid]
    assert tuple(points[0]) == problem.field.symbols
    found = list(answers(evaluator, [(point, prime) for point in points], Runtime()))
    for point, answer in zip(points, found, strict=True):
        bottoms = (at(value.denominator, point) for row in table.values() for value in row.values())
        assert bool(answer.error) == (not all(residue(bottom, prime) for bottom in bottoms)), point
        for target, terms in answer.rows:
            values = {
                master: residue(at(value.numerator, point) / at(value.denominator, point), prime)
                for master, value in table[str(target)].items()
            }
            given = {str(master): Fraction(str(text)) for master, text in terms}
            assert given == {master: value for master, value in values.items() if value}
    assert 0 < sum(bool(answer.error) for answer in found) < len(points)
