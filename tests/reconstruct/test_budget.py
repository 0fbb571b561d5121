import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from melting import limit_room, melt, melted, sample_program

from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.reconstruct.budget import Backlog, room
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.runtime.resources import resident
from air.trace.program import ProgramBuilder


def test_little_memory_takes_more_passes_to_the_same_texts(monkeypatch):
    assert melted(ample := Progress()) == sample_program()[2]
    limit_room(monkeypatch, 30_000)
    assert melted(tight := Progress()) == sample_program()[2]
    assert ample.counts["passes"] == 1 and tight.counts["passes"] > 5


def test_arrays_and_waiting_text_stay_within_the_room(monkeypatch):
    """Each target has two coefficients, and one of them is that of a far earlier target."""
    field, size = Field(("d", "s")), 1 << 20
    builder = ProgramBuilder(field)
    base = builder.rational(parse_rational("(3*d + 1)^24 * (2*s - 1)^24", field))
    values = [builder.dot([(base, builder.integer(k + 2))]) for k in range(400)]
    outputs = [value for k in range(400) for value in (values[k], values[k // 2])]
    limit_room(monkeypatch, size)
    waiting, total = {}, 0
    texts = melt(builder.build(), outputs, (0, 0), Runtime(method="sampled"))
    tracemalloc.start()
    try:
        for position, text in texts:
            total += len(text)
            if waiting.pop(position ^ 1, None) is None:
                waiting[position] = text
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert not waiting and total > 10 * size
    assert peak < 4 * size // 3  # the room is three quarters of what is free


def test_a_backlog_serves_the_wanted_positions_in_order(tmp_path):
    backlog = Backlog(np.array([0, 1, 2, 0, 3]), np.array([True, False, True, True, True]), tmp_path)
    assert not list(backlog.add(2, b"c"))
    assert list(backlog.add(0, b"aa")) == [(0, b"aa"), (2, b"c"), (3, b"aa")]
    assert backlog.close().tolist() == [4]
    assert not list(tmp_path.iterdir())


def test_the_room_is_part_of_what_the_process_has_left():
    assert 1 << 29 < room(Runtime(memory=resident() + (1 << 30))) < 1 << 30


def test_a_limit_that_cannot_be_kept_is_told_once(air, box):
    told = air("solve", box, "--memory", "10M").stderr
    assert (
        told.count("--memory 10 MiB cannot be kept: finding the equations took")
        == told.count("--memory")
        == 1
    )
    assert "--memory" not in air("solve", box, "--memory", "100G", "-d", "ample").stderr


def test_little_memory_does_not_trade_a_sparse_ansatz_for_a_larger_one(monkeypatch):
    expected = sample_program(sparse=True)[2]
    assert melted(ample := Progress(), sparse=True) == expected
    limit_room(monkeypatch, 10_000)
    assert melted(tight := Progress(), sparse=True) == expected
    assert tight.counts["terms"] == ample.counts["terms"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the libraries alone may take more")
def test_partial_fractions_keep_a_limit_that_one_pass_would_break(tmp_path):
    problem = Path(__file__).parents[2] / "benchmarks" / "problems" / "heavy_double_box.yaml"
    # A process inherits the peak of the one that starts it, so a small one stands between.
    script = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-m', 'air', *sys.argv[1:]]))"
    flags = ["-j2", "-d", tmp_path / "out", "--form", "apart", "--statistics", tmp_path / "run.json"]
    subprocess.run([sys.executable, "-c", script, "solve", problem, "--memory", "100M", *flags], check=True)
    assert json.loads((tmp_path / "run.json").read_text())["peak_memory"] < 100 << 20
