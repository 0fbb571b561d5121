import json
import re
from pathlib import Path

import pytest
import sympy

d, s, t, eps = sympy.symbols("d s t eps")
BUBBLE = "B(1,0,1,0)"


@pytest.fixture
def export(air, box):
    """The coefficients of some integrals of the box, in SymPy."""
    Path("targets").write_text("B(2,0,1,0)\nB(1,-1,1,0)\nB(2,1,1,1)\nB(1,1,0,0)\n")
    air("solve", box, "--targets", "targets")

    def run(*options):
        table = json.loads(air("export", "--format", "json", *options).stdout)["reductions"]
        return {i: {m: sympy.sympify(c) for m, c in terms.items()} for i, terms in table.items()}

    return run


def test_the_export_holds_the_values_of_the_paper(export):
    table = export()
    assert table["B(2,0,1,0)"] == {BUBBLE: (3 - d) / s}
    assert table["B(1,-1,1,0)"] == {BUBBLE: -s / 2}
    assert table["B(1,1,0,0)"] == {}


def test_targets_choose_the_rows_and_may_be_masters_or_scaleless(export):
    Path("some").write_text("{B[1,0,1,0], B[0,0,5,0], B[1,0,1,0]}")
    assert export("--targets", "some") == {"B(0,0,5,0)": {}, BUBBLE: {BUBBLE: 1}}


def test_an_amplitude_serves_as_the_list_of_targets(export):
    Path("amplitude.frm").write_text("Local A = s*B(2,0,1,0)\n - 2*t^2*B(1,1,0,0);")
    assert set(export("--targets", "amplitude.frm")) == {"B(2,0,1,0)", "B(1,1,0,0)"}


def test_a_symbol_eps_of_the_users_is_not_taken_for_the_regulator(air, bubble):
    bubble.write_text(bubble.read_text().replace("p^2: s", "p^2: eps"))
    air("solve", bubble)
    assert "--in ep" in air("export", "--format", "json", "--expand", 1, code=1).stderr
    table = json.loads(air("export", "--format", "json", "--expand", 1, "--in", "ep").stdout)
    assert table["reductions"]["G(2,1)"] == {"G(1,1)": "-1/eps+2/eps*ep"}  # (3-d)/s, as in the paper


def test_an_integral_that_was_never_reduced_leaves_no_file(export, air):
    Path("some").write_text("B(2,0,1,0)\nB(7,1,1,1)")
    result = air("export", "--format", "form", "--targets", "some", "-o", "table.h", code=1)
    assert "B(7,1,1,1) was never reduced" in result.stderr
    assert not list(Path().glob("*table*"))


@pytest.mark.parametrize("dimension", [4, 6])
def test_a_series_in_eps_is_sympys(export, dimension):
    series = export("--expand", 1, "--dimension", dimension)["B(2,1,1,1)"]
    for master, coefficient in export()["B(2,1,1,1)"].items():
        expected = coefficient.subs(d, dimension - 2 * eps).series(eps, 0, 2).removeO()
        assert sympy.cancel(series[master] - expected) == 0


def test_a_series_in_an_invariant_drops_what_is_of_higher_order(export):
    table = export("--expand", 0, "--in", "s")
    assert table["B(1,-1,1,0)"] == {}
    assert sympy.cancel(table["B(2,0,1,0)"][BUBBLE] - (3 - d) / s) == 0


def test_partial_fractions_are_sympys(export):
    fractions = export("--apart", "d", "--at", "s=1,t=-1/3")["B(2,1,1,1)"]
    for master, coefficient in export()["B(2,1,1,1)"].items():
        expected = sympy.apart(coefficient.subs({s: 1, t: sympy.Rational(-1, 3)}), d)
        assert sympy.expand(fractions[master]) == sympy.expand(expected)


def test_values_at_a_point_are_exact(export):
    assert export("--at", "s=-1/3", "--at", "d=3.5")["B(2,0,1,0)"] == {BUBBLE: sympy.Rational(3, 2)}


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("--at d=6", 1, "B(2,1,1,1) has a pole at d = 6: its coefficient of B(0,1,0,1) has (d-6) in the"),
        ("--at u=1", 1, "do not depend on u"),
        ("--at s", 2, "SYMBOL=VALUE"),
        ("--expand 1 --in u", 1, "do not depend on u"),
        ("--expand 1 --at d=3", 1, "do not depend on eps"),
        ("--expand 1 --apart eps", 1, "no more poles"),
        ("--in s", 2, "--expand"),
        ("--set s=1", 2, "--at"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(export, air, options, code, message):
    assert message in air("export", "--format", "json", *options.split(), code=code).stderr


def test_rules_for_a_range_set_its_scaleless_integrals_to_zero(air, bubble):
    air("solve", bubble)
    zeros = re.findall(r"G\[(.*)\] -> \n \+ 0", air("export", "--format", "mathematica").stdout)
    # One numerator and two dots at most; a massless integral with fewer than two lines has no scale.
    lone = [(a, b) for a in (-1, 0) for b in range(-1, 4) if a + b > -2]
    assert sorted(zeros) == sorted({f"{a},{b}" for pair in lone for a, b in (pair, pair[::-1])})


def test_masks_that_remain_are_substituted(air, box):
    box.write_text(
        box.read_text() + "check_values: [{s: 1, t: -0.12, d: 3.3}]\nmax_length: 10\nmax_substitute: 10"
    )
    for step in ("seedgen", "reduce", "tidy"):
        air(step, *([box] if step == "seedgen" else []), "-d", "masked")
    assert any("f[" in path.read_text() for path in Path("masked/RESULTS").rglob("*.map"))
    air("solve", box, "-d", "solved")
    masked, solved = (air("export", "--format", "json", "-d", name).stdout for name in ("masked", "solved"))
    assert masked == solved


def test_another_solver_gets_the_values_of_the_paper_from_the_equations(air, box):
    Path("targets").write_text("B(2,0,1,0)\nB(1,-1,1,0)\nB(1,1,0,0)")
    text = air("export", "--format", "equations", "--topology", box, "--targets", "targets").stdout
    unknowns = {name: sympy.Symbol(f"x{k}") for k, name in re.findall(r"# unknown (\d+) (\S+)", text)}
    assert re.findall(r"(\S+)(?: target)? master", text) == [BUBBLE]
    blocks = re.sub(r"(?m)^#.*\n", "", text).strip().split("\n\n")
    equations = [sympy.sympify(re.sub(r"(?m)^(\d+)", r"+x\1", block)) for block in blocks]
    solution = sympy.solve(equations, [x for name, x in unknowns.items() if name != BUBBLE])
    for name, coefficient in {"B(2,0,1,0)": (3 - d) / s, "B(1,-1,1,0)": -s / 2, "B(1,1,0,0)": 0}.items():
        assert sympy.cancel(solution[unknowns[name]] - coefficient * unknowns[BUBBLE]) == 0


def test_where_the_gram_determinant_vanishes_the_box_is_two_bubbles(air, box):
    """At t = -s its lines obey (D1 + D3 - D2 - D4)/s = 1, and a triangle is -2(d-3)/((d-4) s) bubbles."""
    Path("targets").write_text("B(1,1,1,1)\n")
    air("solve", box, "--targets", "targets")
    result = air("export", "--format", "json", "--at", "s=2,t=-2")
    (row,) = json.loads(result.stdout)["reductions"].values()
    assert row == dict.fromkeys([BUBBLE, "B(0,1,0,1)"], "(d-3)/(d-4)")
    assert "degenerates at s+t = 0" in result.stderr
