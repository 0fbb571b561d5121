"""Degenerate points are reduced anew. The values come from Feynman parameters, and from linear algebra."""

from fractions import Fraction
from random import Random

import pytest
import sympy

import air
from air.jobs import special_points

pytestmark = pytest.mark.filterwarnings("ignore:the family degenerates")

D, PRIME = Fraction(37, 11), 2**31 - 1
BUBBLE = {
    "loop_momenta": ["k"],
    "external_momenta": ["p"],
    "kinematics": {"p^2": "s"},
    "propagators": ["k^2 - m2", "(k+p)^2 - m2"],
}


def residue(value, prime):
    return value.numerator * pow(value.denominator, -1, prime) % prime if prime else value


def indices(row):
    return {master.indices: value for master, value in row.items()}


@pytest.fixture
def pilots(monkeypatch):
    """The loci on which a trace was asked for."""
    loci, trace_of = [], special_points.trace_of
    monkeypatch.setattr(special_points, "trace_of", lambda *given: loci.append(given[0]) or trace_of(*given))
    return loci


@pytest.mark.parametrize(
    ("prime", "shift"), [(None, 0), (PRIME, 0), (PRIME, PRIME), (2**63 - 25, 2**63 - 25)]
)
@pytest.mark.parametrize(
    ("s", "value"), [(0, (D - 2) * (D - 4) / 8 / 9), (12, (D - 2) * (D - 4) / (8 * (D - 5)) / 9)]
)
def test_the_dotted_bubble_is_a_tadpole_at_rest_and_at_threshold(tmp_path, prime, shift, s, value):
    box = air.black_box(BUBBLE, ["F(2,1)"], directory=tmp_path)
    with pytest.warns(UserWarning, match="so it is reduced there"):
        (row,) = box.at({"d": D, "m2": 3, "s": s + shift}, prime).values()
    assert indices(row) == {(1, 0): residue(value, prime)}


def test_a_pole_in_the_dimension_or_in_a_sum_stays_one(tmp_path):
    box = air.black_box(BUBBLE, ["F(2,1)"], directory=tmp_path / "dotted")
    with pytest.raises(air.AirError, match="has d-5 in the denominator"):
        box.at({"d": 5, "m2": 3, "s": 12})
    box = air.black_box(BUBBLE, ["amp = F(1,1)/s"], directory=tmp_path / "sum")
    with pytest.raises(air.AirError, match="has s in the denominator"):
        box.at({"m2": 3, "s": 0})


def test_a_chosen_master_that_becomes_dependent_is_passed_over(tmp_path):
    box = air.black_box(BUBBLE | {"masters": ["F(2,0)", "F(2,1)"]}, ["F(1,1)"], directory=tmp_path)
    (row,) = box.at({"d": D, "m2": 3, "s": 0}).values()
    assert indices(row) == {(2, 0): 1}


def polygon(size):
    """One loop, whose lines have the momenta k, k+r1, k+r2, ... and different masses."""
    legs = range(1, size)
    return {
        "loop_momenta": ["k"],
        "external_momenta": [f"r{i}" for i in legs],
        "kinematics": {f"r{i}*r{j}": f"g{i}{j}" for i in legs for j in legs if i <= j},
        "propagators": ["k^2 - 1", *(f"(k+r{i})^2 - {i + 1}" for i in legs)],
    }


def in_a_plane(size, rng, prime):
    """Return a point with legs in two dimensions, and the sums of lines that are constant there."""
    legs = sympy.Matrix(2, size, lambda _, i: rng.randrange(1, 10**6) if i else 0)
    gram = legs.T * legs
    point = {f"g{i}{j}": residue(int(gram[i, j]), prime) for j in range(size) for i in range(1, j + 1)}
    sums = legs.col_join(sympy.ones(1, size)).nullspace()
    constants = [sum(weights[i] * (gram[i, i] - i - 1) for i in range(size)) for weights in sums]
    return point | {"d": D}, [weights / constant for weights, constant in zip(sums, constants, strict=True)]


@pytest.mark.parametrize("prime", [None, PRIME])
@pytest.mark.parametrize(("size", "count"), [(4, 1), (5, 2)])
def test_with_legs_in_a_plane_no_master_has_over_three_lines(tmp_path, pilots, prime, size, count):
    """A constant sum of lines splits the polygon. The boxes share one trace, and the pentagons do not."""
    lines = [tuple(int(i != j) for i in range(size)) for j in (None, *range(size))]
    box = air.black_box(polygon(size), [air.Integral("F", one) for one in lines], directory=tmp_path)
    for rng in map(Random, range(2)):
        point, sums = in_a_plane(size, rng, prime)
        whole, *pinched = map(indices, box.at(point, prime).values())
        assert {sum(master) for master in whole} == {3}
        for weights in sums:
            for master, value in whole.items():
                total = sum(
                    Fraction(str(w)) * row.get(master, 0) for w, row in zip(weights, pinched, strict=True)
                )
                assert residue(total, prime) == value
    assert len(pilots) == count


def test_several_invariants_may_vanish_at_once(tmp_path):
    """With two light-like legs and no third invariant, the triangle is the tadpole with two dots."""
    topology = polygon(3) | {"propagators": ["k^2 - m2", "(k+r1)^2 - m2", "(k+r2)^2 - m2"]}
    box = air.black_box(topology, ["F(1,1,1)"], directory=tmp_path)
    for m2 in (3, 5):
        (row,) = box.at({"d": D, "m2": m2, "g11": 0, "g12": 0, "g22": 0}).values()
        assert indices(row) == {(1, 0, 0): (D - 2) * (D - 4) / (8 * m2**2)}


def test_the_identities_of_a_sector_that_the_point_pinches_are_not_used(tmp_path, pilots):
    topology = {
        "loop_momenta": ["k"],
        "external_momenta": ["u", "v"],
        "kinematics": {"u^2": 1, "v^2": 1, "u*v": "y"},
        "propagators": ["k^2 - 1", "k*u", "-k*v"],
    }
    box = air.black_box(topology, ["F(1,1,0)"], directory=tmp_path)
    with pytest.warns(UserWarning, match="may vanish or be related"):
        (row,) = box.at({"y": 1}).values()
    assert list(row.values()) == [1]
    assert not pilots
