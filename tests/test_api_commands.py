"""Python does what the commands do, in memory too, and speaks its own language."""

import json
import logging
import pickle
from pathlib import Path

import pytest
import sympy

import air as package
from air.cli import COMMANDS

d, s, t, eps = sympy.symbols("d s t eps")
DOTTED, BUBBLE = "B(2,0,1,0)", "B(1,0,1,0)"


def test_every_command_has_its_function():
    for name in (name for section in COMMANDS.values() for name in section):
        name = {"masters": "find_masters"}.get(name, name)
        assert any(
            callable(getattr(owner, name, None)) for owner in (package.paper, package.Reduction, package)
        )


@pytest.mark.parametrize("form", ["expanded", "apart"])
def test_a_reduction_in_memory_writes_nothing_and_exports_what_the_commands_do(air, box, tmp_path, form):
    targets = [DOTTED, "B(2,1,1,1)", f"amp = CF*T(a,b)*{DOTTED} + I*B(1,1,1,1)"]
    reduction = package.solve(box, targets, directory=None, form=form)
    texts = {name: reduction.export(name) for name in ("form", "mathematica", "latex", "json", "equations")}
    series = reduction.export("json", expand=1, at={t: "-1/3"}, targets=[DOTTED])
    derived = reduction.deq(format="json"), reduction.shift(to="d+2", format="text"), reduction.draw()
    assert reduction.verify().checked == 3
    assert list(tmp_path.iterdir()) == [box]
    assert reduction.path is None

    stored = package.solve(box, targets, directory="run", form=form)
    assert dict(stored) == dict(reduction)
    assert stored.table() == reduction.table()
    assert texts == {name: air("export", "-d", "run", "--format", name).stdout for name in texts}
    Path("some.txt").write_text(DOTTED)
    flags = "--format", "json", "--expand", 1, "--at", "t=-1/3", "--targets", "some.txt"
    assert series == air("export", "-d", "run", *flags).stdout
    commands = ("deq", "--format", "json"), ("shift", "--to", "d+2"), ("draw",)
    assert derived == tuple(air(*command, "-d", "run").stdout for command in commands)
    assert stored.export("form", file="table.h") is None
    assert Path("table.h").read_text() == texts["form"]


def test_differential_equations_are_sympy_matrices(box):
    system = package.deq(box, dimension=4, directory=None)
    assert repr(system) == "<Matrices for s and t, on 3 masters>"
    # Each master scales with its mass dimension.
    assert sympy.simplify(s * system["s"] + t * system[t]) == sympy.diag(-eps, -eps, -2 - eps)
    assert sympy.sympify(package.table_of(system.trace)[f"d/ds {BUBBLE}"][BUBBLE]) == (d - 4) / (2 * s)


def test_points_give_tables_or_the_lines_of_the_command(air, box):
    point = {"d": "7/2", "s": 2, "t": 3}
    (table,) = package.evaluate(box, [DOTTED], points=[point], directory=None)
    assert str(table[DOTTED][BUBBLE]) == "-1/4"
    package.evaluate(box, [DOTTED], points=[point], prime=101, directory=None, file="lines.json")
    assert json.loads(Path("lines.json").read_text())["reductions"] == {DOTTED: {BUBBLE: "25"}}
    with pytest.raises(package.AirError, match=r"point 2: .* has a pole"):
        package.evaluate(box, [DOTTED], points=[point, {**point, "d": 4, "s": 0}], directory=None)


def test_a_wrong_result_raises_and_is_repaired(air, box):
    reduction = package.solve(box, [DOTTED], directory="run")
    next(Path("run/RESULTS").rglob("B_2_0_1_0.map")).write_text("")
    with pytest.raises(package.AirError, match=r"run `air.open\(directory\).verify\(repair=True\)`") as error:
        reduction.verify()
    assert [name for name, _ in error.value.faults] == [DOTTED]
    assert [name for name, _ in reduction.verify(repair=True).faults] == [DOTTED]
    assert reduction.coefficients(DOTTED) == {package.Integral("B", (1, 0, 1, 0)): (3 - d) / s}


def test_advice_is_in_the_terms_of_the_caller(air, box, bubble):
    reduction = package.solve(box, [DOTTED], directory="run")
    assert "choose another directory with -d" in air("solve", bubble, "-d", "run", code=1).stderr
    with pytest.raises(package.AirError, match=r"choose another directory with directory=$"):
        package.solve(bubble, directory="run")
    with pytest.raises(KeyError, match=r"air\.solve\(targets=\.\.\.\)"):
        reduction["B(3,0,1,0)"]
    with pytest.raises(package.AirError, match=r"^at=: the coefficients do not depend on u"):
        reduction.export("json", at={"u": 1})
    with pytest.raises(TypeError, match="prefer"):
        reduction.verify(prefer="dots")


def test_a_quiet_call_logs_its_notices_and_a_quiet_command_prints_nothing_else(air, box, capsys, caplog):
    box.write_text(f"{box.read_text()}masters: ['{DOTTED}']\n")
    with caplog.at_level(logging.INFO, "air"):
        package.solve(box, directory=None, quiet=True)
    assert capsys.readouterr() == ("", "")
    assert "the list of masters is short" in caplog.text
    assert [line[:5] for line in air("solve", box, "--quiet").stderr.splitlines()] == ["note:"]


def test_all_that_the_functions_give_can_be_pickled_and_has_a_short_repr(air, box):
    request = package.load(box)
    stored, kept = (package.solve(request, [DOTTED], directory=place) for place in ("run", None))
    black_box, system = package.black_box(request, [DOTTED], directory=None), stored.deq()
    given = request, stored, kept, black_box, system
    copies = pickle.loads(pickle.dumps(given))
    assert list(map(repr, copies)) == list(map(repr, given))
    assert max(len(repr(one).replace(str(stored.path), "")) for one in given) < 70
    assert (
        package.solve(copies[0], [DOTTED], directory=None)[DOTTED] == copies[1][DOTTED] == copies[2][DOTTED]
    )
    assert copies[3]([5, 2, 7], 101).tolist() == [100]
    assert copies[4]["s"] == sympy.Matrix([[(d - 4) / (2 * s)]])


def test_a_lone_integral_is_an_amplitude_too(box):
    integral = sympy.Function("B")(2, 0, 1, 0)
    reduction = package.solve(box, integral, directory=None)
    assert reduction["amplitude"] == reduction[integral] == (3 - d) / s * sympy.Function("B")(1, 0, 1, 0)
