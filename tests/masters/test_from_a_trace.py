"""`air deq` and `air shift` share the parts of `air solve` and `air evaluate`.

The expected values are the closed form of the box's bubble, and the general matrices.
"""

import json
from pathlib import Path

import pytest
import sympy

import air as package
from air.jobs import matrices as jobs
from air.reduce import tracing

d, s, t = sympy.symbols("d s t")
BUBBLE = "B(1,0,1,0)"


@pytest.mark.parametrize("point", [{s: 3}, {s: 3, t: -7}, {d: 4, s: 3}, {d: 5, s: 1, t: 2}])
@pytest.mark.parametrize("form", ["expanded", "apart"])
def test_values_before_sampling_give_the_general_matrices_at_the_point(box, point, form):
    general, special = (package.deq(box, directory=None, at=at, form=form) for at in (None, point))
    for symbol in (s, t):
        assert sympy.simplify(general[symbol].subs(point) - special[symbol]).is_zero_matrix


def test_a_pole_is_named_and_a_division_by_zero_on_the_way_is_none(air, box, sunrise):
    assert "has s+t in the denominator" in air("deq", box, "--at", "s=1,t=-1", code=1).stderr
    general = package.deq(sunrise, directory=None)
    for value in (0, 1, 2, 3, 4):
        special = package.deq(sunrise, directory=None, at={d: value, "m2": 1})
        assert sympy.simplify(general[s].subs({d: value, "m2": 1}) - special[s]).is_zero_matrix


def test_points_give_a_line_each(air, box):
    Path("points.csv").write_text("d,s,t\n7/2,2,3\n5,1,2\n")
    lines = air("deq", box, "--points", "points.csv").stdout.splitlines()
    rows = [json.loads(line)["reductions"][f"d/ds {BUBBLE}"] for line in lines]
    assert rows == [{BUBBLE: "-1/8"}, {BUBBLE: "1/2"}]
    line = json.loads(air("shift", box, "--points", "points.csv", "--prime", 101).stdout.splitlines()[1])
    assert line["reductions"][f"{BUBBLE} at d-2"] == {BUBBLE: "4"}  # 2*(d-3)/s
    assert (
        "no other option rewrites" in air("deq", box, "--points", "points.csv", "--expand", 1, code=2).stderr
    )


def test_a_dry_run_predicts_fewer_samples_at_a_point_and_writes_nothing(air, box, tmp_path):
    assert "samples:" in air("shift", box, "--dry-run").stdout
    whole, part = (package.deq(box, dry_run=True, method="sampled", at=at) for at in (None, "s=1,t=2"))
    assert part.most.samples < whole.most.samples
    assert list(tmp_path.iterdir()) == [box]


def test_a_stopped_run_goes_on_from_its_trace_and_a_finished_one_leaves_nothing(
    air, box, tmp_path, monkeypatch
):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(jobs, "table_at", stop)
        assert "run the same command again" in air("deq", box, code=130).stderr
    monkeypatch.setattr(tracing, "pilot_trace", stop)
    assert f"d/ds {BUBBLE} = ((d-4)/(2*s))*{BUBBLE}\n" in air("deq", box).stdout
    assert list(tmp_path.iterdir()) == [box]
