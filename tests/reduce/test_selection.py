"""The pilot finds the masters of the literature, and no false one."""

from dataclasses import replace
from pathlib import Path

import pytest
import sympy
from reductions import expected, masters_of, table_of
from topologies import BOX, DOUBLE_BOX, TWO_POINT, topology_of

from air.family.integral import Integral
from air.formats.read.topology import load_topology
from air.reduce.pilot.selection import DependentMastersError, select
from air.reduce.request import default_targets
from air.runtime import Runtime
from air.runtime.progress import Progress

PROBLEMS = Path(__file__).parents[2] / "benchmarks" / "problems"
PENTAGON = """
name: V
loop_momenta: [k]
external_momenta: [p1, p2, p3, p4]
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, p4^2: 0, (p1+p2+p3+p4)^2: 0, (p1+p2)^2: s12, (p2+p3)^2: s23,
  (p3+p4)^2: s34, (p1+p2+p3)^2: s45, (p2+p3+p4)^2: s51}
propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k+p1+p2+p3)^2, (k+p1+p2+p3+p4)^2]
"""
KITE = f"loop_momenta: [k, l]\n{TWO_POINT}propagators: [k^2, l^2, (k+p)^2, (l+p)^2, (k-l)^2]\n"
CROSSED_VERTEX = """
loop_momenta: [k, l]
external_momenta: [p, q]
kinematics: {p^2: 0, q^2: 0, (p+q)^2: s}
propagators: [(k+p)^2, (k-q)^2, (l+p)^2, (k-l-q)^2, l^2, (k-l)^2]
"""
PLANAR = DOUBLE_BOX + "seeds: {top: [1, 2, 3, 4, 5, 6, 7]}"


def test_the_box_has_the_three_masters_of_the_paper() -> None:
    assert set(masters_of(topology_of(BOX))) == {"B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)"}


def test_the_pentagon_has_five_bubbles_five_boxes_and_itself() -> None:
    assert [master.count("1") for master in masters_of(topology_of(PENTAGON))] == [2] * 5 + [4] * 5 + [5]


@pytest.mark.parametrize("prefer", ["numerators", "dots"])
@pytest.mark.parametrize(("text", "count"), [(KITE, 3), (PLANAR, 12)], ids=["kite", "double box"])
def test_identities_alone_leave_the_known_number_of_masters(text: str, count: int, prefer: str) -> None:
    assert len(masters_of(topology_of(text).altered(symmetries=False), prefer=prefer)) == count


@pytest.mark.parametrize(
    ("name", "count"), [("crossed_box", 16), ("heavy_double_box", 26), ("box1l", 8), ("diamond2l", 15)]
)
def test_a_benchmark_has_the_masters_that_plain_laporta_finds_on_wider_seeds(name: str, count: int) -> None:
    """On seeds no wider than the targets it finds 27, 28 and 12 for the first three."""
    assert len(masters_of(load_topology(PROBLEMS / f"{name}.yaml").altered(symmetries=False))) == count


def test_the_crossed_form_factor_has_three_masters() -> None:
    """A sunrise, a triangle with a bubble, and itself: hep-ph/0507061."""
    assert [master.count("1") for master in masters_of(topology_of(CROSSED_VERTEX))] == [3, 4, 6]


@pytest.mark.parametrize(("prefer", "sizes"), [("numerators", (0, 1)), ("dots", (1, 0))])
def test_the_second_double_box_is_of_the_preferred_kind(prefer: str, sizes: tuple[int, int]) -> None:
    target = Integral("P", (2, 1, 1, 1, 1, 1, 1, 0, -2))
    *_, first, second = select(replace(topology_of(PLANAR), prefer=prefer), [target], Runtime()).masters
    assert first.indices == (1, 1, 1, 1, 1, 1, 1, 0, 0)
    assert (second.sector, second.dots, second.rank) == (first.sector, *sizes)


@pytest.mark.parametrize("seeds", ["seeds: {top: [1, 2]}", ""])
def test_masters_that_only_a_higher_sector_relates_are_one(seeds: str) -> None:
    """The two tadpoles are equal, and at p^2 = 0 the identities of the bubble show it without a symmetry."""
    topology = topology_of(
        "loop_momenta: [k]\nexternal_momenta: [p]\nkinematics: {p^2: 0}\nsymmetries: false\n"
        f"propagators: [k^2 - m2, (k+p)^2 - m2]\n{seeds}"
    )
    table = table_of(topology, ["F(1,0)", "F(0,1)"])
    assert table["F(0,1)"] == table["F(1,0)"] == expected(topology, {"F(1,0)": "1"})


@pytest.mark.parametrize("prefer", ["numerators", "dots"])
def test_a_vertex_whose_gram_determinant_vanishes_has_no_false_master(prefer: str) -> None:
    """With p^2 = p.q = 0 its five-line integrals reduce only by seeds that are two steps wider."""
    topology = topology_of(
        "loop_momenta: [k, l]\nexternal_momenta: [p, q]\nkinematics: {p^2: 0, q^2: m2, (p+q)^2: m2}\n"
        "propagators: [(k+p)^2-m2, (k-q)^2, (l+p)^2-m2, (k-l-q)^2-4*m2, l^2-m2, (k-l)^2-4*m2, k^2]\n"
        "symmetries: false\nseeds: {top: [1, 2, 3, 4, 5], numerators: [0, 1], dots: [0, 1]}"
    )
    selection = select(replace(topology, prefer=prefer), default_targets(topology), Runtime())
    assert max(master.sector.lines.bit_count() for master in selection.basis) == 4
    assert len(selection.basis) == 9


@pytest.mark.parametrize("shift", [-8, -3, -1, 0, 2, 7])
def test_a_recurrence_leaves_one_master_wherever_it_is_centred(shift: int) -> None:
    topology = topology_of(f"templates: ['G(n+({shift})+1) - x*G(n+({shift}))']")
    table = table_of(topology, ["G(0)", "G(1)", "G(12)", "G(-12)"])
    assert table == {f"G({n})": expected(topology, {"G(0)": f"x^({n})"}) for n in (0, 1, 12, -12)}


def test_a_recurrence_far_below_its_seed_keeps_its_coefficients() -> None:
    topology = topology_of("templates: ['G(n-6) - (n+x)^2*G(n-7)']")
    assert table_of(topology, ["G(1)"]) == {"G(1)": expected(topology, {"G(0)": "(7+x)^2"})}


def test_a_recurrence_of_fifth_order_leaves_five_masters() -> None:
    topology = topology_of("templates: ['G(n+5) - x*G(n)']")
    table = table_of(topology, [f"G({n})" for n in range(-9, 10)])
    assert len({master for row in table.values() for master in row}) == 5


def tadpole_with_numerators(a: int, b: int) -> sympy.Expr:
    """The average of (2*k.p)^a (2*k.q)^b over the directions of k, where p^2 = q^2 = 0 and k^2 = m2."""
    d, m2, s = sympy.symbols("d m2 s")
    return sympy.factorial(a) * (s * m2) ** a / sympy.rf(d / 2, a) if a == b else sympy.Integer(0)


@pytest.mark.parametrize("powers", [[(2, 2), (1, 3), (3, 3)], [(7, 7)], [(12, 12), (0, 20)]])
def test_high_ranks_by_syzygies_and_tubes_are_the_angular_averages(powers) -> None:
    topology = topology_of(
        "loop_momenta: [k]\nexternal_momenta: [p, q]\nkinematics: {p^2: 0, q^2: 0, p*q: s/2}\n"
        "propagators: [k^2-m2, 2*k*p, 2*k*q]\nseeds: {top: [1]}"
    )
    table = table_of(topology, [f"F(1,{-a},{-b})" for a, b in powers])
    for a, b in powers:
        value = str(sympy.factor(tadpole_with_numerators(a, b)))
        assert table[f"F(1,{-a},{-b})"] == expected(topology, {} if a != b else {"F(1,0,0)": value})


@pytest.mark.parametrize("power", [2, 3, 7])
def test_a_pinched_line_comes_back_to_any_power_that_is_needed(power: int) -> None:
    """Here q and r are transverse to p, so the numerator averages to a power of the transverse k^2."""
    topology = topology_of(
        "loop_momenta: [k]\nexternal_momenta: [p, q, r]\n"
        "kinematics: {p^2: 1, q^2: 0, r^2: 0, p*q: 0, p*r: 0, q*r: 1/2}\n"
        "propagators: [k^2-3, (k+p)^2, 2*k*q, 2*k*r]\nseeds: {top: [1, 2]}"
    )
    d, kp = sympy.symbols("d kp")
    numerator = sympy.factorial(power) * (3 - kp**2) ** power / sympy.rf((d - 1) / 2, power)
    pinched, on_the_cut = sympy.div(numerator, 4 + 2 * kp, kp)
    tadpole = sum(
        pinched.coeff(kp, 2 * n) * 3**n * sympy.rf(sympy.S.Half, n) / sympy.rf(d / 2, n) for n in range(power)
    )
    values = {"F(1,1,0,0)": on_the_cut, "F(1,0,0,0)": tadpole}
    target = f"F(1,1,{-power},{-power})"
    texts = {master: str(sympy.factor(value)) for master, value in values.items()}
    assert table_of(topology, [target]) == {target: expected(topology, texts)}


@pytest.mark.parametrize("numerators", ["0,-4", "-3,-2", "0,-12", "-6,-5"])
def test_syzygies_and_tubes_give_what_plain_seeds_give(numerators: str, monkeypatch) -> None:
    topology = topology_of(PLANAR + "\ncuts: [2, 5, 7]", s=3, t=-7)
    targets = [f"P(1,1,1,1,1,1,1,{numerators})"]
    table = table_of(topology, targets, progress=(narrow := Progress()))
    monkeypatch.setattr("air.reduce.pilot.encoding.syzygy_rank", lambda _: 100)
    assert table == table_of(topology, targets, progress=(plain := Progress()))
    assert narrow.counts["equations"] != plain.counts["equations"]


def test_plain_seeds_are_kept_if_their_trial_ends_in_time_with_fewer_terms(monkeypatch) -> None:
    fixed = {"mh2": 3, "mt2": 11, "x12": 33, "x23": 69, "x35": 119, "x41": 183, "x54": 261}
    problem = replace(topology_of((PROBLEMS / "tth2l_b16.yaml").read_text(), **fixed), masters=())
    targets = ["F(1,1,1,1,1,1,-2,-2,0,0,0)"]
    table = table_of(problem, targets, progress=(untried := Progress()))
    monkeypatch.setattr("air.reduce.pilot.first_pass.TERMS_WORTH_A_TRIAL", 10_000)
    monkeypatch.setattr("air.reduce.pilot.first_pass.LEAST_LEAD", 10**9)
    assert table == table_of(problem, targets, progress=(stopped := Progress()))
    monkeypatch.setattr("air.reduce.pilot.first_pass.LEAST_LEAD", 1)
    assert table == table_of(problem, targets, progress=(plain := Progress()))
    assert stopped.counts["equations"] == untried.counts["equations"]
    assert plain.counts["tape"] < untried.counts["tape"]


def test_a_mapped_sector_with_a_regulated_line_sheds_nothing(monkeypatch) -> None:
    """Its equations would reach the other sectors of its group."""
    topology = topology_of(KITE + "regulators: {5: eta}")
    targets = ["F(2,1,1,2,1)", "F(2,-1,1,2,1)", "F(-1,2,2,1,2)", "F(1,2,2,-1,1)", "F(2,1,-1,2,1)"]
    table = table_of(topology, targets)
    monkeypatch.setattr("air.reduce.pilot.encoding.LONG_IMAGE", 0)
    assert table_of(topology, targets) == table


def test_the_bar_counts_the_sectors_of_each_pass() -> None:
    class Recording(Progress):
        def describe(self, purpose, unit):
            self.notices.append(f"{purpose}: {unit}")

    select(topology_of(BOX), [Integral("B", (2, 1, 1, 1))], Runtime(progress=(progress := Recording())))
    assert progress.notices[:2] == ["finding the symmetries: sectors", "reducing the targets: sectors"]


def test_the_selected_equations_hold_for_the_results() -> None:
    topology, targets = topology_of(BOX), [Integral("B", (1, -1, 1, 0)), Integral("B", (2, 0, 1, 0))]
    equations = select(topology, targets, Runtime()).equations()
    integrals = {integral for equation in equations for integral in equation}
    table = table_of(topology, map(str, integrals))
    assert set(targets) <= integrals
    assert len(equations) == len(integrals) - 1
    for equation in equations:
        assert sum(value * table[str(one)]["B(1,0,1,0)"] for one, value in equation.items()) == 0


@pytest.mark.parametrize(
    ("masters", "words"),
    [
        ("['B(1,0,1,0)', 'B(0,1,0,1)', 'B(1,1,1,0)']", r"B\(1,1,1,0\) reduces to B\(1,0,1,0\), so"),
        ("['nil = 2*B(1,-1,1,0) + s*B(1,0,1,0)']", "nil vanishes"),
    ],
)
def test_masters_that_are_no_basis_are_named(masters: str, words: str) -> None:
    with pytest.raises(DependentMastersError, match=words):
        masters_of(topology_of(f"{BOX}masters: {masters}"))
