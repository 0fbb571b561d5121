"""`air evaluate`. The bubble's values are ratios of Gamma functions: G(2,1) = (3-d)/s G(1,1), and so on."""

import json
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from air import black_box
from air.jobs import evaluate
from air.reduce import tracing
from air.store.lock import locked

TARGETS = "G(2,1)\nG(2,2)\nG(1,0)\namp = s*G(2,1) + G(1,1)/2\n"


@pytest.fixture
def run(air, bubble):
    Path("targets").write_text(TARGETS)

    def evaluate(points, *flags, topology=bubble, code=0):
        Path("points").write_text(points)
        flags += ("--targets", "targets") * (topology == bubble)
        result = air("evaluate", topology, "-d", "out", "--points", "points", *flags, code=code)
        return [json.loads(line) for line in result.stdout.splitlines()], result.stderr

    return evaluate


def coefficients(line):
    return [terms.get("G(1,1)") for terms in line["reductions"].values()]


def test_values_are_fractions_or_residues_or_functions_of_what_is_left_out(run):
    (line,), _ = run("d,s\n7/2,-0.25\n")
    assert line == {
        "point": {"d": "7/2", "s": "-1/4"},
        "reductions": {"G(2,1)": {"G(1,1)": "2"}, "G(2,2)": {"G(1,1)": "-20"}, "G(1,0)": {}, "amp": {}},
    }
    (line,), _ = run("s\n2\n")
    assert coefficients(line) == ["(-d+3)/2", "(d^2-9*d+18)/4", None, "(-2*d+7)/2"]
    prime = 2**63 - 25
    (line,), _ = run("d,s\n23,2\n", "--prime", "2^63-25")
    assert coefficients(line) == [str(prime - 10), "85", None, str((prime - 39) // 2)]


def test_a_file_of_kira_may_change_the_prime(run):
    lines, _ = run("prime 101\nd s\n23 2\nprime 103\nd s\n23 2\n")
    assert [(line["prime"], coefficients(line)[0]) for line in lines] == [(101, "91"), (103, "93")]


def test_a_pole_fails_its_own_line_and_the_exit_code(run):
    lines, stderr = run("d,s\n1/2,1\n1/2,0\n1/2,5\n", code=1)
    assert [coefficients(line)[0] for line in lines[::2]] == ["5/2", "1/2"]
    assert "has s in the denominator" in lines[1]["error"]
    assert "reductions" not in lines[1]
    assert "1 of 3 points failed" in stderr


@pytest.mark.parametrize("prime", ["91", "1", "0", "-7", "2^63+29", "1/2", "p"])
def test_what_is_no_prime_below_the_bound_is_refused_before_any_work(run, prime):
    assert "--prime" in run("d,s\n1,1\n", "--prime", prime, code=1)[1]
    assert not Path("out").exists()


@pytest.mark.parametrize("first", ["solve", "evaluate"])
def test_solve_and_evaluate_share_one_pilot_and_the_masters(air, run, sunrise, monkeypatch, first):
    steps = {
        "solve": lambda: air("solve", sunrise, "-d", "out"),
        "evaluate": lambda: run("d,s,m2\n1/3,2,5\n", topology=sunrise),
    }
    steps.pop(first)()
    monkeypatch.setattr(tracing, "pilot_trace", lambda *_: pytest.fail("the pilot ran again"))
    steps.popitem()[1]()
    (line,), _ = run("d,s,m2\n2/7,3,-1\n", topology=sunrise)
    export = air("export", "-d", "out", "--format", "json", "--at", "d=2/7,s=3,m2=-1")
    assert line["reductions"] == json.loads(export.stdout)["reductions"]


def test_an_output_that_is_cut_anywhere_is_continued_to_the_same_bytes(run):
    points, output = "d,s\n1/2,1\n1/2,0\n1/3,5\n1/5,7\n", Path("values")
    run(points, "-o", output, code=1)
    whole = output.read_bytes()
    for size in (0, 5, whole.index(b"\n"), whole.index(b"\n") + 1, len(whole) - 30, len(whole)):
        output.write_bytes(whole[:size])
        run(points, "-o", output, code=1)
        assert output.read_bytes() == whole


def test_an_output_of_anything_else_is_left_as_it_is(run):
    points, output = "d,s\n1/2,3\n1/3,5\n", Path("values")
    run(points, "-o", output)
    whole = output.read_bytes()
    for other, flags in ((points, ["--prime", "101"]), ("d,s\n1/2,3\n", []), ("d,s\n1/2,4\n1/3,5\n", [])):
        assert "does not hold the start of this evaluation" in run(other, "-o", output, *flags, code=1)[1]
        assert output.read_bytes() == whole
    run(points, "-o", "targets", code=1)
    assert Path("targets").read_text() == TARGETS


def test_an_integer_dimension_brings_a_notice(run):
    assert "masters may diverge" in run("d,s\n3,1\n")[1]
    assert "masters may diverge" not in run("d,s\n7/2,1\n")[1]


def test_where_a_mass_vanishes_the_masters_that_lose_their_scale_do_too(run):
    Path("massive.yaml").write_text(
        "name: G\nloop_momenta: [k]\nexternal_momenta: [p]\nkinematics: {p^2: s}\n"
        "propagators: [k^2 - m2, (k+p)^2]\ntargets: ['G(1,-1)', 'G(1,1)']\n"
    )
    lines, stderr = run("s,m2\n3,0\n3,3\n3,2\n", topology="massive.yaml")
    assert [line["reductions"]["G(1,-1)"] for line in lines] == [{}, {"G(1,0)": "6"}, {"G(1,0)": "5"}]
    assert "m2 = 0" in lines[0]["note"]
    assert "m2-s = 0" in lines[1]["note"]
    assert "note" not in lines[2]
    assert "degenerates" in stderr


def test_a_point_at_which_a_target_is_pinched_or_on_the_light_cone_gets_no_value(run):
    Path("cusp.yaml").write_text(
        "name: B\nloop_momenta: [k]\nexternal_momenta: [u, v]\nkinematics: {u^2: a, v^2: 1, u*v: y}\n"
        "propagators: [k^2 - 1, k*u, -k*v]\ntargets: ['B(1,1,1)']\n"
    )
    lines, _ = run("a,y\n1,1\n1,-1\n0,2\n1,2\n", topology="cusp.yaml", code=1)
    assert "pinch" in lines[0]["error"]
    assert "light-cone" in lines[2]["error"]
    # At v = -u the two lines are one, and the average of 1/(k.u)^2 over the directions of k is (2-d)/k^2.
    assert lines[1]["reductions"] == {"B(1,1,1)": {"B(1,0,0)": "-d+2"}}
    assert lines[3]["reductions"] == {"B(1,1,1)": {"B(1,1,1)": "1"}}


def test_a_task_of_an_array_job_waits_for_the_trace_that_another_makes(run, bubble, monkeypatch):
    Path("out").mkdir()
    writer = ExitStack()
    writer.enter_context(locked(Path("out")))

    def finish_meanwhile(_seconds):
        writer.close()
        black_box(bubble, "targets", directory="out", quiet=True)
        monkeypatch.delattr(tracing, "pilot_trace")

    monkeypatch.setattr(evaluate, "time", SimpleNamespace(sleep=finish_meanwhile))
    (line,), said = run("d,s\n5,4\n")
    assert coefficients(line)[0] == "-1/2"
    assert "is being written by process" in said and "waits" in said
