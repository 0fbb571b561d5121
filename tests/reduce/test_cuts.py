"""Cuts that leave momenta unbounded, pinch a line, or share an energy."""

import pytest
from reductions import masters_of, table_of
from topologies import DOUBLE_BOX, HEMISPHERE, TWO_POINT, topology_of

from air.errors import AirError

LIGHT_CONE = "external_momenta: [n, m]\nkinematics: {n^2: 0, m^2: 0, n*m: 2}\n"
HEAVY = "external_momenta: [v, n]\nkinematics: {v^2: 1, n^2: 0, n*v: 1}\n"


def two_loops(kinematics, lines, cuts):
    return f"loop_momenta: [k, l]\n{kinematics}propagators: [{lines}]\ncuts: [{cuts}]\n"


@pytest.mark.parametrize(
    "text",
    [
        HEMISPHERE,
        two_loops(LIGHT_CONE, "k^2, l^2, (k+n)^2-a, (l+m)^2-a, (l+n)^2+a, (k+m)^2, (k+l)^2", "1,2,3,4"),
        two_loops(LIGHT_CONE, "k^2, l^2, (k+n+m)^2-4-a, (l+m)^2-a, (l+n)^2, (k+m)^2, (k+l)^2", "1,2,3,4"),
        two_loops(LIGHT_CONE, "k^2, (l-k)^2, k*n-a, (l-k)*m-a, l*n, k*m, l^2", "1,2,3,4"),
        two_loops(HEAVY, "-k^2, -l^2, k*n-a, 2*l*v-l*n-a, (k+l)*n, 2*k*v-k*n, -(k+l)^2", "1,2,3,4"),
    ],
)
def test_transverse_momenta_that_scale_against_each_other_are_refused(text):
    """The first is pi^4/2 at d = 5 and a = 1, and the others have its region. The identities give 0."""
    with pytest.raises(AirError, match=r"not defined.*on the cuts.*regulators"):
        table_of(topology_of(text), ["F(1,1,1,1,2,1,1)"])


def test_a_massless_particle_is_a_light_like_direction_for_a_massive_one():
    """The integral is positive and converges at d = 5.5, and the identities give 0."""
    text = two_loops(HEAVY, "k^2-m2, l^2, (k+l)^2-m2, k*v, l*v+w", "1,2")
    with pytest.raises(AirError, match=r"not defined.*on the cuts"):
        table_of(topology_of(text), ["F(1,1,1,3,3)"])


def test_a_regulator_is_the_way_out_of_unbounded_cuts():
    topology = topology_of(HEMISPHERE + "regulators: {6: eta}")
    assert table_of(topology, ["F(1,1,1,1,2,1,1)"])["F(1,1,1,1,2,1,1)"]


@pytest.mark.parametrize(
    ("lines", "cuts"),
    [
        ("k^2-m2, k^2-m2, (k+p)^2-m2", "1, 3"),
        ("k^2-m2, k^2-m2, (k+p)^2-m2", "2, 3"),
        ("2*m2-2*k^2, (k+p)^2-m2, k^2-m2", "2, 3"),
        ("(k+p)^2-m2, k^2-m2, 2*k*p+s", "2, 3"),
        ("2*k*p+s, k^2-m2, (k+p)^2-m2", "2, 3"),
    ],
)
def test_a_line_that_vanishes_on_the_cuts_is_refused_in_any_order(lines, cuts):
    topology = topology_of(f"loop_momenta: [k]\n{TWO_POINT}propagators: [{lines}]\ncuts: [{cuts}]")
    with pytest.raises(AirError, match=r"pinch the contour.*vanishes on the cuts"):
        table_of(topology, ["F(1,1,1)"])


@pytest.mark.parametrize(
    ("text", "is_undecided"),
    [
        (two_loops(TWO_POINT, "k^2, l^2, (p-k-l)^2, (p-k)^2, (p-l)^2", "1,2,3"), False),
        (two_loops(LIGHT_CONE, "k^2, l^2, (k+l)*(n+m)-w, k*n, l*m, (k+l)*n, (k+l)^2", "1,2,3"), False),
        (two_loops(LIGHT_CONE, "k^2, l^2, (k+l)*n-a, (k+l)*m-b, k*n, l*m, (k+l)^2", "1,2,3,4"), False),
        (two_loops(LIGHT_CONE, "k^2, k*(n+m)-w, l^2, (k+l)^2, l*n, -(k+l)*m, k*n", "1,2"), False),
        (two_loops(HEAVY, "k^2, l^2, (k+l)*n-w, k*v, (k+l)*v, k*n, (k+l)^2", "1,2,3"), True),
        (two_loops(LIGHT_CONE, "k^2, l^2, (k-l)*(n+m)-w, (k+l)*(n+m)+w", "1,2,3"), True),
        (two_loops(LIGHT_CONE, "k^2, l^2, k*n-a, l*n-b, (k+l)*m+w, k*m+w, (k+l)^2", "1,2,3,4"), True),
        (two_loops("", "k^2, l^2, (k+l)^2-m2", "1,2,3"), True),
        (DOUBLE_BOX + "cuts: [2, 4, 6, 7]\nseeds: {top: [1, 2, 3, 4, 5, 6, 7]}", True),
    ],
)
def test_usual_cuts_are_reduced_and_only_unbounded_ones_get_a_notice(text, is_undecided):
    topology = topology_of(text)
    (family,) = topology.families.values()
    corner = f"{family.name}({','.join(str(family.top >> k & 1) for k in range(family.size))})"
    assert table_of(topology, [corner])[corner]
    assert any("unbounded" in notice for notice in topology.notices) == is_undecided


@pytest.mark.parametrize(
    ("legs", "fixed"), [("0, (p+q)^2: s", {"s": -1}), ("0, (p+q)^2: -1", {}), ("1, (p+q)^2: s", {"s": -3})]
)
def test_a_phase_space_keeps_the_two_masters_of_the_sunrise_at_a_euclidean_point(legs, fixed):
    kinematics = f"external_momenta: [p, q]\nkinematics: {{p^2: 0, q^2: {legs}}}\n"
    text = two_loops(kinematics, "k^2-m2, l^2-m2, (p+q-k-l)^2-m2", "1,2,3")
    assert len(masters_of(topology_of(text, **fixed))) == 2


@pytest.mark.parametrize(
    ("lines", "masters"),
    [
        ("k^2, l^2, (k+l)*v-w, k*n-x, l*n-x", 3),
        ("k^2, (l-k)^2, l*v-w, k*n-x, (l-k)*n-x", 3),
        ("(k-l)^2, l^2, w-k*v, (k-l)*n-x, l*n-x", 3),
    ],
)
def test_two_particles_that_share_an_energy_are_exchanged_in_any_routing(lines, masters):
    assert len(masters_of(topology_of(two_loops(HEAVY, lines, "1,2,3")))) == masters


@pytest.mark.parametrize(
    "lines", ["k^2, l^2, (k-l)*v-w, k*n+x, x-l*n", "k^2, (k+l)^2, l*v-w, k*n+x, x-(k+l)*n"]
)
def test_a_particle_that_comes_in_is_not_exchanged_with_one_that_goes_out(lines):
    table = table_of(topology_of(two_loops(HEAVY, lines, "1,2,3")), ["F(1,1,1,1,0)", "F(1,1,1,0,1)"])
    first, second = table.values()
    assert first != second
