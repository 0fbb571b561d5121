"""One sign of i0 for each line, in the symmetries, the integrands and the integration."""

from fractions import Fraction

import pytest
from reductions import combined, expected, masters_of, table_of
from topologies import TWO_POINT, family_of, topology_of

from air.checks.integration.comparison import compare
from air.family.i0 import line_signs
from air.family.integral import Integral
from air.formats.read.targets import add_targets
from air.store.map_file import integral_from_text

HEAVY = "loop_momenta: [k]\nexternal_momenta: [v]\nkinematics: {v^2: 1}\n"
STATIC = "loop_momenta: [k]\nexternal_momenta: [q, v]\nkinematics: {q^2: t, v^2: 1, q*v: 0}\n"
THREE = f"""{STATIC}families:
  - {{name: A, propagators: [k^2-a, k*v, k*q]}}
  - {{name: B, propagators: [b-k^2, k*v, k*q]}}
  - {{name: C, propagators: [k^2-a, b-(k+q)^2, k*v]}}
"""


def test_a_linear_line_has_the_i0_of_the_first_square_in_every_sector():
    family = family_of(STATIC + "propagators: [k*v, 1-k^2/m2, (k+q)^2]")
    assert line_signs(family) == {0: -1, 1: -1, 2: 1}
    assert line_signs(family, 0b101) == {0: -1, 2: 1}
    assert line_signs(family_of(HEAVY + "propagators: [k^2, k*v-1]\ncuts: [1]")) == {0: 0, 1: 1}


def test_the_parts_of_a_dependent_family_keep_its_i0():
    topology = topology_of(HEAVY + "propagators: [a-k^2, k^2-b, k*v]")
    assert [line_signs(part)[1] for part in topology.families.values()] == [-1, -1]


def test_squares_of_both_signs_beside_a_linear_line_get_a_notice():
    mixed = STATIC + "propagators: [m2-k^2, (k+q)^2, k*v]\n"
    assert "k*v - i0" in topology_of(mixed).notices[0]
    assert not topology_of(mixed + "seeds: {top: [1, 3]}").notices


def test_a_static_line_is_the_same_delta_function_in_all_sectors():
    """1/(k*v + i0) is -i pi delta(k*v) in A and C, and B has the other sign."""
    topology = topology_of(THREE)
    table = table_of(topology, ["A(1,1,0)", "B(1,1,0)", "C(1,0,1)", "C(0,1,1)", "C(2,1,1)"])
    assert table["C(1,0,1)"] == expected(topology, {"A(1,1,0)": "1"})
    assert table["C(0,1,1)"] == expected(topology, {"B(1,1,0)": "-1"})
    relation = {integral_from_text(master): value for master, value in table["C(2,1,1)"].items()}
    assert compare(topology, relation | {Integral("C", (2, 1, 1)): -topology.field.one}).holds


def test_verify_accepts_the_table_of_a_family_with_both_signs(air, tmp_path):
    text = STATIC + "propagators: [k^2-m2, m2-(k+q)^2, k*v]\nseeds: {dots: [0, 1]}"
    (tmp_path / "mixed.yaml").write_text(text)
    air("solve", tmp_path / "mixed.yaml")
    air("verify")


@pytest.mark.parametrize(
    ("keys", "first", "second", "factor"),
    [
        (HEAVY, "[k^2, 2*k*v-w]", "[-k^2, w-2*k*v]", "-1"),
        (HEAVY, "[k^2-m2, 2*k*v-w]", "[1-k^2/m2, 3*w+6*k*v]", "-m2/9"),
        (
            f"loop_momenta: [k]\n{TWO_POINT}",
            "[k^2-a, (k+p)^2], cuts: [1,2]",
            "[a-k^2, -(k+p)^2], cuts: [1,2]",
            "-1",
        ),
    ],
)
def test_a_family_in_another_convention_brings_no_master(keys, first, second, factor):
    """Each line of B is a multiple of that of A, if need be with k reversed."""
    topology = topology_of(
        f"{keys}families: [{{name: A, propagators: {first}}}, {{name: B, propagators: {second}}}]"
    )
    table = table_of(topology, ["A(1,2)", "B(1,2)"])
    assert table["B(1,2)"] == combined(table, expected(topology, {"A(1,2)": factor}))


def test_the_other_i0_is_another_master():
    families = "families: [{name: A, propagators: [k^2, 2*k*v-w]}, {name: B, propagators: [-k^2, 2*k*v-w]}]"
    assert masters_of(topology_of(HEAVY + families)) == ["A(1,1)", "B(1,1)"]


def test_a_square_divided_by_its_mass_is_still_a_square():
    topology = topology_of(f"loop_momenta: [k]\n{TWO_POINT}propagators: [k^2/m2-1, (k+p)^2-m2]")
    assert table_of(topology, ["F(0,1)"])["F(0,1)"] == expected(topology, {"F(1,0)": "1/m2"})


@pytest.mark.parametrize(
    "integrand",
    [
        "FAD[{k,m}] SFAD[{{0, 2 k.v}}]",
        "1/(k^2-m^2)/(2*k.v)",
        "den(m^2-k^2)*den(-2*k.v)",
        "(k.k-m^2)*den(m^2-k^2)*den(k^2-m^2)*den(-2*k.v)*(-1)",
    ],
)
@pytest.mark.parametrize(
    ("lines", "factor"), [("k^2-m^2, 2*k*v", 1), ("m^2-k^2, -2*k*v", 1), ("m^2-k^2, k*v", Fraction(1, 2))]
)
def test_an_integrand_keeps_its_value_in_either_convention(integrand, lines, factor):
    """Each is 1/((k^2 - m^2 + i0) (2 k.v + i0)), if need be with k reversed."""
    problem = add_targets(topology_of(f"{HEAVY}propagators: [{lines}]"), [f"amp: {integrand}"])[0]
    assert problem.definitions[Integral("amp")] == {Integral("F", (1, 1)): problem.field.number(factor)}


def test_a_line_that_divides_an_integral_has_the_i0_of_its_family():
    topology = topology_of(f"{HEAVY}propagators: [m2-k^2, w-2*k*v]")
    problem = add_targets(topology, ["amp: F(1,1)*den(w-2*k.v)*den(k.k-m2)"])[0]
    assert problem.definitions[Integral("amp")] == {Integral("F", (2, 2)): -1}
