"""The benchmark's problems, and the arithmetic and honesty of its tables."""

import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

import cases
import click
import measure
import pytest
import run
import tables

from air.formats.read.topology import load_topology
from air.reduce.request import default_targets


def ended(wall, outcome="done", **more):
    return {"outcome": outcome, "wall": wall, "memory": 2e8, **more}


SOLVED = ended(10.0, answer=3e6, stages={"pilot": 1.0, "sampling": 6.0}, counts={"samples": 1000}, floor=2.5)
RESULTS = {
    "hardware": "an abacus",
    "version": "air 0.1.0",
    "threads": 2,
    "multiply-add": 0.5e-9,
    **{table: dict.fromkeys(names, SOLVED) for table, names in cases.PAGE.items()},
    "points": {"one point": ended(1.0)},
    "probes": {50: 1000.0},
    "amplitudes": {"an export": ended(2.0)},
    "paper": {"box_a/run.sh": ended(3.0, then="2 min")},
}


def test_a_stopped_run_gives_a_lower_bound_and_a_failed_one_no_ratio():
    runs = ended(250.0), ended(300.0, "stopped"), ended(400.0, "failed")
    assert [(tables.wall(one), tables.ratio(one, SOLVED)) for one in runs] == [
        ("250 s", "25.0"),
        ("> 300 s", "> 30.0"),
        ("failed after 400 s", tables.NOTHING),
    ]


def test_only_a_finished_run_has_an_answer_shares_and_a_floor():
    text = tables.solved({"a": SOLVED, "b": ended(9.0, "stopped")}, "answer", "in sampling", "time / floor")
    assert text.replace(tables.NOTHING, "-").splitlines()[2:] == [
        "| `a` | 10.0 s | 200 MB | 3.00 MB | 60% | 4.00 |",
        "| `b` | > 9.00 s | 200 MB | - | - | - |",
    ]


def test_a_failed_run_or_check_fails_the_benchmark():
    run.require_done(RESULTS)
    with pytest.raises(click.ClickException, match="air verify"):
        run.require_done({"box": SOLVED | {"air verify": ended(1.0, "failed")}})


def test_the_floor_is_the_arithmetic_on_all_threads_plus_the_writing(tmp_path, monkeypatch):
    monkeypatch.setattr(measure, "REPEAT_BELOW", 0)
    monkeypatch.setattr(measure.Bench, "seconds_to_write", lambda _: 0.5)
    box = run.with_floor(measure.Bench(tmp_path, 2, 600), cases.CASES["box"], multiply_add=6.0)
    assert box["floor"] == 3 * box["counts"]["multiply-adds"] + 0.5
    assert {"pilot", "tape", "sampling"} <= set(box["stages"]) and box["counts"]["masters"] == 3
    assert tables.NOTHING not in tables.solved({"box": box}, *tables.COLUMNS)


def test_another_installation_must_give_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(measure, "REPEAT_BELOW", 0)
    with pytest.raises(click.ClickException, match="other results"):
        run.beside(measure.Bench(tmp_path, 1, 600), cases.CASES["box"], SOLVED, Path(measure.AIR))


def test_one_run_rewrites_every_marked_block_and_no_prose(tmp_path, monkeypatch):
    def prose(pages):
        return [re.sub(r"(?s)<!-- ([\w-]+) -->.*?<!-- /\1 -->", "", page.read_text()) for page in pages]

    originals, copies = run.PAGES, [shutil.copyfile(page, tmp_path / page.name) for page in run.PAGES]
    monkeypatch.setattr(run, "PAGES", copies)
    monkeypatch.setattr(run, "RESULTS", tmp_path / "results.json")
    run.publish(RESULTS)
    text = "".join(page.read_text() for page in copies)
    assert [name for name, block in tables.blocks(RESULTS).items() if block not in text] == []
    assert prose(copies) == prose(originals)


@pytest.mark.parametrize("tool", ["fire", "lists", "multiply_add", "peers"])
def test_each_tool_finds_what_it_imports(tool):
    assert import_module(tool).__doc__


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
