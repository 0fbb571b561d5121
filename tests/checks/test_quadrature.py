"""Integration over Feynman parameters against closed forms."""

from fractions import Fraction
from math import gamma, pi, prod, sqrt

import pytest
from reductions import expected
from topologies import TWO_POINT, family_of, topology_of

from air.checks.integration.comparison import compare
from air.checks.integration.integrand import integrand
from air.checks.integration.quadrature import estimates
from air.family.integral import Integral

D = 3.3
BUBBLE = f"loop_momenta: [k]\n{TWO_POINT}propagators: [k^2, (k+p)^2]"


def value(text, indices, **point):
    point = {"d": Fraction("3.3")} | {name: Fraction(number) for name, number in point.items()}
    return estimates(integrand(family_of(text), Integral("F", indices), point, point["d"]))[0].mean()


def sunrise(*powers):
    """A massless sunrise of any number of loops, at p^2 = -1, with Euclidean lines."""
    loops = len(powers) - 1
    lines = prod(gamma(D / 2 - a) / gamma(a) for a in powers)
    return lines * gamma(sum(powers) - loops * D / 2) / gamma((loops + 1) * D / 2 - sum(powers))


@pytest.mark.parametrize("powers", [(1, 1), (2, 1), (3, 2)])
def test_bubbles_are_continued_past_their_divergences(powers) -> None:
    assert value(BUBBLE, powers, s=-1) == pytest.approx((-1) ** sum(powers) * sunrise(*powers), rel=1e-4)


def test_a_dotted_sunrise_has_its_closed_form() -> None:
    text = f"loop_momenta: [k, l]\n{TWO_POINT}propagators: [-k^2, -l^2, -(k+l+p)^2]"
    assert value(text, (2, 1, 1, 0, 0), s=-1) == pytest.approx(sunrise(2, 1, 1), rel=1e-3)


def test_a_numerator_is_a_derivative() -> None:
    """(k+p)^2 averages to k^2 + s, and k^2 to m2."""
    text = f"loop_momenta: [k]\n{TWO_POINT}propagators: [m2-k^2, (k+p)^2]"
    assert value(text, (1, -1), s=-3, m2=1) == pytest.approx(-2 * gamma(1 - D / 2))


def test_a_static_line_leaves_half_a_delta_function() -> None:
    text = "loop_momenta: [k]\nexternal_momenta: [v]\nkinematics: {v^2: 1}\npropagators: [1-k^2, -k*v]"
    assert value(text, (1, 1)) == pytest.approx(sqrt(pi) * gamma(1 - (D - 1) / 2), rel=1e-4)


@pytest.mark.parametrize(("coefficient", "holds"), [("(d-3)/s", True), ("101*(d-3)/(100*s)", False)])
def test_a_relation_that_is_off_by_a_hundredth_fails(coefficient, holds) -> None:
    topology = topology_of(BUBBLE)
    factors = expected(topology, {(2, 1): "1", (1, 1): coefficient})
    found = compare(topology, {Integral("F", indices): factor for indices, factor in factors.items()})
    assert (found.holds, found.fails) == (holds, not holds)
