import json

import pytest
import sympy

from air.family.integral import Integral
from air.formats.read.topology import load_topology
from air.masters.deq import differentiation, first_fault
from air.masters.derivatives import scalings
from air.masters.matrices import closed
from air.masters.operators import routings
from air.runtime import Runtime
from air.runtime.progress import Progress

d, s, t, eps, m, x = sympy.symbols("d s t eps m x")


def matrices(air, *arguments):
    answer = json.loads(air("deq", *arguments, "--format", "json").stdout)
    return answer, {name: sympy.Matrix(rows) for name, rows in answer["matrices"].items()}


def same(left, right):
    return (left - sympy.Matrix(right)).applyfunc(sympy.cancel).is_zero_matrix


def test_the_box_obeys_its_known_equation_in_the_canonical_basis(air, box):
    """Henn, arXiv:1412.2296: d/dx f = eps (a/x + b/(1+x)) f with x = t/s, for f = eps^2 s t box, and the
    dotted bubbles times eps s and eps t.
    """
    basis = ["f1 = (4-d)/2*t*B(0,1,0,2)", "f2 = (4-d)/2*s*B(1,0,2,0)", "f3 = (4-d)^2/4*s*t*B(1,1,1,1)"]
    box.write_text(box.read_text() + f"masters: {json.dumps(basis)}\n")
    answer, found = matrices(air, box, "--dimension", 4)
    a = sympy.Matrix([[-1, 0, 0], [0, 0, 0], [-2, 0, -1]])
    b = sympy.Matrix([[0, 0, 0], [0, 0, 0], [2, 2, 1]])
    assert answer["masters"] == ["f1", "f2", "f3"]
    assert same(found["t"], eps * (a / t + b / (s + t)))
    assert same(s * found["s"] + t * found["t"], -eps * sympy.eye(3))
    assert answer["remarks"][:2] == ["Integrability is checked.", "Scaling is checked."]


def test_the_masters_are_those_of_the_results_and_the_directory_gains_only_a_trace(
    air, box, tmp_path, contents
):
    air("solve", box, "-d", "run")
    before = contents(tmp_path / "run")
    assert "d/ds B(1,0,1,0) = ((d-4)/(2*s))*B(1,0,1,0)\n" in air("deq", "-d", "run").stdout
    after = contents(tmp_path / "run")
    assert after.items() > before.items()
    assert [name.split("/")[0] for name in after.keys() - before.keys()] == ["air.traces"]


def test_masters_of_subsectors_are_taken_in_until_the_system_closes(air, box, tmp_path):
    (tmp_path / "targets").write_text("B(1,1,1,1)\n")
    air("solve", box, "--targets", "targets")
    assert matrices(air)[0]["masters"] == ["B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)"]


def write(tmp_path, kinematics, propagators, externals="[p]", more=""):
    lines = f"kinematics: {{{kinematics}}}\npropagators: [{propagators}]\n{more}"
    (tmp_path / "topology.yaml").write_text(
        f"name: G\nloop_momenta: [k]\nexternal_momenta: {externals}\n{lines}"
    )


def test_the_massive_bubble_is_canonical_in_landaus_variable(air, tmp_path):
    basis = 'masters: ["tadpole = G(2,0)", "bubble = m^2*(1-x^2)/x*G(2,1)"]'
    write(tmp_path, "p^2: -m^2*(1-x)^2/x", "k^2 - m^2, (k+p)^2 - m^2", more=basis)
    _, found = matrices(air, "--dimension", 4)
    assert same(found["m"], -2 * eps / m * sympy.eye(2))
    assert same(found["x"], [[0, 0], [eps / x, eps * (1 / x - 2 / (1 + x))]])


def test_a_wilson_line_scales_with_its_energy(air, tmp_path):
    write(tmp_path, "v^2: 1", "k^2, 2*k*v + x", "[v]")
    answer, found = matrices(air)
    assert same(found["x"], [[(d - 3) / x]])
    assert "Scaling is checked." in answer["remarks"]


def test_a_vanishing_gram_determinant_need_be_no_obstacle(air, tmp_path):
    write(tmp_path, "p^2: s, q^2: 0, p*q: 0", "k^2, (k+p)^2, (k+q)^2", "[p, q]", "seeds: {top: [1, 2]}")
    assert same(matrices(air)[1]["s"], [[(d - 4) / (2 * s)]])


def test_masters_that_null_kinematics_leave_dependent_give_no_equation(air, tmp_path):
    write(
        tmp_path, "p^2: 0, q^2: 0, p*q: 0", "k^2 - m, (k+p)^2 - m, (k+q)^2 - x", "[p, q]", "symmetries: false"
    )
    assert "Gram determinant" in air("deq", code=1).stderr


def test_a_triangle_with_null_legs_is_a_sum_of_two_tadpoles(air, tmp_path):
    # With all invariants zero the legs drop out, and a tadpole of mass squared x goes as x^(d/2-1).
    write(tmp_path, "p^2: 0, q^2: 0, p*q: 0", "k^2 - m, (k+p)^2 - m, (k+q)^2 - x", "[p, q]")
    assert same(matrices(air)[1]["x"], [[0, 0], [0, (d - 2) / (2 * x)]])


def test_a_fixed_scale_is_said_to_leave_scaling_unchecked(air, box):
    answer, found = matrices(air, box, "--set", "s=1")
    assert list(found) == ["t"]
    assert "Scaling cannot be checked" in answer["remarks"][1]


def test_mathematica_gets_a_rule_for_each_matrix_and_a_legal_name_for_each_symbol(air, tmp_path):
    write(tmp_path, "p^2: E", "k^2, (k+p)^2")
    text = air("deq", "--format", "mathematica").stdout
    assert text.endswith('{\n"masters" -> {G[1,1]},\nEsym -> {\n {(d-4)/(2*Esym)}}\n}\n')


@pytest.mark.parametrize(("symbol", "fault"), [("t", "not integrable"), ("s", "do not scale")])
def test_each_check_catches_a_wrong_entry(box, symbol, fault):
    request, bubble = load_topology(box), Integral("B", (1, 0, 1, 0))
    right = differentiation(request, Progress())([bubble])
    wrong = {
        **right,
        "s": [{**right["s"][0], bubble: right["s"][0].get(bubble, 0) + 1 / request.field.symbol(symbol)}],
    }
    ways = scalings(request, routings(request, ""), [bubble], ["s", "t"])
    assert first_fault(*closed(request, [bubble], lambda _: right, Runtime()), ways) is None
    assert fault in first_fault(*closed(request, [bubble], lambda _: wrong, Runtime()), ways)


@pytest.mark.parametrize("command", ["deq", "shift", "draw"])
def test_templates_alone_are_refused(air, tmp_path, command):
    (tmp_path / "topology.yaml").write_text("templates:\n  - (d-2*nu1)*T(nu1) - 2*nu1*x*T(nu1+1)\n")
    assert "needs the propagators of T" in air(command, code=1).stderr
