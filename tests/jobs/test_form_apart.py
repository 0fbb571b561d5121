"""`air solve --form apart` and `air export --apart all`."""

import json
import shutil
from pathlib import Path

import pytest
import sympy

import air as package

FORMAT_2 = Path(__file__).parent.parent / "store" / "format2"
d, s, t = sympy.symbols("d s t")
FORM = "apart"
TARGETS = "B(2,1,1,1)\nB(2,0,1,0)\nB(1,2,1,-2)\nB(2,2,1,1)\namp = CA*B(2,1,1,1) + B(1,1,2,2)/(s+t)\n"


def table(air, directory, *options):
    return json.loads(air("export", "-d", directory, "--format", "json", *options).stdout)["reductions"]


def differences(left, right):
    assert {key: row.keys() for key, row in left.items()} == {key: row.keys() for key, row in right.items()}
    return {
        sympy.cancel(sympy.sympify(text) - sympy.sympify(right[key][master]))
        for key, row in left.items()
        for master, text in row.items()
    }


def test_both_forms_hold_the_same_values_and_an_export_gives_the_same_text(both):
    apart, expanded = table(both, "apart"), table(both, "expanded")
    assert apart != expanded
    assert differences(apart, expanded) == {0}
    assert table(both, "expanded", "--apart", "all") == apart == table(both, "apart", "--apart", "all")
    assert both("verify", "-d", "apart").stdout.startswith("ok: 5 results")


def test_every_method_gives_the_same_bytes(air, sunrise, contents):
    for method in ("sampled", "exact"):
        air("solve", sunrise, "-d", method, "--form", "apart", "--method", method)
    assert contents(Path("sampled/RESULTS")) == contents(Path("exact/RESULTS"))


@pytest.mark.parametrize(
    "options", ["--at t=2", "--expand 1", "--dimension 6", "--apart s", "--at d=1,s=2,t=3"]
)
def test_an_export_keeps_the_form_through_other_options(both, options):
    apart = table(both, "apart", *options.split())
    assert differences(apart, table(both, "expanded", *options.split())) == {0}
    if "--apart" not in options:
        assert apart == table(both, "expanded", *options.split(), "--apart", "all")


@pytest.mark.parametrize("format", ["form", "tablebase", "mathematica", "maple", "latex"])
def test_each_format_writes_a_directory_as_it_writes_the_option(both, format):
    def written(*options):
        lines = both("export", "--format", format, *options).stdout.splitlines()
        return [line for line in lines if "partial fractions" not in line]

    assert written("-d", "apart") == written("-d", "expanded", "--apart", "all") != written("-d", "expanded")


def test_python_gets_a_sum_of_fractions(both):
    apart, expanded = (package.open(name).coefficients("amp") for name in ("apart", "expanded"))
    assert all(sympy.cancel(apart[master] - expanded[master]) == 0 for master in expanded)
    assert any(value.is_Add for value in apart.values())
    again = package.solve("box.yaml", "targets", directory="python", form="apart")
    assert again.coefficients("amp") == apart


def test_differential_equations_come_in_either_form(both):
    expanded, apart = (
        json.loads(both("deq", "-d", name, "--format", "json", *options).stdout)["matrices"]["s"]
        for name, options in (("expanded", ()), ("apart", ("--apart", "all")))
    )
    assert expanded != apart
    assert sympy.cancel(
        sympy.Matrix(sympy.sympify(apart)) - sympy.Matrix(sympy.sympify(expanded))
    ).is_zero_matrix


def test_a_directory_keeps_its_form(both, box):
    assert "form was" in both("solve", box, "-d", "expanded", "--form", "apart", code=1).stderr
    assert "form was" in both("solve", box, "-d", "apart", "--form", "expanded", code=1).stderr
    both("solve", "-d", "apart")
    both("solve", "-d", "expanded")
    assert table(both, "apart") == table(both, "expanded", "--apart", "all")
    formats = [json.loads(Path(name, "air.json").read_text())["format"] for name in ("expanded", "apart")]
    assert formats == [1, 2]


def test_the_form_may_follow_an_evaluation(air, box):
    Path("points.csv").write_text("d,s,t\n1/3,2,5\n")
    air("evaluate", box, "--points", "points.csv")
    air("solve", box, "--form", "apart")
    assert "form apart" in air("status").stdout


def test_a_symbol_called_all_keeps_the_option(air, bubble):
    bubble.write_text(bubble.read_text().replace("p^2: s", "p^2: all"))
    air("solve", bubble)
    result = air("export", "--format", "json", "--apart", "all")
    assert json.loads(result.stdout)["remarks"] == ["Coefficients are partial fractions in all."]


def test_a_directory_of_format_2_opens_whole(air, contents):
    """The fixture was written by the release that brought this format. Never make it again."""
    shutil.copytree(FORMAT_2, "out")
    assert air("verify", "-d", "out").stdout.startswith("ok: 5 results")
    (value,) = package.open("out").coefficients("B(2,0,1,0)").values()
    assert sympy.cancel(value - (3 - d) / s) == 0
    air("solve", "-d", "out")
    assert contents(Path("out/RESULTS")).items() > contents(FORMAT_2 / "RESULTS").items()
