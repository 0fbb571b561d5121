"""Families with linear lines and cuts, where an identity or a map may fail to hold."""

from fractions import Fraction
from pathlib import Path

import pytest
from reductions import expected, masters_of, table_of
from topologies import topology_of

from air.checks.integration.integrand import integrand
from air.checks.integration.quadrature import estimates
from air.errors import AirError
from air.family.vectors import value_at
from air.store.map_file import integral_from_text

ONE_LOOP = "loop_momenta: [k]\n"
TADPOLE = f"name: T\n{ONE_LOOP}external_momenta: [n]\nkinematics: {{n^2: 0}}\npropagators: [k^2-m2, k*n]\n"
VERTEX = """
name: H
loop_momenta: [k, l]
external_momenta: [p1, p2]
kinematics: {p1^2: 0, p2^2: 0, (p1+p2)^2: s}
propagators: [k^2-m2, (k+p1)^2-m2, (k+p1+p2)^2-m2, l^2-m2, (l+p1+p2)^2-m2, (k-l)^2, l*p1]
"""
TWO_VELOCITIES = "external_momenta: [u, v]\nkinematics: {u^2: 1, v^2: 1, u*v: y}\n"
CUSP = f"name: B\n{ONE_LOOP}{TWO_VELOCITIES}propagators: [k^2-m2, k*u, -k*v]\n"
GRAVITY = """
name: P
loop_momenta: [l1, l2]
external_momenta: [u1, u2, q]
kinematics: {u1^2: 1, u2^2: 1, u1*u2: y, u1*q: 0, u2*q: 0, q^2: -1}
propagators: [l1*u1, l2*u2, l1*u2, l2*u1, (l1+l2-q)^2, l1^2, l2^2, (l1-q)^2, (l2-q)^2]
cuts: [1, 2]
"""
COLLINEAR = f"""
name: T
{ONE_LOOP}external_momenta: [p, n]
kinematics: {{p^2: s, n^2: 0, p*n: x}}
propagators: [k^2-m2, (k+p)^2-m2, k*n]
"""
STATIC = f"{ONE_LOOP}external_momenta: [v, p]\nkinematics: {{v^2: 1, p^2: s, v*p: 0}}\n"


def assert_row(text, target, terms, **fixed) -> None:
    topology = topology_of(text, **fixed)
    assert table_of(topology, [target])[target] == expected(topology, terms)


def test_a_tadpole_does_not_vanish_beside_a_light_like_numerator() -> None:
    """The tadpole is proportional to m2^(d/2-1), and a dot is the derivative in m2."""
    assert_row(TADPOLE, "T(2,0)", {"T(1,0)": "(d-2)/(2*m2)"})


def test_a_bubble_does_not_vanish_beside_a_transverse_light_like_numerator() -> None:
    text = f"{ONE_LOOP}external_momenta: [q, n]\nkinematics: {{q^2: s, n^2: 0, q*n: 0}}\n"
    assert_row(text + "propagators: [k^2, (k+q)^2, k*n]", "F(2,1,0)", {"F(1,1,0)": "(3-d)/s"})


@pytest.mark.parametrize(("target", "value"), [("H(2,0,0,2,0,0,0)", 1.447339), ("H(2,0,1,1,1,0,0)", -0.742)])
def test_a_vertex_with_a_light_like_numerator_has_its_integrated_values(target, value) -> None:
    """The values, at d = -0.7, s = -1 and m2 = 1, come from an independent integration."""
    topology, point = topology_of(VERTEX), {"d": Fraction("-0.7"), "s": Fraction(-1), "m2": Fraction(1)}
    row = table_of(topology, [target])[target]
    assert row == table_of(topology_of(VERTEX + "seeds: {top: [1,2,3,4,5,6]}"), [target])[target]
    masters = [integrand(topology.families["H"], integral_from_text(one), point, point["d"]) for one in row]
    terms = zip(row.values(), masters, strict=True)
    total = sum(value_at(factor, point) * estimates(master)[0].mean() for factor, master in terms)
    assert total == pytest.approx(value, rel=1e-3)


def test_the_static_limit_keeps_an_integral_that_holds_one_velocity() -> None:
    """With one static line, the integral is the tadpole of d-1 dimensions."""
    assert_row(CUSP, "B(2,1,0)", {"B(1,1,0)": "(d-3)/(2*m2)"}, y=1)


def test_the_static_limit_of_a_cut_sunrise_is_the_sunrise_of_one_dimension_less() -> None:
    """The ratio is that of the Gamma functions of a massless sunrise in d-1 dimensions."""
    text = GRAVITY + "seeds: {top: [1,2,3,4,5,6,7]}"
    assert_row(text, "P(1,1,0,0,2,1,1,0,0)", {"P(1,1,0,0,1,1,1,0,0)": "(d-4)*(3*d-11)/(d-5)"}, y=1)


@pytest.mark.parametrize(
    ("lines", "cuts", "target"),
    [
        ("k*v, l*v, (k-l)*v, (l-k)*v, k^2-1, l^2-1, (k-l)^2", "", "F(0,0,1,1,1,1,0)"),
        ("(k-l)*v, (l-k)*v, k*v, l*v, k^2-1, l^2-1, (k-l)^2", "", "F(1,1,0,0,1,1,0)"),
        ("k*v, l*v, (k-l)*v, k^2-1, l^2-1, (k-l)^2-1", "1", "F(1,1,1,1,1,0)"),
        ("-k*v, l*v, (k-l)*v, k^2-1, l^2-1, (k-l)^2-1", "1", "F(1,1,1,1,1,0)"),
    ],
)
def test_a_pinch_is_refused_however_it_is_written(lines, cuts, target) -> None:
    text = "loop_momenta: [k, l]\nexternal_momenta: [v]\nkinematics: {v^2: 1}\n"
    with pytest.raises(AirError, match="pinch the contour"):
        table_of(topology_of(f"{text}propagators: [{lines}]\ncuts: [{cuts}]"), [target])


def test_a_pinch_is_refused_where_a_fixed_value_makes_it() -> None:
    assert table_of(topology_of(CUSP, y=2), ["B(1,1,1)"])
    with pytest.raises(AirError, match=r"B\(1,1,1\) is not defined.*lines 2 and 3 pinch"):
        table_of(topology_of(CUSP, y=1), ["B(1,1,1)"])


def test_a_light_cone_divergence_is_refused_with_its_way_out() -> None:
    with pytest.raises(AirError, match=r"T\(1,1,1\) is not defined.*regulators: \{3: eta\}"):
        table_of(topology_of(COLLINEAR), ["T(1,1,1)"])


def test_a_regulated_light_like_line_takes_the_momentum_of_a_tadpole() -> None:
    """Any function of k*n comes out of a tadpole at its centre: k = -p, or k = 0 where it has no scale."""
    text = COLLINEAR + "regulators: {3: eta}"
    assert_row(text, "T(0,2,2)", {"T(0,1,0)": "(d-2)/(2*m2*x^2)"})
    assert_row(text, "T(0,1,-1)", {"T(0,1,0)": "-x"})
    assert_row(text, "T(1,0,0)", {})


def test_a_regulator_enters_as_a_power_does() -> None:
    """A bubble with the powers a and b has Gamma(d/2-a) Gamma(a+b-d/2) / (Gamma(a) Gamma(d-a-b))."""
    text = f"{ONE_LOOP}external_momenta: [p]\nkinematics: {{p^2: s}}\npropagators: [k^2, (k+p)^2]\n"
    topology = topology_of(text + "regulators: {1: eta}")
    table = table_of(topology, ["F(2,1)", "F(1,1)", "F(1,2)"])
    ((master, plain),) = table["F(1,1)"].items()
    first, second = expected(
        topology, {1: "(d-3-eta)/(s*(1+eta)*(d/2-2-eta))", 2: "(d-3-eta)/(s*(d/2-2))"}
    ).values()
    (shared,) = expected(topology, {0: "2+eta-d/2"}).values()
    assert table["F(2,1)"] == {master: plain * shared * first}
    assert table["F(1,2)"] == {master: plain * shared * second}


def test_regulators_that_cancel_do_not_regulate() -> None:
    text = f"{ONE_LOOP}external_momenta: [n, m]\nkinematics: {{n^2: 0, m^2: 0, n*m: 2}}\n"
    text += "propagators: [k^2-1, k*n, k*m]\n"
    with pytest.raises(AirError, match="different regulators"):
        table_of(topology_of(text + "regulators: {2: eta, 3: eta}"), ["F(1,1,1)"])
    assert_row(text + "regulators: {2: eta}", "F(1,1,1)", {})


def test_a_numerator_says_nothing_about_the_i0_of_a_line() -> None:
    """1/(k*v + i0) is -i pi delta(k*v) here, so flipping the signs of the square and of i0 keeps it."""
    families = "families: [{name: A, propagators: [%s, k*v, -(k+p)^2]}, {name: B, propagators: [1-k^2, k*v]}]"
    for square in ("k^2-1", "1-k^2"):
        topology = topology_of(STATIC + families % square)
        row = table_of(topology, ["A(1,1,0)", "B(1,1,0)"])["B(1,1,0)"]
        assert list(row.values()) == [topology.field.one]
    assert list(row) == ["A(1,1,0)"]


@pytest.mark.parametrize(("square", "masters"), [("-1", 2), ("9", 1)])
def test_only_a_time_like_total_lets_cut_lines_be_exchanged(square, masters) -> None:
    """At q^2 = -1 the two integrals are as 2.214 to -4.069 in three dimensions."""
    topology = topology_of(f"""
{ONE_LOOP}external_momenta: [q, p]
kinematics: {{q^2: {square}, p^2: {"1" if square == "-1" else "-1"}, p*q: 0}}
families:
  - {{name: A, cuts: [1, 2], propagators: [k^2-1, (k+q)^2-1, k*p+1/2]}}
  - {{name: B, cuts: [1, 2], propagators: [k^2-1, (k+q)^2-1, -k*p+1/2]}}
""")
    table = table_of(topology, ["A(1,1,1)", "B(1,1,1)"])
    assert len({master for row in table.values() for master in row}) == masters


def test_linear_cuts_leave_no_redundant_master() -> None:
    """B is A with the velocities exchanged, and three of ten masters of P are odd under a reflection."""
    soft = f"""
loop_momenta: [k1, k2]
{TWO_VELOCITIES}families:
  - {{name: A, cuts: [1,2,3], propagators: [k1^2, k2^2, w-(k1+k2)*(u+v), k1*u, (k1+k2)*u]}}
  - {{name: B, cuts: [1,2,3], propagators: [k1^2, k2^2, w-(k1+k2)*(u+v), k1*v, (k1+k2)*v]}}
"""
    assert [master[0] for master in masters_of(topology_of(soft))] == ["A"] * 4
    assert len(masters_of(topology_of(GRAVITY + "seeds: {top: [1,2,5,6,7,8,9]}"))) == 7


def test_static_cuts_leave_the_two_masters_of_a_massless_propagator() -> None:
    text = """
loop_momenta: [k, l]
external_momenta: [u, q]
kinematics: {u^2: 1, u*q: 0, q^2: -1}
propagators: [k*u, l*u, k^2, l^2, (k+q)^2, (l+q)^2, (k-l)^2]
cuts: [1, 2]
"""
    assert len(masters_of(topology_of(text))) == 2
    assert len(masters_of(topology_of(text), prefer="dots")) == 2


def test_every_command_leaves_out_a_sector_that_is_not_regulated(air) -> None:
    Path("topology.yaml").write_text(TADPOLE + "seeds: {dots: [0, 1]}")
    for command, line in [
        ("masters", "T(1,0)"),
        ("deq", "d/dm2 T(1,0) = ((d-2)/(2*m2))*T(1,0)"),
        ("shift", "T(1,0) at d-2 = ((-d+2)/(2*m2))*T(1,0)"),
        ("seedgen", "2 seeds in seeds.map"),
    ]:
        result = air(command)
        assert line in result.stdout.splitlines()
        assert "are left out" in result.stderr
    air("reduce")
    air("tidy")
    assert air("show", "T(2,0)").stdout == "((d-2)/(2*m2))*T(1,0)\n"
    assert "was never reduced" in air("show", "T(1,1)", code=1).stderr


def test_every_command_warns_that_a_finite_integral_may_vanish_at_an_integer_dimension(air) -> None:
    Path("topology.yaml").write_text(f"name: T\n{ONE_LOOP}propagators: [k^2-m2]\ntargets: ['T(3)', 'T(2)']")
    afresh = [(command, "--set", "d=4") for command in ("masters", "deq", "solve")]
    for command in (*afresh, ("masters",), ("deq",), ("show", "T(3)"), ("export", "--format", "json")):
        assert "also for finite integrals" in air(*command).stderr
    assert air("verify", code=1).stdout.startswith("T(3): it is reduced to 0, but integration")
