"""The benchmark's problems, and the arithmetic and honesty of its tables."""

import json
import sys

import measure
import pytest
import run
import tables
from click.testing import CliRunner

from air.formats.read.topology import load_topology
from air.reduce.request import default_targets


def finished(wall, **more):
    return {"outcome": "done", "wall": wall, "memory": 2e8, "threads": 2, "answer": 3e6, **more}


def solved(wall, sampling, **counts):
    counts = {"samples": 1000, "multiply-adds": 8e9, **counts}
    return finished(wall, stages={"pilot": 1.0, "sampling": sampling}, counts=counts, write=0.5, masters=8)


TRAFFIC = {"bytes sent": 25e6, "bytes received": 100e6}
RESULTS = {
    "hardware": "an abacus",
    "version": "air 0.1.0",
    "multiply-add": 0.5e-9,
    "solve": {"box1l": solved(10.0, 6.0)},
    "peers": {
        "box1l": {
            "Slow": finished(250.0, ours=finished(10.0)),
            "Slower": finished(300.0, outcome="stopped", ours=finished(10.0)),
            "Broken": finished(400.0, outcome="failed", ours=finished(10.0)),
        }
    },
    "sampling": {
        "box1l": {
            "back ends": {"scalar": solved(50.0, 40.0), "avx2": solved(20.0, 10.0)},
            "default": "avx2",
            "two threads": solved(10.0, 6.25),
        }
    },
    "workers": {"topo5": {"2": solved(55.0, 50.0, **TRAFFIC), "1": solved(110.0, 105.0, **TRAFFIC)}},
    "scales": {"topo5": {"laporta": finished(9.0, outcome="stopped")}},
    "growth": {"double_box": {str(rank): finished(2.0**rank, answer=4.0**rank) for rank in (2, 3, 4)}},
    "cluster": {
        "box1l": {
            "threads": solved(44.0, 40.0),
            "workers": solved(55.0, 50.0, **TRAFFIC),
            "ratios": [1.1, 1.25, 1.5],
        }
    },
}


def rows(block):
    lines = [line for line in run.blocks(RESULTS)[block].splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]


def test_a_stopped_peer_gives_a_lower_bound_and_a_failed_one_no_ratio():
    assert [(row[2], row[-1]) for row in rows("peers")] == [
        ("250 s", "25.0"),
        ("> 300 s", "> 30.0"),
        ("failed after 400 s", tables.NOTHING),
    ]


def test_the_floor_is_the_arithmetic_on_all_threads_plus_the_writing():
    assert rows("floor") == [["`box1l`", "8.00", "2.00 s", "0.50 s", "2.50 s", "10.0 s", "4.00"]]


def test_the_stages_add_up_to_the_wall_time():
    assert sum(float(cell) for cell in rows("stages")[0][1:] if cell != tables.NOTHING) == 10


def test_vectors_and_threads_are_compared_by_the_sampling_stage_alone():
    assert rows("sampling")[0][-2:] == ["4.00", "1.60"]


def test_growth_is_the_slope_against_the_size_of_the_answer():
    assert "answer to the power 0.50, and memory to the power 0.00" in tables.growth(RESULTS)


def test_the_cluster_ratio_stands_with_its_spread():
    assert rows("cluster")[0][3:5] == ["1.25", "1.10 to 1.50"]


def test_the_model_keeps_the_serial_stages_and_the_traffic():
    assert rows("model") == [["`box1l`", "5.00 s", "1.00 s", "1.00 s", "7.00 s", "7.86"]]


def test_the_model_stands_beside_a_real_run_on_one_worker():
    assert rows("workers") == [["`topo5`", "55.0 s", "5.00 s", "1.00 s", "106 s", "110 s", "7.00 s", "7.86"]]


def test_a_stopped_run_has_no_answer_and_no_ratio():
    assert rows("scales") == [["`topo5`", "laporta", "> 9.00 s", "200 MB", *[tables.NOTHING] * 6]]


def test_a_report_rewrites_only_the_marked_blocks_and_draws_the_plots(tmp_path, monkeypatch):
    page = tmp_path / "performance.md"
    page.write_text(
        "".join(f"Prose.\n<!-- {name} -->\nold\n<!-- /{name} -->\n" for name in run.blocks(RESULTS))
    )
    (tmp_path / "results.json").write_text(json.dumps(RESULTS))
    monkeypatch.setattr(run, "PAGE", page)
    monkeypatch.setattr(run, "RESULTS", tmp_path / "results.json")
    assert CliRunner().invoke(run.main, ["report"], catch_exceptions=False).exit_code == 0
    text = page.read_text()
    assert text.count("Prose.") == len(run.blocks(RESULTS))
    assert "\nold\n" not in text and "an abacus" in text
    assert "&gt; 300 s" in (tmp_path / "times.svg").read_text()
    assert "double_box" in (tmp_path / "growth.svg").read_text()


@pytest.mark.parametrize(
    ("code", "cap", "outcome"),
    [
        ("pass", 600, "done"),
        ("raise SystemExit(1)", 600, "failed"),
        ("import time; time.sleep(600)", 0.1, "stopped"),
    ],
)
def test_a_run_ends_done_failed_or_stopped(code, cap, outcome):
    assert measure.timed([sys.executable, "-S", "-c", code], cap)["outcome"] == outcome


def test_a_run_is_charged_its_own_memory_and_not_that_of_the_benchmark():
    ballast = b"x" * 300_000_000
    run = measure.timed([sys.executable, "-S", "-c", "b'x' * 50_000_000"], 60)
    assert 50_000_000 < run["memory"] < len(ballast) / 3


# Counted by a separate program, with its own test for scaleless sectors.
TARGETS = {
    "box": 177,
    "pentagon": 521,
    "double_box": 3970,
    "crossed_box": 4698,
    "heavy_double_box": 5370,
    "box1l": 9618,
    "diamond2l": 3156,
    "diamond3l": 10267,
    "tth2l_b16": 1508,
    "xbox2l2m": 1512,
    "box2l": 32296,
    "tth2l_b25": 7808,
}


@pytest.mark.parametrize(("problem", "count"), TARGETS.items())
def test_each_problem_has_its_known_number_of_targets(problem, count):
    assert len(default_targets(load_topology(measure.PROBLEMS / f"{problem}.yaml"))) == count
