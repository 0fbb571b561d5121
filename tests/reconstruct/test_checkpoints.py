import errno
import io
import resource
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest
from melting import KilledError, Striking, limit_room, melted, sample_program

from air.algebra.coefficient import Coefficient
from air.family.integral import Integral
from air.formats.read.topology import load_topology
from air.reconstruct.exact.melter import melt_exactly
from air.reconstruct.table import reduce_targets
from air.runtime import Runtime
from air.runtime.checkpoints import Checkpoints
from air.runtime.display import Display
from air.runtime.progress import Progress


@pytest.fixture(autouse=True)
def save_every_step(monkeypatch):
    monkeypatch.setenv("AIR_CHECKPOINT_SECONDS", "0")


def calm_samples(**choices) -> int:
    melted(progress := Progress(), **choices)
    return progress.counts["samples"]


def killed(folder: Path, stage: str, samples: int) -> int:
    """The samples that it took."""
    with pytest.raises(KilledError):
        melted(progress := Striking(stage, samples), folder)
    return progress.counts["samples"]


@pytest.mark.parametrize(("stage", "samples"), [("denominators", 60), ("sampling", 600), ("sampling", 1800)])
def test_a_killed_melter_takes_no_sample_twice(tmp_path, stage, samples):
    before = killed(tmp_path, stage, samples)
    assert melted(progress := Progress(), tmp_path) == sample_program()[2]
    # Single points are taken again: they recognise the program, and check each lift.
    assert before > 30 and progress.counts["samples"] <= calm_samples() - before + 10


@pytest.mark.parametrize("samples", [300, 3000])
def test_a_killed_sparse_search_goes_on(tmp_path, samples):
    with pytest.raises(KilledError):
        melted(first := Striking("sampling", samples), tmp_path, sparse=True)
    assert melted(second := Progress(), tmp_path, sparse=True) == sample_program(sparse=True)[2]
    assert first.counts["samples"] + second.counts["samples"] <= calm_samples(sparse=True) + 10


def test_finished_passes_serve_a_target_that_is_still_open(tmp_path, monkeypatch):
    limit_room(monkeypatch, 100_000)
    expected = sample_program()[2]
    assert melted(first := Progress(), tmp_path) == expected
    assert first.counts["passes"] > 2
    done = set(expected) - {1, 20}
    assert melted(second := Progress(), tmp_path, done) == {1: expected[1], 20: expected[20]}
    assert second.counts["samples"] < 20


def test_finished_outputs_are_not_interpolated_again():
    last = len(sample_program()[1]) - 4
    assert list(melted(progress := Progress(), done=set(sample_program()[2]) - {last})) == [last]
    assert progress.counts["samples"] < calm_samples() / 2


def test_a_short_run_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("AIR_CHECKPOINT_SECONDS", "3600")
    melted(Progress(), tmp_path)
    assert not list(tmp_path.iterdir())


def archive(**arrays) -> bytes:
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


DAMAGES = {
    "cut short": lambda data, other: data[: len(data) // 2],
    "empty": lambda data, other: b"",
    "one bit": lambda data, other: data.replace(b"a\0\0\0\0\0\0\0a", b"c\0\0\0\0\0\0\0a", 1),
    "another's": lambda data, other: other,
    "smaller": lambda data, other: data.replace(b"(3, 2)", b"(3, 1)"),
    "objects": lambda data, other: archive(
        values=np.array([{}]), _names=np.array(["a.checkpoint", "values"])
    ),
    "no listing": lambda data, other: archive(values=np.zeros(1)),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_checkpoint_counts_as_missing(tmp_path, damage):
    checkpoints = Checkpoints(tmp_path)
    for name in "ab":
        checkpoints.save(name, {"values": np.full((3, 2), ord(name))})
    first, second = sorted(tmp_path.iterdir())
    first.write_bytes(DAMAGES[damage](first.read_bytes(), second.read_bytes()))
    assert checkpoints.load("a") is None
    assert checkpoints.load("b")["values"].tolist() == [[ord("b")] * 2] * 3


def test_no_changed_bit_of_a_checkpoint_changes_its_arrays(tmp_path):
    checkpoints = Checkpoints(tmp_path)
    checkpoints.save("a", {"values": np.arange(3)})
    (path,) = tmp_path.iterdir()
    data = path.read_bytes()
    for place, byte in enumerate(data):
        path.write_bytes(data[:place] + bytes([byte ^ 1 << place % 8]) + data[place + 1 :])
        found = checkpoints.load("a")
        assert found is None or {name: one.tolist() for name, one in found.items()} == {"values": [0, 1, 2]}


def test_the_loss_of_any_one_checkpoint_changes_no_result(tmp_path, monkeypatch):
    limit_room(monkeypatch, 150_000)
    killed(tmp_path, "sampling", 3000)
    (tmp_path / "notes.txt").write_text("mine")
    saved = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for lost in sorted(tmp_path.glob("*.checkpoint")):
        for path in tmp_path.glob("*.checkpoint"):
            path.unlink()
        for path, data in saved.items():
            path.write_bytes(data[:-1] if path == lost else data)
        assert melted(Progress(), tmp_path) == sample_program()[2], lost.name
    assert len(saved) > 6 and (tmp_path / "notes.txt").read_text() == "mine"


def test_a_full_disk_names_the_checkpoint_and_leaves_no_part_of_it(tmp_path):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, usual[1]))
    try:
        with pytest.raises(OSError, match=r"\.checkpoint") as raised:
            melted(Progress(), tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert raised.value.errno == errno.EFBIG
    assert {path.suffix for path in tmp_path.iterdir()} == {".checkpoint"}
    assert melted(Progress(), tmp_path) == sample_program()[2]


@pytest.mark.parametrize("command", ["solve", "melt"])
def test_an_interrupted_command_goes_on_from_its_checkpoints(air, box, contents, monkeypatch, command):
    masks = "check_values: [{s: 1, t: -0.12, d: 3.3}]\nmax_length: 30\nmax_substitute: 20\n"
    box.write_text(box.read_text().replace("dots: [0, 1]", "dots: [0, 0]") + masks)
    samples, interrupt = [], False

    def count(self, name, amount):
        samples.extend([amount] if name == "samples" else [])
        if name == "primes" and interrupt:
            raise KeyboardInterrupt

    def run(folder, code=0):
        samples.clear()
        air(command, *[box][: command == "solve"], "--method", "sampled", "-d", folder, code=code)
        return sum(samples)

    for folder in ("calm", "stopped") if command == "melt" else ():
        for step in (["seedgen", box], ["reduce"], ["tidy"]):
            air(*step, "-d", folder)
    monkeypatch.setattr(Display, "count", count)
    calm, interrupt = run("calm"), True
    run("stopped", 130)
    interrupt = False
    assert run("stopped") < 10 < calm
    assert contents(Path("stopped/RESULTS")) == contents(Path("calm/RESULTS"))
    assert not list(Path("stopped").rglob("*.checkpoint"))


class Counting(Progress):
    """Is killed after `allowed` exact values."""

    def __init__(self, allowed: float = float("inf")) -> None:
        super().__init__()
        self.steps, self.allowed = 0, allowed

    def advance(self, steps: int = 1) -> None:
        self.steps += steps
        if self.steps > self.allowed:
            raise KilledError


def test_a_killed_exact_melter_goes_on_from_its_values(tmp_path, monkeypatch):
    # A file at every step would make thousands.
    monkeypatch.setattr("air.reconstruct.exact.checkpoints.interval", cycle([0, *[1e9] * 49]).__next__)
    program, outputs, expected = sample_program()
    dict(melt_exactly(program, outputs, Runtime(progress=(calm := Counting()))))
    for _ in range(2):
        with pytest.raises(KilledError):
            dict(
                melt_exactly(
                    program, outputs, Runtime(progress=(Counting(calm.steps * 0.45))).saving_in(tmp_path)
                )
            )
    assert (
        dict(melt_exactly(program, outputs, Runtime(progress=(last := Counting())).saving_in(tmp_path)))
        == expected
    )
    assert last.steps < 0.7 * calm.steps


@pytest.mark.parametrize("method", ["sampled", "exact"])
def test_a_resumed_run_repeats_neither_pilot_nor_tape(tmp_path, box, method):
    topology, runtime = load_topology(box), Runtime(method=method).saving_in(tmp_path)
    targets = [Integral("B", (2, 0, 1, 0))]
    reduce_targets(topology, targets, replace(runtime, progress=(first := Progress())), tmp_path)
    table = reduce_targets(topology, targets, replace(runtime, progress=(second := Progress())), tmp_path)
    assert "seeded" in first.counts and "seeded" not in second.counts
    # The paper's first equation.
    assert list(table.rows) == [(targets[0], [(Integral("B", (1, 0, 1, 0)), Coefficient(b"(-d+3)/s", ()))])]
    other = reduce_targets(topology, [Integral("B", (1, -1, 1, 0))], runtime, tmp_path)
    assert str(next(other.rows)[1][0][1]) == "-s/2"
