"""Each file is compared with the YAML that says the same by that program's conventions."""

import json
import re
from pathlib import Path

import pytest
import yaml

from air.errors import AirError
from air.formats.read.topology import build_topology, load_topology

TRIANGLE = """
name: T
loop_momenta: [k]
external_momenta: [p1, p2]
kinematics: {p1^2: 0, p2^2: 0, (p1+p2)^2: s}
propagators: [k^2-m^2, (k+p1)^2, (k+p1+p2)^2]
"""
AMFLOW = """current = If[$FrontEnd === Null, $InputFileName, NotebookFileName[]] // DirectoryName;
Get[FileNameJoin[{current, "..", "AMFlow.m"}]];
SetReductionOptions["IBPReducer" -> "Kira"];
AMFlowInfo["Family"] = T; AMFlowInfo["Loop"] = {k}; AMFlowInfo["Leg"] = {p1, p2, p3};
AMFlowInfo["Conservation"] = {p3 -> -p1 - p2};
AMFlowInfo["Replacement"] = {p1^2 -> 0, p2^2 -> 0, p3^2 -> s};
AMFlowInfo["Propagator"] = {k^2 - m^2, (k + p1)^2, (k - p3)^2};
"""
BLADE = """lines = {k^2 - m^2, (k + p1)^2, (k - p3)^2}; rules = {p1^2 -> 0, p2^2 -> 0, p1 p2 -> s/2};
BLFamilyDefine[T, d, lines, {k}, {p1, p2, p3}, {p3 -> -p1 - p2}, rules, %s];
"""
LITERED = r"""<< LiteRed2`
SetDim[d]; Declare[{k, p1, p2, q}, Vector, {s, m}, Number];
SetConstraints[{p1, p2}, sp[p1] = p2\[CenterDot]p2 = 0; sp[p1 + p2] = s];
NewDsBasis[T, {sp[k] - m^2, k + p1, sp[k + p1 + p2, k + p1 + p2]}, {k}, Directory -> $Here%s];
"""
NEATIBP = """LoopMomenta = {k}; ExternalMomenta = {p1, p2};
Propagators = #^2 & /@ {k, k + p1, k + p1 + p2} - {m^2, 0, 0}
Kinematics = {p1^2 -> a, p2^2 -> b, p1 p2 -> (s - a - b)/2} /. (# -> 0 & /@ {a, b});
GenericPoint = {s -> -1, m -> 1/7};
"""
FEYNCALC = """SPD[p1] = 0; ScalarProduct[p2, p2] = 0;
topo = FCTopology["T", {%s, FAD[k + p1], SFAD[{{k, 2 k.(p1 + p2)}, -s}]}, {k}, {p1, p2},
  {Hold[SPD][p2, p1] -> s/2, Hold[Pair][Momentum[p1, D], Momentum[p2, D]] -> s/2}, {}];
"""
INTERNAL = "FeynAmpDenominator[StandardPropagatorDenominator[%s, 0, %s, {1, %s}]]"
PYSECDEC = """import pySecDec as psd
lines = ['k**2 - m**2'] + ['(k+p1)**2', '(k+p1+p2)^2']
if __name__ == '__main__':  # not run
    li = psd.LoopIntegralFromPropagators(lines, ['k'], %s
        replacement_rules=[('p1*p1', 0), ('p2**2', '0'), ('p1*p2', 's/2'), ('p3*p3', 's')])
    psd.loop_package(name='T', loop_integral=li)
"""
GRAPH = """li = LoopIntegralFromGraph([['m', [3, 1]], [0, [2, 1]], ['0', [2, 3]]],
    [['p1', 1], ['p2', 2], ['p3', 3]],
    replacement_rules=[('p1*p1', 0), ('p2*p2', 0), ('p3*p3', 's'), ('m*m', 'm2')])
"""
SYMPY = """import sympy as sp
k, p1, p2, m = momenta = sp.symbols('k p1 p2 m')
lines = [k**2 - m**2, (k + p1)**2, (-k - p1 - p2)**2]
same = lines
li = LoopIntegralFromPropagators(same, [k],
    replacement_rules=[(p1**2, 0), (p2*p2, 0), (p1*p2, sp.Symbol('s')/2)])
"""
NOTEBOOK = r"""(* Content-type: application/vnd.wolfram.mathematica *)
Notebook[{Cell["m = 0", "Text"], Cell[BoxData["Quit"], "Input"], Cell[CellGroupData[{
Cell[BoxData[{"Declare[{k, p1, p2}, Vector]", "\n", "?sp", "\n", "sp[p1] = sp[p2] = 0", "\[IndentingNewLine]",
 RowBox[{RowBox[{"p1", "\[CenterDot]", "p2"}], "=", FractionBox["s", RowBox[{"1", "+", "1"}]]}]}], "Input"],
Cell[BoxData["m = 0"], "Output"]}, Open]], Cell[BoxData["m = 0"], "Input", Evaluatable->False],
Cell[BoxData[RowBox[{"NewDsBasis[T, {sp[k] -", %s, ", k + p1, k + p1 + p2}, {k}]"}]], "Code"],
Cell[BoxData["Quit"], "Input"], Cell[BoxData["NewDsBasis[U, {k}, {k}]"], "Input"]}]
"""


def jupyter(*cells, indent=1):
    text = {"cell_type": "markdown", "source": ["Call LoopIntegralFromGraph(...)"]}
    code = [{"cell_type": "code", "source": cell.splitlines(keepends=True)} for cell in cells]
    return json.dumps({"cells": [text, *code], "nbformat": 4}, indent=indent)


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "kinematics.txt").write_text(text)
        return load_topology(tmp_path / "kinematics.txt")

    return load


def physics(problem):
    (family,) = problem.families.values()
    return (
        family.momenta,
        family.cuts,
        family.seeds.top or 7,
        dict(problem.topology.fixed),
        problem.topology.symmetries,
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (AMFLOW, ""),
        (AMFLOW + 'AMFlowInfo["Cut"] = {1, 0, 1};', "cuts: [1, 3]"),
        (AMFLOW + 'AMFlowInfo["Numeric"] = {s -> 0.5, x -> 2}; SolveIntegrals[t]; m = 0', "fixed: {s: 1/2}"),
        (BLADE % "{1, 1, 0}, {m -> 1}, {1, 0, 0}", "{seeds: {top: [1, 2]}, fixed: {m: 1}, cuts: [1]}"),
        (BLADE % "{BL[T, {1, 0, 1}]}, {}", "seeds: {top: [1, 3]}"),
        (LITERED % "", ""),
        (LITERED % ", SectorsPattern -> {1, __, 0}", "{seeds: {top: [1, 2]}, cuts: [1]}"),
        (LITERED % "" + "AnalyzeSectors[T, {1, _, 0}, CutDs -> {0, 1}]", "{seeds: {top: [1, 2]}, cuts: [2]}"),
        (NEATIBP, ""),
        (FEYNCALC % "FAD[{k, m}]", ""),
        (FEYNCALC % "SFAD[{k, m^2}]", ""),
        (FEYNCALC % "GFAD[SPD[k] - m^2]", ""),
        (FEYNCALC % "-SFAD[{{I k, 0}, -m^2}]", ""),
        (FEYNCALC % (INTERNAL % ("Momentum[k, D]", "-m^2", 1)), ""),
        (FEYNCALC % (INTERNAL % ("Momentum[k, D]", "-m^2", -1)), "symmetries: false"),
        (FEYNCALC % "FAD[{k, m}]" + "{topo, Gamma[ep]}", ""),
        (PYSECDEC % "", ""),
        (SYMPY, ""),
        (PYSECDEC.replace("'s/2'", "'(s - p1*p1 - p2*p2)/2'") % "", ""),
        (jupyter("!pip list\n%env A=1", "%%bash\nls -l $A", "%%time\n" + PYSECDEC % ""), ""),
        (jupyter("  x = 1\n  y = 2", SYMPY.replace("li =", "%time li ="), indent=None), ""),
        (AMFLOW + r"x = \!\(\*SubscriptBox[\(a\), \(1\)]\)[y] + 1;", ""),
        (NOTEBOOK % 'SuperscriptBox["m", "2"]', ""),
        (AMFLOW + 'Do[AMFlowInfo["Numeric"] = {s -> x, m -> 1}; SolveIntegrals[t], {x, 3}]', "fixed: {m: 1}"),
    ],
)
def test_a_family_means_what_it_does_in_its_own_program(read, text, keys):
    assert physics(read(text)) == physics(
        build_topology(yaml.safe_load(TRIANGLE) | (yaml.safe_load(keys) or {}))
    )


def test_the_lines_of_a_graph_get_momenta_that_are_conserved(read):
    # k1 flows from 2 to 3, which leaves p2 - k1 from 2 to 1, and k1 - p1 - p2 from 3 to 1.
    lines = {"loop_momenta": ["k1"], "propagators": ["(k1-p1-p2)^2-m2", "(p2-k1)^2", "k1^2"]}
    graph = read(GRAPH).families["F"].momenta
    shifted = {"propagators": ["(k1+p1)^2-m2", "k1^2", "(k1-p2)^2"], "loop_momenta": ["k1"]}
    assert graph in [
        build_topology(yaml.safe_load(TRIANGLE) | keys).families["T"].momenta for keys in (lines, shifted)
    ]


@pytest.mark.parametrize(
    "text",
    [
        AMFLOW + "SolveIntegrals[{j[T, 2, 0, -1]}, 20, 4];",
        BLADE % "{1, 1, 1}, {}" + "BLReduce[{BL[T, {2, 0, -1}]}]",
        PYSECDEC % "powerlist=[2, '0', -1],",
    ],
)
def test_the_integrals_that_a_script_asks_for_are_the_default_targets(read, text):
    assert list(map(str, read(text).targets)) == ["T(2,0,-1)"]


def test_the_numerators_that_litered_appends_are_scalar_products_in_alphabetical_order(read):
    # Of l.l, l.p, l.q, l.r, p.r, q.r and r.r, the four lines span the first, second, fourth and last.
    problem = read(
        "Declare[{r, l, q, p}, Vector]; sp[p] = sp[q] = 0; sp[p, q] = s;"
        "NewDsBasis[b, {l, r, l + r, l + p}, {r, l}, EMs -> {q, p}, Append -> True]"
    )
    assert problem.topology.document["propagators"][4:] == ["l*q", "p*r", "q*r"]
    assert problem.families["b"].seeds.top == 0b1111


@pytest.mark.parametrize(
    ("settings", "cuts", "symmetries"),
    [
        ('kinematicsFile = workingPath <> "kinematics.txt";\nCutIndices = {1, 3};', [1, 3], True),
        ("CutIndices = {1, 3}; NeedSymmetry = False;", [1, 3], False),
        ('kinematicsFile = workingPath <> "old_kinematics.txt"; CutIndices = {1, 3};', [], True),
        ('CutIndices = "spanning cuts"; NeedSymmetry = False;', [], False),
    ],
)
def test_the_cuts_of_neatibp_come_from_its_settings(read, tmp_path, settings, cuts, symmetries):
    (tmp_path / "config.txt").write_text(settings)
    problem = read(NEATIBP)
    assert (problem.topology.document.get("cuts", []), problem.topology.symmetries) == (cuts, symmetries)


def test_a_value_of_eps_that_fixes_nothing_gets_a_note(read):
    problem = read(AMFLOW + 'AMFlowInfo["Numeric"] = {eps -> 1/7};')
    assert not problem.topology.fixed
    assert "the value of eps is not used" in problem.notices[0]


def test_topologies_of_one_file_become_families_and_open_products_become_symbols(read):
    topology = "FCTopology[%s, {SFAD[{k, m2}], SFAD[%s]}, {k}, {q}, {}, {}]"
    problem = read("{" + topology % ("a", "k + q") + ", " + topology % ("b", "{{0, k.q}}") + "}")
    assert (list(problem.families), problem.topology.document["kinematics"]) == (["a", "b"], {"q^2": "spqq"})
    assert "no value for q.q" in problem.notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AMFLOW + 'AMFlowInfo["Cut"] = {1, 0};', 'line 8: AMFlowInfo["Cut"] needs a 0 or a 1'),
        (AMFLOW + 'If[x, AMFlowInfo["Cut"] = {1, 0, 0}];', 'line 8: AMFlowInfo["Cut"] is set in a way'),
        (AMFLOW + 'AMFlowInfo["Numeric"] = {s -> 1 + I};', "must be rational"),
        (AMFLOW + 'AMFlowInfo["Cuts"] = {1, 0, 0};', "is not known"),
        (BLADE % "{1, 1, 1}, {}, Extra -> {k}", "line 2: the option 'Extra'"),
        ("If[x, sp[p1, p2] = 0];\n" + LITERED % "", "line 1: sp is set in a way"),
        (LITERED % "" + "CutDs[T] ^= {1, 0, 0}", "line 5: CutDs is set in a way"),
        (FEYNCALC % "SFAD[{k, m^2, 2}]", "is not one propagator"),
        (FEYNCALC % "CFAD[k]", "'CFAD' is not supported"),
        (FEYNCALC % "SFAD[I k + p1]", "neither real nor imaginary"),
        (PYSECDEC % "" + "lines.append('k*p1')", "line 7: this may change lines"),
        (PYSECDEC % "" + "lines = []", "the value of 'lines' needs the script to be run"),
        (SYMPY + "lines[0] = k**2", "line 7: this may change"),
        (NOTEBOOK % 'SqrtBox["m"]', "line 6: 'SqrtBox' is not supported"),
        ("(* ::Package:: *)\nx = 1", "defines no family"),
        (jupyter("x = 1", PYSECDEC % "" + "lines.append('k*p1')"), "line 24: this may change lines"),
        (jupyter(SYMPY)[:-30], "not the JSON of a notebook"),
        ('{"cells": [1]}', "not a Jupyter notebook"),
        (GRAPH.replace("('m*m'", "('p1*p2', 's'), ('m*m'"), "line 1: kinematics: contradictory"),
        ("\nsetup[] := (" + AMFLOW + ")", "line 2: the family is set in setup"),
        (AMFLOW.replace("m^2", r"\!\(m\^2\)"), "line 7: a typeset formula is not read"),
        (AMFLOW + r"x = \!\(m", "line 8: this typeset formula is never closed"),
        (f'Get["{"folder/" * 20}masses.m"];' + AMFLOW, "folder/masses.m', which cannot be read"),
        ("Internal = {k};\nLIBPFamilyLite[f, {mp2[mm[k]]}, Internal]", "line 2: a family of LiteIBP"),
        (PYSECDEC % "**more,", "has no argument **"),
        (PYSECDEC % "powerlist=[1, 1, 'open(1)'],", "may hold only numbers, symbols"),
    ],
)
def test_what_could_matter_and_is_not_understood_is_refused(read, text, message):
    with pytest.raises(AirError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("legs", "rules"),
    [
        ("['p1+p2', 3], ['p1', 1], ['p2', 2]", "('p1*p2', 's/2')"),
        ("['p1', 1], ['p2', 2], ['-p1-p2', 3]", "('p1*p2', 's/2')"),
        ("['p1', 1], ['p2', 2], ['p1-p2', 3]", "('p1*p2', '-s/2')"),
        ("['p1', 1], ['p2', 2], ['-q', 3]", "('q*q', 's')"),
    ],
)
def test_pysecdec_squares_each_leg_of_a_triangle_as_it_is_written(air, legs, rules):
    Path("graph.py").write_text(
        f"LoopIntegralFromGraph([[0, [1, 2]], [0, [2, 3]], [0, [3, 1]]], [{legs}], powerlist=[1, 1, 1],\n"
        f"    replacement_rules=[('p1*p1', 0), ('p2*p2', 0), {rules}])"
    )
    air("solve", "graph.py")
    assert air("show", "1,1,1").stdout == "((-2*d+6)/(s*(d-4)))*F(0,1,1)\n"


def test_four_legs_of_pysecdec_must_add_up_to_zero(read):
    box = "LoopIntegralFromGraph([[0, [1, 2]], [0, [2, 3]], [0, [3, 4]], [0, [4, 1]]], [%s])"
    with pytest.raises(AirError, match="write all of them as incoming"):
        read(box % "['p1+p2+p3', 4], ['p1', 1], ['p2', 2], ['p3', 3]")


BUBBLE = "FCTopology[t, {%s, FAD[k + p]}, {k}, {p}, {%s}, {}%s]"


@pytest.mark.parametrize(
    "text",
    [
        "SPD[p] = s; SP[p] = m^2;\n" + BUBBLE % ("FAD[{k, m}]", "", ""),
        "SP[p] = m^2;\n" + BUBBLE % ("FAD[{k, m, 1}]", "SPD[p] -> s", ", {}"),
        "SPD[p] = 0; ScalarProduct[p, p, Dimension -> D] = s; Pair[Momentum[p], Momentum[p]] = 1;\n"
        + BUBBLE % ("FeynAmpDenominator[PD[Momentum[k, D], m]]", "", ""),
        "SPD[p] = s; Pair[Momentum[p, D - 4], Momentum[p, D - 4]] = 0;\n" + BUBBLE % ("FAD[{k, m}]", "", ""),
        BUBBLE % ("FAD[{k, m}]", "Hold[SP][p, p] -> 0, Hold[SPD][p, p] -> s", ""),
    ],
)
def test_feyncalc_s_propagators_take_the_scalar_products_in_d_dimensions(read, text):
    document = read(text).document
    assert (document["kinematics"], document["propagators"]) == ({"p^2": "s"}, ["k^2-m^2", "(k+p)^2"])


@pytest.mark.parametrize(
    ("statement", "content"),
    [
        ('table = Get["data.m"];', "{" + "GLI[t, {2, 1}] -> (D - 3)/s*GLI[t, {1, 1}],\n" * 5000 + "0}"),
        ("<< data.m;", "(* saved *)\ntable = " + "(D - 3)/s*GLI[t, {1, 1}] + " * 5000 + "0"),
        ('table = Get["data.m"];', "\x00\x01 binary"),
        ("table = x; Do[table = table*y + table, {i, 200}];", ""),
    ],
    ids=["table", "amplitude", "binary", "doubling"],
)
def test_what_is_too_large_to_follow_matters_only_if_the_family_needs_it(read, tmp_path, statement, content):
    (tmp_path / "data.m").write_text(content)
    script = statement + "\nsides = Last /@ table;\n" + BUBBLE
    assert read(script % ("FAD[k]", "SPD[p] -> s", "")).sizes == {"t": 2}
    with pytest.raises(AirError, match=r"line 1: (too large|Get loads)"):
        read(script % ("FAD[{k, table}]", "SPD[p] -> s", ""))
