"""Sums as FORM, FeynCalc and Python give them. Each is compared with the same sum in plain arithmetic."""

import json
import subprocess
import sysconfig
from pathlib import Path

import pytest
import sympy

import air as package
from air.formats.read.targets import add_targets, parse_targets
from air.reconstruct import table

TRIANGLE = {
    "name": "B",
    "loop_momenta": ["k"],
    "external_momenta": ["p1", "p2"],
    "momentum_conservation": {"q": "p1+p2"},
    "kinematics": {"p1^2": 0, "p2^2": 0, "(p1+p2)^2": "s"},
    "propagators": ["k^2-m^2", "(k+p1)^2-m^2", "(k+p1+p2)^2-m^2"],
}
PROBLEM = package.load(TRIANGLE)
AMP = package.Integral("amp")
d, s, m, CA, CF = sympy.symbols("d s m CA CF")
B = sympy.Function("B")
DOTTED = (d - 2) / (2 * m**2)  # B(2,0,0) over B(1,0,0)


def terms(text):
    return parse_targets(text, PROBLEM)[0].definitions[AMP]


@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        ("rat(d-4,d-2)*B(2,0,1) + den(d-4)*s^-1*B(1,1,1);", "(d-4)/(d-2)*B(2,0,1)+B(1,1,1)/s/(d-4)"),
        ("p1.p2^2*q.q*p1.p2^-1*B(1,0,1)", "s^2/2*B(1,0,1)"),
        (
            "\n + B(1,0,1) * ( 12\\\n  34*p1.\n p2 - \n s )\n\n - B(1,0,0) * ( 1/2 );",
            "616*s*B(1,0,1)-B(1,0,0)/2",
        ),
        ("2 SPD[p1, p2] (s + m^2) GLI[B, {1, 0, 1}]", "s*(s+m^2)*B(1,0,1)"),
        ("Pair[Momentum[q, D], Momentum[q, D]]*B[1, 0, 1]", "s*B(1,0,1)"),
        ("i_^3*den(1+i_)*(1-i_)*B(1,0,1)", "-B(1,0,1)"),
        ("Complex[0, 2]^2*Rational[1, 4]*B[1, 0, 1]", "-B(1,0,1)"),
        ("2*k.p1*B(1,1,1)", "B(1,0,1)-B(0,1,1)"),
        ("SPD[k] B[1,1,1]", "B(0,1,1)+m^2*B(1,1,1)"),
        ("FAD[{k, m}, {k + p1, m}, {k + q, m, 2}]", "B(1,1,2)"),
        ("SFAD[{k, m^2}, {{k + p1, 0}, {m^2, 1}, 1}, {k + q, m^2, 2}]", "B(1,1,2)"),
        ("FeynAmpDenominator[PropagatorDenominator[Momentum[k, D], m]]*B[0,1,1]", "B(1,1,1)"),
        ("1/((m^2-k^2)*((k+p1)^2-m^2)*(2*(k+q)^2-2*m^2)^2)", "-B(1,1,2)/4"),
    ],
)
def test_a_printed_sum_is_the_plain_one(printed, plain):
    assert terms(f"amp: {printed}") == terms(f"amp: {plain}") != {}


def test_the_topology_takes_the_same_sums():
    problem = package.load(TRIANGLE | {"targets": ["amp = k.p1^2*p1.p2^2*rat(4,s^2)*B(1,1,1)"]})
    assert problem.definitions[AMP] == terms("amp: (B(1,-1,1)-2*B(0,0,1)+B(-1,1,1))/4")


@pytest.mark.parametrize(
    "statement", ["Vector k,p1;\nLocal amp = 2*k.p1*B(1,1,1);", "amp = 2 SPD[k,p1] B[1,1,1];"]
)
def test_an_expression_with_loop_momenta_is_not_taken_integral_by_integral(statement):
    assert terms(statement) == terms("amp: B(1,0,1)-B(0,1,1)")


@pytest.mark.parametrize(
    ("term", "column", "cause"),
    [
        (" + 2*s", 2, "holds no integral"),
        (" + 2*s % B(1,1,1)", 8, "unexpected '%'"),
        (" + B(1,0,1)*den(s-s)", 13, "division by zero"),
        (" + s*B(1,1)", 6, "has 2 indices"),
        (" + (* a comment *) s*C(1,1,1)", 2, "unknown family"),
        (" + f(k)*B(1,1,1)", 4, "holds the loop momentum k"),
        (" + e1.k*B(1,1,1)", 4, "holds the loop momentum k"),
        (" + f(B(1,1,1))*B(1,1,1)", 4, "not linear"),
        (" + k*p1*k*p2*B(1,1,1)", 2, "unclear which momenta"),
        (" + SP[k,k]*B[1,1,1]", 4, "four dimensions"),
        ("  2*B(1,1,1)", 3, "no operator joins"),
    ],
)
def test_a_term_that_cannot_be_read_is_refused_by_line_and_column(term, column, cause):
    with pytest.raises(package.AirError, match=f"^file, line 5, column {column}: .*{cause}"):
        parse_targets(f"# a title\namp: 1\\\n   2*B(1,0,0)\n\n{term}", PROBLEM, "file")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(CA*s+CF/(CA+s))*B(2,0,0) + CA*B(1,0,0)", (CA * s + CF / (CA + s)) * DOTTED + CA),
        ("CF*(s+1)*B(2,0,0) - CF*s*B(0,2,0) + CF*B(0,0,1)", CF * DOTTED + CF),
        ("CA*(B(2,0,0) - B(0,2,0)) + CF*B(0,0,1)", CF),
    ],
)
def test_spectators_are_never_sampled(tmp_path, monkeypatch, text, value):
    fields, trace_of = [], table.trace_to_keep
    monkeypatch.setattr(
        table, "trace_to_keep", lambda one, *rest: fields.append(one.field) or trace_of(one, *rest)
    )
    reduction = package.solve(PROBLEM, {"amp": text}, directory=tmp_path, method="sampled")
    assert sympy.simplify(reduction["amp"] - value * B(1, 0, 0)) == 0
    assert {field.symbols for field in fields} == {("d", "m", "s")}


def test_constants_and_opaque_factors_come_back_through_form(air):
    Path("topology.yaml").write_text(json.dumps(TRIANGLE))
    amplitude = "i_*pi_^2*T(a,b)*T(b,c)*B(2,0,0) + g_(1,p1,mu)*e1.p2*d_(a,c)*den(pi_)*B(0,1,0)"
    Path("amp.txt").write_text(f"amp: {amplitude}")
    assert "opaque" in air("solve", "--targets", "amp.txt").stderr
    air("solve", "--targets", "amp.txt")
    air("verify")
    air("export", "--format", "form", "-o", "table.h")
    Path("check.frm").write_text(
        "Symbols d,m,s,amp,x;\nCFunctions B,rat,den;\nFunction T;\nIndices a,b,c,mu;\nVectors p1,p2,e1;\n"
        f"PolyRatFun rat;\nLocal zero = amp - ({amplitude});\n#include- table.h\n"
        "id B(2,0,0) = rat(d-2,2*m^2)*B(1,0,0);\nid B(0,1,0) = B(1,0,0);\n"
        "id den(x?) = rat(1,x);\nid pi_ = rat(pi_,1);\nPrint;\n.end\n"
    )
    form = Path(sysconfig.get_path("scripts")) / "form"
    assert "zero = 0;" in subprocess.run([form, "-q", "check.frm"], capture_output=True, text=True).stdout
    text = air("show", "amp", "--format", "mathematica").stdout
    assert all(piece in text for piece in ("Pi^2", "*I", "T[a,b]*T[b,c]"))


def test_feyncalc_gets_its_dimension_and_its_structures_back(air):
    Path("topology.yaml").write_text(json.dumps(TRIANGLE | {"dimension": "D"}))
    Path("amp.m").write_text(
        'amp = I SMP["g_s"]^2 Spinor[p1, 0] . GAD[\\[Mu]] . Spinor[p2, 0] FAD[{k, m, 2}];'
    )
    air("solve", "--targets", "amp.m")
    text = air("export", "--format", "mathematica").stdout
    assert '(D-2)/(2*m^2)*SMP["g_s"]^2*Spinor[p1,0].GAD[\\[Mu]].Spinor[p2,0]*I' in text


def test_a_master_cannot_hold_an_opaque_function_of_the_kinematics():
    with pytest.raises(package.AirError, match="only rational functions, their roots"):
        package.load(TRIANGLE | {"masters": ["f = Log[s]*B[1,0,1]"]})


def test_a_symbol_of_the_topology_is_no_constant():
    problem = package.load({"loop_momenta": ["k"], "propagators": ["k^2-I"]})
    wider = add_targets(problem, ["amp = (I^2+i_^2)*F(1)"])[0]
    assert list(wider.definitions[AMP].values()) == [wider.field.symbol("I") ** 2 - 1]


@pytest.mark.parametrize(
    ("targets", "key", "value"),
    [
        ("B(2,0,0)", "B(2,0,0)", DOTTED),
        (B(2, 0, 0), "B(2,0,0)", DOTTED),
        ("amp = s B[2,0,0];", "amp", s * DOTTED),
        ("s*B(2,0,0)", "amplitude", s * DOTTED),
        (sympy.I * sympy.pi / 3 * B(2, 0, 0), "amplitude", sympy.I * sympy.pi / 3 * DOTTED),
        ({"a": B(2, 0, 0) / CA, "c": "2*a"}, "c", 2 * DOTTED / CA),
    ],
)
def test_python_takes_a_text_an_expression_or_a_dictionary(tmp_path, targets, key, value):
    reduction = package.solve(PROBLEM, targets, directory=tmp_path)
    assert sympy.simplify(reduction[key] - value * B(1, 0, 0)) == 0
