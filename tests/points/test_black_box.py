"""The Python call, on the bubble: G(2,1) = (3-d)/s G(1,1) and G(2,2) = (d-3)(d-6)/s^2 G(1,1)."""

from fractions import Fraction

import numpy as np
import pytest
import sympy

import air

G11, G21, G22 = (air.Integral("G", indices) for indices in ((1, 1), (2, 1), (2, 2)))


@pytest.fixture
def black_box(bubble, tmp_path):
    return air.black_box(bubble, ["G(2,1)", "G(1,0)", "G(2,2)"], directory=tmp_path / "out", threads=2)


@pytest.mark.parametrize("prime", [101, 2**31 - 1, 2**50 - 27, 2**63 - 25])
@pytest.mark.parametrize("count", [0, 1, 77])
def test_an_array_of_points_gives_an_array_of_residues(black_box, backend, prime, count):
    points = np.random.default_rng(0).integers(1, prime, (count, 2)) * [-1, 1]
    values = black_box(points, prime)
    assert (black_box.symbols, black_box.columns) == (("d", "s"), ((G21, G11), (G22, G11)))
    assert (values.dtype, values.shape) == (np.uint64, (count, 2))
    assert values.tolist() == [
        [(3 - d) * pow(s, -1, prime) % prime, (d - 3) * (d - 6) * pow(s, -2, prime) % prime]
        for d, s in points.tolist()
    ]


def test_a_pole_is_raised_with_its_row_or_filled(black_box):
    with pytest.raises(
        air.AirError, match=r"row 1 of the points: G\(2,1\) has a pole.* s in the denominator"
    ):
        black_box([[5, 1], [5, 101]], 101)
    assert black_box([[5, 1], [5, 101]], 101, fill=101).tolist() == [[99, 99], [101, 101]]


def test_a_rational_point_gives_fractions_or_expressions(black_box):
    assert black_box.at({"d": "7/2", "s": Fraction(-1, 4)})[G22] == {G11: Fraction(-20)}
    assert sympy.expand(black_box.at({"s": 1})[G21][G11]) == 3 - sympy.Symbol("d")


@pytest.mark.parametrize(
    ("points", "prime", "message"),
    [
        ([[1, 2]], 91, "91 is not a prime"),
        ([[1, 2]], 101.0, "must be an integer"),
        ([[1, 2, 3]], 101, "a column for each of d and s"),
        ([[1, 2], [3]], 101, "must be an integer"),
        (np.ones((1, 2)), 101, "must be integers"),
    ],
)
def test_bad_arguments_are_refused(black_box, points, prime, message):
    with pytest.raises(air.AirError, match=message):
        black_box(points, prime)
