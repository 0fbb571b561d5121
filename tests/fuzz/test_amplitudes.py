"""A few of the random amplitudes of amplitudes.py, and the signs that have to be refused."""

import pytest
from fuzz.amplitudes import check, topology

import air
from air.formats.read.targets import add_targets

EIKONAL = topology(["k"], [("k", "m")], [("k", "0")], 1, [0, 1])


def test_an_amplitude_keeps_its_value_however_it_is_spelled():
    assert sum(map(check, range(12))) >= 32


@pytest.mark.parametrize(
    ("denominator", "factor"),
    [
        ("2*k.v*(d-3)", "1"),
        ("-2*k.v*(d-3)", "1"),
        ("-2*(d-3)*k.v", "-1"),
        ("(3-d)*2*k*v", "-1"),
        ("(d-3)*-2*k*v", "1"),
    ],
)
def test_a_sign_belongs_to_the_factor_after_it(denominator, factor):
    # Under k -> -k the line -2*k.v + i0 is 2*k.v + i0, with no sign in front.
    texts = [f"amp = FAD[{{k,m}}]/({denominator})", f"expected = {factor}*F(1,1)/(d-3)"]
    amplitude, expected = add_targets(air.load(EIKONAL), texts)[0].definitions.values()
    assert amplitude == expected


@pytest.mark.parametrize("denominator", ["-s*k.v", "(-2)*k.v"])
def test_a_sign_that_may_belong_to_either_is_refused(denominator):
    with pytest.raises(air.AirError, match="unclear whether the minus sign"):
        add_targets(air.load(EIKONAL), [f"amp = FAD[{{k,m}}]/({denominator})"])
