"""Runs that are killed inside the pilot, the tape or a substitution.

With an interval of 0 a checkpoint is written for each fixed amount of work, so their number measures it.
"""

import re
from collections import Counter
from pathlib import Path

import pytest
from melting import KilledError
from topologies import DOUBLE_BOX

from air.runtime.checkpoints import Checkpoints

PROBLEMS = Path(__file__).parents[2] / "benchmarks" / "problems"
MASKS = "check_values: [{{s: 1, t: -0.12, d: 3.3}}]\nmax_length: 30\nmax_substitute: {}\n"


class Writes:
    """Counts checkpoints by kind, and strikes after so many of one kind."""

    def __init__(self, monkeypatch: pytest.MonkeyPatch) -> None:
        self.counts, self.fatal = Counter(), None
        write = Checkpoints.write

        def counted(checkpoints, name, arrays):
            write(checkpoints, name, arrays)
            kind = "journal" if "vectors" in arrays else re.sub(r"-\d+", "-", name)
            self.counts[kind] += 1
            if (kind, self.counts[kind]) == self.fatal:
                raise KilledError

        monkeypatch.setenv("AIR_CHECKPOINT_SECONDS", "0")
        monkeypatch.setattr(Checkpoints, "write", counted)

    def of(self, air, *command, fatal=None) -> Counter:
        self.counts, self.fatal = Counter(), fatal
        if fatal:
            with pytest.raises(KilledError):
                air(*command)
        else:
            air(*command)
        return self.counts


@pytest.fixture
def writes(monkeypatch):
    return Writes(monkeypatch)


@pytest.fixture
def double_box(tmp_path):
    path = tmp_path / "double_box.yaml"
    path.write_text(
        DOUBLE_BOX
        + (
            "seeds: {top: [1, 2, 3, 4, 5, 6, 7], propagators: [7, 7], numerators: [0, 2], dots: [0, 2]}\n"
            "fixed: {s: 1, t: 3}\n"
        )
    )
    return path


@pytest.mark.parametrize("kind", ["sector-", "order--", "tape-"])
def test_a_run_killed_before_its_tape_is_whole_goes_on(air, double_box, contents, writes, kind):
    command = ("solve", double_box, "-j", 1, "-d")
    calm = writes.of(air, *command, "calm")[kind]
    writes.of(air, *command, "killed", fatal=(kind, calm * 2 // 3))
    assert 0 < writes.of(air, *command, "killed")[kind] < calm * 2 // 3
    assert contents(Path("killed/RESULTS")) == contents(Path("calm/RESULTS"))
    assert not list(Path("killed").rglob("*.checkpoint"))


def test_a_pilot_killed_among_its_syzygies_goes_on(air, double_box, contents, writes):
    Path("high.txt").write_text("P(1,1,1,1,1,1,1,-3,-2)\n")
    command = ("solve", double_box, "--targets", "high.txt", "-j", 1, "-d")
    calm = writes.of(air, *command, "calm")["sector-"]
    writes.of(air, *command, "killed", fatal=("sector-", calm // 2))
    assert writes.of(air, *command, "killed")["sector-"] < calm
    assert contents(Path("killed/RESULTS")) == contents(Path("calm/RESULTS"))


def test_a_run_killed_among_its_blocks_goes_on_with_other_threads(air, double_box, contents, writes):
    command = ("solve", double_box, "-d")
    calm = writes.of(air, *command, "calm", "-j", 1)["tape-"]
    writes.of(air, *command, "killed", "-j", 7, fatal=("tape-", 1))
    assert 0 < writes.of(air, *command, "killed", "-j", 1)["tape-"] < calm
    assert contents(Path("killed/RESULTS")) == contents(Path("calm/RESULTS"))


def test_a_pilot_does_without_the_checkpoints_that_are_damaged(air, double_box, contents, writes):
    command = ("solve", double_box, "-d")
    writes.of(air, *command, "calm")
    writes.of(air, *command, "killed", fatal=("tape-", 3))
    saved = sorted(path for path in Path("killed").rglob("*.checkpoint") if ".seed." not in path.name)
    assert len(saved) > 10
    for path in saved[::2]:
        path.write_bytes(path.read_bytes()[:-20])
    writes.of(air, *command, "killed")
    assert contents(Path("killed/RESULTS")) == contents(Path("calm/RESULTS"))


def test_the_checkpoints_of_other_targets_change_no_result(air, double_box, contents, writes):
    Path("few.txt").write_text("P(1,1,1,1,1,1,2,0,0)\n")
    writes.of(air, "solve", double_box, "-d", "calm")
    writes.of(air, "solve", double_box, "--targets", "few.txt", "-d", "killed", fatal=("tape-", 1))
    writes.of(air, "solve", double_box, "-d", "killed")
    assert contents(Path("killed/RESULTS")) == contents(Path("calm/RESULTS"))


@pytest.mark.parametrize(("command", "limit"), [("tidy", 20), ("melt", 20), ("tidy", 10**10)])
def test_a_killed_substitution_works_out_no_mask_twice(air, box, contents, writes, command, limit):
    box.write_text(box.read_text().replace("dots: [0, 1]", "dots: [0, 0]") + MASKS.format(limit))
    for folder in "calm", "killed":
        for step in [["seedgen", box], ["reduce"], ["tidy"]][: 2 + (command == "melt")]:
            air(*step, "-d", folder)
    calm = writes.of(air, command, "-d", "calm")["journal"]
    for _ in range(2):
        writes.of(air, command, "-d", "killed", fatal=("journal", calm // 3))
    assert 0 < writes.of(air, command, "-d", "killed")["journal"] <= calm - 2 * (calm // 3)
    assert contents(Path("killed/RESULTS")) == contents(Path("calm/RESULTS"))
    assert not list(Path("killed").rglob("*.checkpoint"))
