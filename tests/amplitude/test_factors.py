"""Opaque factors come back as the user wrote them.

The expected values follow from the dotted tadpole, which is (1-ep)/m2 times the plain one.
"""

import json
import re
import shutil
from pathlib import Path

import pytest
import sympy

import air as package
from air.formats.read.targets import add_targets
from air.reduce.spectators import split

BUBBLE = {
    "name": "B",
    "dimension": "4-2*ep",
    "loop_momenta": ["k"],
    "external_momenta": ["p"],
    "kinematics": {"p^2": "s"},
    "propagators": ["k^2-m2", "(k+p)^2-m2"],
}
OLD = Path(__file__).parent.parent / "store" / "format2_factors"
HASH = re.compile(r"_[0-9a-f]{16}")
ep, s, m2, mu, nu, x = sympy.symbols("ep s m2 mu nu x")
B, f, g = sympy.symbols("B f g", cls=sympy.Function)
G = sympy.Function("G", commutative=False)
P, Q = sympy.symbols("P Q", commutative=False)
DOTTED = (1 - ep) / m2 * B(1, 0)


@pytest.fixture
def solve(air):
    def run(text, *flags):
        Path("t.yaml").write_text(json.dumps(BUBBLE))
        Path("a.txt").write_text(text)
        return air("solve", "t.yaml", "--targets", "a.txt", *flags)

    return run


def test_no_inner_name_reaches_the_user_or_the_files(air, solve):
    told = solve("amp: T(a,b)*B(2,0) + s*f[s]*B(1,0) + B(0,1)").stderr
    Path("p.csv").write_text("ep,m2\n-5,3\n")
    commands = [("show", "amp"), ("status",), ("verify",), ("export", "--format", "equations")]
    commands += [("export", "--format", name) for name in ("form", "feyncalc", "maple", "latex", "json")]
    texts = [told, *(air(*command).output for command in commands)]
    texts += [Path(name).read_text() for name in ("air.json", "air.sums", "RESULTS/amp.map")]
    assert not any(map(HASH.search, texts))
    line = json.loads(air("evaluate", "--targets", "a.txt", "--points", "p.csv").stdout)
    assert line["reductions"] == {"amp": {"B(1,0)": "1+2*T(a,b)+s*f[s]"}}
    assert json.loads(Path("air.json").read_text())["format"] == 3


def test_factors_need_no_value_modulo_a_prime(air, solve):
    solve("amp: T(a,b)*B(2,0)")
    Path("p.csv").write_text("ep,s,m2\n-20,1,2\n")
    line = json.loads(air("evaluate", "--targets", "a.txt", "--points", "p.csv", "--prime", 101).stdout)
    assert line["reductions"] == {"amp": {"B(1,0)": f"{21 * pow(2, -1, 101) % 101}*T(a,b)"}}
    box = package.black_box(BUBBLE, {"amp": "f(x)*B(2,0)"}, directory="box")
    assert box.symbols == ("ep", "m2", "s")
    assert [str(target) for target, _ in box.columns] == ["amp[f(x)]"]
    (row,) = box.at({"ep": "1/3", "m2": 2, "s": 1})[package.Integral("amp")].values()
    assert row == f(x) / 3


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("mathematica", "Nsym*mt*f[Nsym,mt,Nsymsym]*Log[Pi*mt]"),
        ("form", "rat(N*mt,1)*f(N,mt,Nsym)*log(pi_*mt)"),
        ("maple", "N*m_t*f(N,m_t,Nsym)*ln(Pi*m_t)"),
    ],
)
def test_a_symbol_is_renamed_inside_factors_too(air, solve, format, text):
    solve("c: N*m_t*f(N,m_t,Nsym)*log(Pi*m_t)*B(1,0)")
    assert text in air("export", "--format", format).stdout
    assert text in air("show", "c", "--format", format).stdout


@pytest.mark.parametrize("flags", [(), ("--form", "apart")])
def test_factors_pass_through_partial_fractions_and_series(air, solve, flags):
    solve("amp: T(a)*(1/(s+m2)+1/ep)*B(2,0) + U(a)*B(1,0)/(s-m2)", *flags)
    air("verify")
    expected = sympy.sympify("T(a)*(1/(s+m2)+1/ep)*(1-ep)/m2 + U(a)/(s-m2)")
    for more in ((), ("--expand", 1), ("--apart", "s"), ("--apart", "all")):
        row = json.loads(air("export", "--format", "json", *more).stdout)["reductions"]["amp"]
        assert sympy.cancel(sympy.sympify(row["B(1,0)"]) - expected) == 0


def test_verify_sees_a_factor_in_the_wrong_order(air, solve):
    from air.store.map_file import equation_bytes

    solve("amp: g_(1,mu)*g_(1,nu)*B(1,0)")
    swapped = [(package.Integral("B", (1, 0)), b"(1) . g_(1,nu) . g_(1,mu)")]
    Path("RESULTS/amp.map").write_bytes(equation_bytes("amp", swapped))
    assert air("verify", code=1).stdout.startswith("amp: ")
    air("verify", "--repair")
    assert air("show", "amp").stdout == "(g_(1,mu)*g_(1,nu))*B(1,0)\n"


def test_the_topology_may_list_a_sum_with_factors(air):
    Path("t.yaml").write_text(json.dumps(BUBBLE | {"targets": ["amp = T(a)*B(2,1)+s*B(1,1)"]}))
    assert re.findall(r"B\(.*?\)", air("masters", "t.yaml").stdout) == ["B(1,0)", "B(1,1)"]
    air("solve", "t.yaml", "--dry-run")
    air("seedgen", "t.yaml")


def test_square_brackets_from_sympy_make_no_function_a_product(tmp_path):
    found = package.solve(BUBBLE, {"a": sympy.IndexedBase("c")[1] * f(x) * B(1, 0)}, directory=tmp_path)
    assert found["a"] == sympy.Function("c")(1) * f(x) * B(1, 0)


def test_many_factors_widen_no_ring_and_add_no_target():
    text = "amp = " + "+".join(f"T({k})*s*B({1 + k % 4},1)" for k in range(3000))
    request, targets = add_targets(package.load(BUBBLE), [text])
    assert request.field.symbols == ("ep", "m2", "s")
    assert len(split(request, targets).targets) == 4


@pytest.mark.parametrize(
    "factor",
    [
        sympy.log(m2) * sympy.gamma(ep) * sympy.gamma(x) + sympy.zeta(3) * sympy.EulerGamma * sympy.I,
        (-s) ** ep * sympy.exp(ep * sympy.EulerGamma) + sympy.E / sympy.sqrt(s * (s - 4 * m2)),
        sympy.polylog(2, s / m2) * sympy.pi**2 + sympy.log(2 * sympy.pi) ** 2 / (1 + sympy.log(s)),
        f(x, s) * g(f(m2)) + f(1) * g(2) + sympy.sqrt(2),
        G(mu) * G(nu) * f(x) - G(nu) * G(mu) + P * Q**2 - Q * P + G(x),
    ],
)
def test_sympy_gets_its_own_functions_back(tmp_path, factor):
    found = package.solve(BUBBLE, {"a": factor * B(2, 0)}, directory=tmp_path)["a"]
    assert sympy.expand(found - factor * DOTTED) == 0


def test_functions_from_a_file_are_sympys_own(solve):
    solve(
        "a: Log[m2] Gamma[ep] f[s(1+x)] B[2,0]\n"
        "u: (G(mu)*G(nu)-G(nu)*G(mu))*B(1,0)\n"
        "c: (gamma(mu)*gamma(nu)-gamma(nu)*gamma(mu))*gamma(ep)*B(1,0)\n"
        "e: (GAD[mu].GAD[nu]-GAD[nu].GAD[mu]) B[1,0]\n"
    )
    found = package.open(".")
    value = sympy.log(m2) * sympy.gamma(ep) * f(s * (1 + x)) * DOTTED
    assert sympy.simplify(found["a"].diff(m2) - value.diff(m2)) == 0
    assert found["a"].subs(m2, 1) == 0
    assert found["u"] == (G(mu) * G(nu) - G(nu) * G(mu)) * B(1, 0)
    assert sympy.expand(found["c"]).has(sympy.gamma(ep))
    assert sympy.expand(found["e"]) != 0


@pytest.mark.parametrize("format", ["form", "mathematica", "maple", "latex", "json"])
def test_a_directory_with_a_symbol_for_each_product_exports_what_its_release_did(air, format):
    assert (
        air("export", "-d", OLD, "--format", format).stdout == (OLD / "exports" / f"{format}.txt").read_text()
    )


def test_such_a_directory_is_checked_read_and_continued(air):
    shutil.copytree(OLD, "old")
    air("verify", "-d", "old")
    air("export", "-d", "old", "--format", "json", "--targets", OLD / "amplitudes.txt")
    before = {name: sympy.expand(package.open("old")[name]) for name in ("amp", "logs")}
    assert before["logs"].coeff(B(1, 0)) == sympy.expand(sympy.log(m2) * sympy.gamma(ep) * (1 - ep) / m2)
    assert str(package.open("old").table()["logs"]["B(1,0)"]) == "((-ep+1)/m2) * Log[m2] * Gamma[ep]"
    assert not HASH.search(air("export", "-d", "old", "--format", "json", "--at", "q=1", code=1).stderr)
    Path("more.txt").write_text("more: V(a)*B(3,0)")
    for targets in ("more.txt", OLD / "amplitudes.txt"):
        air("solve", "-d", "old", "--targets", targets)
        air("verify", "-d", "old")
    assert all(sympy.expand(package.open("old")[name] - value) == 0 for name, value in before.items())
