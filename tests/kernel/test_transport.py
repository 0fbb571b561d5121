"""The kernel's floating-point Taylor series, against closed forms in FLINT's balls."""

import pytest
from flint import acb, acb_poly, ctx

from air.masters.values.series import Equations
from air.masters.values.transport import transported


@pytest.mark.parametrize("bits", [60, 108, 161, 270, 400, 1500])
def test_a_power_and_its_integral_keep_their_digits_at_any_scale(bits):
    """x f' = a f and g' = c f, so f = x^a and g = c x^(a+1) / (a+1)."""
    with ctx.workprec(bits):
        a, c = acb(-1, 2) / 3, -(acb(10) ** 70)
        blocks = [
            Equations([0], acb_poly([0, 1]), [{0: acb_poly([a])}]),
            Equations([1], acb_poly([1]), [{0: acb_poly([c])}]),
        ]
        points = [acb(3, -4) * acb(2) ** -200 * acb(0.75) ** k for k in range(6)]
        start, end = ({0: x**a, 1: c * x ** (a + 1) / (a + 1)} for x in (points[0], points[-1]))
        (found,) = transported(blocks, start, [(points, bits // 2 + 8)])
        assert all(abs(found[k] / end[k] - 1).mid() < acb(2).real ** (14 - bits) for k in end)
