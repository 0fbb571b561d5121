"""`air solve --form stages`. The expected values are those of the expanded form, and of `air evaluate`."""

import json
import re
import shutil
import subprocess
import sysconfig
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

import air as package
from air import kernel
from air.errors import FaultError

FORMAT_5 = Path(__file__).parent.parent / "store" / "format5"
FORM = "stages"
TARGETS = """\
B(2,2,1,1)
B(2,0,1,0)
B(1,2,1,-2)
B(1,1,1,1)
B(1,1,0,0)
amp = CA*B(2,1,1,1) + B(1,1,2,2)/(s+t) + T(a,b)*B(1,-1,1,0)
"""
KINEMATICS = {"p1^2": "M", "p2^2": 0, "(p1+p2)^2": "s"}
VERTEX = {
    "name": "V",
    "loop_momenta": ["k", "l"],
    "external_momenta": ["p1", "p2"],
    "kinematics": KINEMATICS,
    "propagators": ["k^2-m2", "(l+p1+p2)^2-m2", "(k-l)^2", "(l+p1)^2-m2", "l^2", "(k+p1)^2", "(k+p1+p2)^2"],
    "targets": ["V(1,1,1,1,-1,-1,0)", "V(1,2,1,1,0,0,-1)", "V(1,1,1,0,-2,0,0)"],
}
BUBBLE = {"loop_momenta": ["k"], "external_momenta": ["p"], "kinematics": {"p^2": "s"}}

pytestmark = pytest.mark.usefixtures("no_integration")


def texts(reduction):
    return {str(one): {str(m): str(c) for m, c in row.items()} for one, row in reduction.table().items()}


def test_the_stages_agree_with_air_evaluate_at_fresh_points():
    staged = package.solve(VERTEX, directory=None, form="stages")
    first, *later = staged.stages()
    point = {"d": Fraction(37, 11), "M": 5, "m2": Fraction(-7, 3), "s": 13}
    (expected,) = package.evaluate(VERTEX, points=[point], directory=None)
    assert len(later) > 3
    numbers = [
        {one: {m: Fraction(str(c.at(point))) for m, c in row.items()} for one, row in stage.items()}
        for stage in (first, *later)
    ]
    for target in first:
        total = Counter({target: 1})
        for stage in numbers:
            for name, factor in [(name, total.pop(name)) for name in stage if name in total]:
                total.update({one: factor * value for one, value in stage[name].items()})
        assert {m: x for m, x in total.items() if x} == {
            m: Fraction(str(x)) for m, x in expected[target].items()
        }
    assert staged.verify().checked == 3


def test_a_fresh_elimination_confirms_stages_with_six_scales():
    """A five-line sector of the pentabox of a top pair with a jet, as in arXiv:2404.12325."""
    products = {"p1*p2": "d12", "p2*p3": "d23", "p3*p4": "d34", "p4*p5": "d45", "p1*p5": "d15"}
    topology = {
        "name": "T",
        "loop_momenta": ["k", "l"],
        "external_momenta": ["p1", "p2", "p3", "p4"],
        "momentum_conservation": {"p5": "-p1-p2-p3-p4"},
        "kinematics": {"p1^2": "m2", "p2^2": "m2", "p3^2": 0, "p4^2": 0, "p5^2": 0, **products},
        "propagators": ["(k-p2)^2", "(k-p2-p3-p4)^2", "l^2-m2", "(l-p1)^2", "(k+l)^2"],
    }
    staged = package.solve(topology, ["T(1,1,1,1,1,-1,0,-1,0,0,0)"], directory=None, form="stages", threads=1)
    assert staged.verify().checked == 1


def test_form_makes_the_expanded_table_of_the_stages(air, sunrise):
    Path("targets").write_text("S(2,1,1,-1,-1)\nS(1,1,1,-2,0)\nS(2,2,0,0,-1)\n")
    for form in ("expanded", "stages"):
        air("solve", sunrise, "--targets", "targets", "-d", form, "--form", form)
        air("export", "-d", form, "--format", "form", "-o", f"{form}.h")
    assert Path("stages.h").read_text().count(".sort") > 3
    # The second file must leave the masters of the first alone, and may come twice.
    Path("program.frm").write_text(
        "Symbols d,m2,s,x; CFunctions S,T,rat,den; PolyRatFun rat; Off statistics;\n"
        '#define SUM "S(2,1,1,-1,-1) + x*S(1,1,1,-2,0) + x^2*S(2,2,0,0,-1)"\n'
        "Local A = `SUM';\n#include- expanded.h\n.sort\nLocal B = `SUM';\n"
        "#include- stages.h\n#include- stages.h\n.sort\nLocal C = A - B;\nPrint;\n.end\n"
    )
    command = [shutil.which("form", path=sysconfig.get_path("scripts")) or "form", "-q", "program.frm"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = dict(re.findall(r"([ABC])=(.*?);", "".join(output.split())))
    assert found["C"] == "0"
    assert "S(1,1,1,0,0)*rat(" in found["B"]


@pytest.mark.parametrize(
    "options",
    [
        "json --at d=7/2,s=2,t=3",
        "json --at t=2 --expand 0",
        "json --at s=1,t=-1",
        "latex",
        "maple --apart all",
    ],
)
def test_an_export_that_multiplies_the_stages_out_is_that_of_the_expanded_form(both, options):
    Path("some").write_text("B(2,2,1,1)\nB(1,2,1,-2)\n")
    some = ["--targets", "some"] * ("t=-1" in options)
    expanded, staged = (
        both("export", "-d", form, *some, "--format", *options.split()) for form in ("expanded", "stages")
    )
    assert staged.stdout == expanded.stdout


def test_a_pole_of_a_stage_that_cancels_from_the_product_does_no_harm(air, sunrise):
    Path("targets").write_text("S(2,1,1,-1,-1)\n")
    for form in ("expanded", "stages"):
        air("solve", sunrise, "--targets", "targets", "-d", form, "--form", form)
    tables = [air("export", "-d", form, "--format", "json").stdout for form in ("expanded", "stages")]
    below = [set(re.findall(r"\((\d*)\*?d-(\d+)\)", " ".join(re.findall(r'/[^"]*', one)))) for one in tables]
    factor, constant = min(below[1] - below[0])
    point = f"d={constant}/{factor or 1},s=3,m2=5"
    expanded, staged = (
        air("export", "-d", form, "--format", "json", "--at", point) for form in ("expanded", "stages")
    )
    assert staged.stdout == expanded.stdout


def test_each_language_gets_the_rules_of_the_json_in_its_order(both):
    table = json.loads(both("export", "-d", "stages", "--format", "json").stdout)
    assert "reductions" not in table
    stages = [[name for name in stage if name.startswith("K")] for stage in table["stages"]]
    assert [{name.partition(",")[0] for name in stage} for stage in stages[1:]] == [
        {f"K({k}"} for k in range(1, len(stages))
    ]
    maple = both("export", "-d", "stages", "--format", "maple").stdout
    assert [re.findall(r"(K\(\d+,\d+\)) =", part) for part in maple.split("], [")] == stages
    rules = both("export", "-d", "stages", "--format", "mathematica").stdout
    assert [
        [f"K({one})" for one in re.findall(r"Kint\[(\d+,\d+)\] ->", part)] for part in rules.split("}\n,\n{")
    ] == stages
    Path("some").write_text("B(1,2,1,-2)\n")
    fewer = json.loads(both("export", "-d", "stages", "--format", "json", "--targets", "some").stdout)[
        "stages"
    ]
    held, defined = (
        {one for stage in fewer for row in stage.values() for one in row},
        {one for stage in fewer[1:] for one in stage},
    )
    assert defined == held - set(table["masters"]) < {name for stage in stages for name in stage}


def test_show_and_python_multiply_out_on_request(both):
    short = both("show", "-d", "stages", "amp").stdout
    name = re.search(r"K\(\d+,\d+\)", short)[0]
    assert "K(" not in both("show", "-d", "stages", name, "--full").stdout
    assert (
        both("show", "-d", "stages", "amp", "--full").stdout == both("show", "-d", "expanded", "amp").stdout
    )
    assert "numbered from 1 to" in both("show", "-d", "stages", "K(1,999)", code=1).stderr
    assert "numbered from 1 to" in both("show", "-d", "stages", "K(999,1)", code=1).stderr
    staged, expanded = package.open("stages"), package.open("expanded")
    assert texts(staged) == texts(expanded)
    assert staged["B(2,2,1,1)"] == expanded["B(2,2,1,1)"]


@pytest.mark.parametrize(
    ("topology", "targets"),
    [
        (
            {**BUBBLE, "name": "K", "propagators": ["k^2-m2", "(k+p)^2-m2"], "masters": ["K(2,1)", "K(3,0)"]},
            ["K(3,2)", "K(2,1)", "K(1,1)", "K(-2,2)"],
        ),
        (
            {**BUBBLE, "name": "G", "propagators": ["k^2", "(k+p)^2", "k^2-m2"]},
            ["G(2,2,2)", "G(1,3,1)"],
        ),
        (
            {
                **{key: BUBBLE[key] for key in ("external_momenta", "kinematics")},
                "families": [
                    {"name": "A", "loop_momenta": ["k"], "propagators": ["k^2-m2", "(k+p)^2"]},
                    {"name": "C", "loop_momenta": ["k"], "propagators": ["k^2", "(k+p)^2-m2"]},
                ],
            },
            ["A(2,3)", "C(3,3)", "none = A(2,3) - C(3,2)"],
        ),
    ],
    ids=["chosen masters", "dependent lines", "two families"],
)
def test_the_product_of_the_stages_is_the_expanded_table(topology, targets):
    staged, expanded = (
        package.solve(topology, targets, directory=None, form=x) for x in ("stages", "expanded")
    )
    assert staged.masters == expanded.masters
    assert texts(staged) == texts(expanded)
    assert staged.verify().checked == len(targets)


def test_a_stopped_run_ends_with_the_bytes_of_any_other(air, sunrise, contents, monkeypatch):
    monkeypatch.setenv("AIR_CHECKPOINT_SECONDS", "0")
    monkeypatch.setattr("air.reconstruct.exact.melter._LEAST_SHARED_LENGTH", 0)
    calls, real = [], kernel.sector_rules

    def counted(*arguments):
        calls.append(None)
        if len(calls) == stop:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(kernel, "sector_rules", counted)
    stop = None
    package.solve(sunrise, directory="calm", form="stages", threads=2)
    whole, stop = len(calls), len(calls) + 3
    with pytest.raises(KeyboardInterrupt):
        package.solve(sunrise, directory="stopped", form="stages", threads=1)
    package.solve(sunrise, directory="stopped", form="stages", threads=1)
    assert len(calls) == 2 * whole + 1
    for folder in ("RESULTS", "STAGES"):
        assert contents(Path("stopped", folder)) == contents(Path("calm", folder))


def test_further_targets_and_the_other_store_give_the_same_bytes(both, box, contents, monkeypatch):
    monkeypatch.setattr("os.sync", lambda: None)
    Path("few").write_text("B(1,2,1,-2)\n")
    both("solve", box, "--targets", "few", "-d", "grown", "--form", "stages", "--store", "file")
    both("solve", "--targets", "targets", "-d", "grown")
    assert not Path("grown/STAGES").exists()
    assert both("verify", "-d", "grown").stdout.startswith("ok: 6 results")
    both("unpack", "-d", "grown")
    for folder in ("RESULTS", "STAGES"):
        assert contents(Path("grown", folder)) == contents(Path("stages", folder))


def test_a_damaged_stage_is_never_read_and_is_made_again(both, contents):
    intact, path = contents(Path("stages/STAGES")), Path("stages/STAGES/stage_1.map")
    path.write_bytes(path.read_bytes().replace(b"+ (", b"+ (2*", 1))
    for command in (["export", "--format", "form"], ["show", "amp", "--full"], ["verify"], ["pack"]):
        assert "stage_1.map does not match its checksum" in both(*command, "-d", "stages", code=1).output
    both("verify", "-d", "stages", "--repair")
    assert contents(Path("stages/STAGES")) == intact


def test_a_wrong_coefficient_in_a_stage_is_found(box, monkeypatch):
    from air.reconstruct import stages

    real = stages.melt_each

    def doubled(*given):
        return [{value: b"2*(%b)" % text for value, text in texts.items()} for texts in real(*given)]

    monkeypatch.setattr(stages, "melt_each", doubled)
    with pytest.raises(FaultError, match="disagree with its trace"):
        package.solve(box, ["B(3,2,1,1)"], directory=None, form="stages")
    monkeypatch.setattr(stages, "_check", lambda *_: None)
    with pytest.raises(package.AirError, match=r"B\(3,2,1,1\) failed"):
        package.solve(box, ["B(3,2,1,1)"], directory=None, form="stages").verify()


def test_what_needs_whole_coefficients_refuses(both):
    assert "in stages" in both("solve", "--from", "stages", "-d", "new", code=1).stderr
    assert "in stages" in both("merge", "expanded", "stages", "-d", "new", code=1).stderr
    assert "in stages" in both("tidy", "-d", "stages", code=1).stderr
    assert "--from" in both("solve", "--from", "expanded", "--form", "stages", "-d", "new", code=2).stderr
    assert "form was" in both("solve", "-d", "stages", "--form", "apart", code=1).stderr


def test_a_directory_of_format_5_opens_whole(both):
    assert json.loads(Path("stages/air.json").read_text())["format"] == 5
    shutil.copytree(FORMAT_5, "frozen")
    assert both("verify", "-d", "frozen").stdout.startswith("ok: 6 results")
    assert texts(package.open("frozen")) == texts(package.open("expanded"))


def test_a_dry_run_counts_the_rules_and_writes_nothing(sunrise, tmp_path):
    least, most, _ = package.solve(
        sunrise, ["S(2,1,1,-1,-1)"], directory=tmp_path / "new", form="stages", dry_run=True
    )
    stages = package.solve(sunrise, ["S(2,1,1,-1,-1)"], directory=None, form="stages").stages()
    rules = sum(map(len, stages))
    assert rules / 2 < least.equations == most.equations <= rules
    assert 0 < least.seconds < most.seconds < 3 * least.seconds
    assert not (tmp_path / "new").exists()


def test_a_long_product_stays_a_graph_and_gives_the_same_table(both, monkeypatch):
    monkeypatch.setattr("air.reconstruct.multiplying.LONG_TAPE", 0)
    assert texts(package.open("stages")) == texts(package.open("expanded"))
