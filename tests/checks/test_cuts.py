"""Integration over cuts against closed forms."""

from fractions import Fraction
from functools import cache
from math import gamma, pi, sqrt

import pytest
from reductions import expected
from topologies import HEMISPHERE, TWO_POINT, family_of, topology_of

from air.checks.integration.comparison import compare
from air.checks.integration.cuts import Setting, cut_estimates
from air.checks.integration.integrand import NotIntegrableError
from air.family.integral import Integral

DECAY = (
    f"loop_momenta: [k, l]\n{TWO_POINT}propagators: [k^2, l^2, (p-k-l)^2, (p-k)^2, (p-l)^2]\ncuts: [1,2,3]"
)
PAIR = f"loop_momenta: [k]\n{TWO_POINT}propagators: [2*k^2-2, (p-k)^2-1]\ncuts: [1,2]"


cached_family = cache(family_of)


def value(text, indices, d, **values):
    point = {name: Fraction(number) for name, number in (values | {"d": d}).items()}
    setting = Setting(tuple(point.items()), 1)
    return cut_estimates(cached_family(text), Integral("F", indices), setting, point, d)[0].mean()


def test_two_massive_particles_have_the_phase_space_of_their_velocity():
    """The first delta function holds a factor 2."""
    assert value(PAIR, (1, 1), 4, s=9) == pytest.approx(pi / 2 * sqrt(1 - 4 / 9) / 2)


def test_three_massless_particles_have_their_phase_space():
    """In four dimensions this is the known pi^2 s / 8."""
    d = 6.5
    volume = pi ** (d - 2) / 4 * gamma(d / 2 - 1) ** 3 / gamma(3 * d / 2 - 3) / gamma(d - 2)
    assert value(DECAY, (1, 1, 1, 0, 0), d, s=1) == pytest.approx(volume, rel=1e-4)


def test_particles_in_opposite_hemispheres_have_a_value_only_where_they_converge():
    assert value(HEMISPHERE, (1, 1, 1, 1, 2, 1, 1), 5, a=1) == pytest.approx(pi**4 / 2, rel=0.02)
    for indices, d in [((1, 1, 1, 1, 2, 1, 1), 6.4), ((1, 1, 1, 1, 0, 0, 1), 5), ((1, 1, 1, 1, 0, 0, 0), 5)]:
        with pytest.raises(NotIntegrableError):
            value(HEMISPHERE, indices, d, a=1)


def test_a_singularity_that_barely_converges_is_not_integrated():
    """With x = l*m this has the factor x^(d/2-3), whose weight at d = 4.16 lies where no point falls."""
    text = HEMISPHERE.replace("k*n-a, l*m-a, (k+l)*n, k*m", "l*n-a, l*m+k*n+k*m-a, l*m, k*m")
    with pytest.raises(NotIntegrableError):
        value(text, (1, 1, 1, 1, 1, 0, 0), 4.16, a=1)


def test_a_line_that_changes_its_sign_is_not_integrated():
    with pytest.raises(NotIntegrableError, match="not positive"):
        value(DECAY.replace("(p-l)^2]", "(p-l)^2-s/2]"), (1, 1, 1, 0, 1), 6.5, s=1)


@pytest.mark.parametrize(("coefficient", "holds"), [("s/3", True), ("105*s/300", False)])
def test_each_pair_of_three_particles_has_a_third_of_the_mass_squared(coefficient, holds):
    topology = topology_of(DECAY)
    factors = expected(topology, {(1, 1, 1, -1, 0): "-1", (1, 1, 1, 0, 0): coefficient})
    found = compare(topology, {Integral("F", indices): factor for indices, factor in factors.items()})
    assert (found.holds, found.fails) == (holds, not holds)
