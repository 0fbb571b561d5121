import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from air.algebra.coefficient import Coefficient
from air.jobs import solve as jobs
from air.store.directory import Directory
from air.store.lock import locked

BOX_MASTERS = ["B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)"]


def targets(*lines: str) -> tuple[str, str]:
    Path("targets.txt").write_text("\n".join(lines))
    return "--targets", "targets.txt"


def test_the_box_has_the_values_and_the_masters_of_the_paper(air, box) -> None:
    shutil.copy(box, "topology.yaml")
    assert air("solve").stdout == ""
    assert air("show", "B(2,0,1,0)").stdout == "((-d+3)/s)*B(1,0,1,0)\n"
    assert air("masters").stdout.split() == BOX_MASTERS


def test_the_masters_of_a_topology_need_no_directory(air, box, tmp_path: Path) -> None:
    listed = air("masters", box)
    assert listed.stdout.split() == BOX_MASTERS
    assert "B, lines 2,4" in listed.stderr
    assert list(tmp_path.iterdir()) == [box]


def test_more_targets_reuse_what_is_there_and_give_the_bytes_of_one_run(air, box, contents) -> None:
    air("solve", box, "-d", "whole")
    air("solve", box, "-d", "parts", *targets("B(2,0,1,0)", "B(1,1,0,0)"))
    first = Path("parts/RESULTS/B_1_3/B_2_0_1_0.map")
    stamp = first.stat()
    more = air("solve", "-d", "parts")
    assert "(1 there already)" in more.stderr
    assert "note" not in more.stderr
    assert (first.stat().st_ino, first.stat().st_mtime_ns) == (stamp.st_ino, stamp.st_mtime_ns)
    assert contents(Path("parts/RESULTS")) == contents(Path("whole/RESULTS"))
    assert sorted(path.name for path in Path("parts").iterdir()) == [
        "RESULTS",
        "air.json",
        "air.targets",
        "air.traces",
    ]


def test_settings_are_remembered_and_others_refused(air, sunrise, contents) -> None:
    air("solve", sunrise, "-d", "out", "--no-symmetries", "--prefer", "dots", "--set", "m2=1/3")
    air("solve", "-d", "out", *targets("S(3,1,1,0,0)"))
    assert "m2" not in air("show", "-d", "out", "S(3,1,1,0,0)").stdout
    before = contents(Path("out"))
    assert "--set m2=1/3" in air("solve", sunrise, "-d", "out", code=1).stderr
    assert "symmetries was false" in air("solve", sunrise, "-d", "out", "--set", "m2=1/3", code=1).stderr
    assert contents(Path("out")) == before


def test_masters_that_turn_out_to_be_related_are_not_kept(air, box, contents) -> None:
    air("solve", box, "-d", "clean", *targets("B(2,0,1,0)", "B(1,-1,1,0)", "B(2,1,1,1)"))
    air("solve", box, "-d", "false", *targets("B(1,-1,1,0)"))
    old = Directory.open(Path("false"))
    with Directory.writing(old.path, old.request, {}) as directory:  # as too narrow a search leaves it
        false = directory.masters[0]._replace(indices=(2, 0, 1, 0))
        with directory.publishing() as write:
            write([(false, [(false, Coefficient(b"1", ()))])], "solve")
        directory.set_masters([*directory.masters, false])
    assert "related" in air("solve", "-d", "false", *targets("B(2,1,1,1)")).stderr
    assert air("masters", "-d", "false").stdout.split() == BOX_MASTERS
    assert contents(Path("false/RESULTS")) == contents(Path("clean/RESULTS"))


def test_a_resumed_run_repeats_the_call_that_its_checkpoints_belong_to(
    air, box, monkeypatch, contents
) -> None:
    air("solve", box, "-d", "calm")
    calls, reduce_targets, counted = [], jobs.reduce_targets, jobs._counted

    def watched(topology, wanted, runtime, traces, done):
        calls.append((topology.masters, list(wanted), len(done)))
        return reduce_targets(topology, wanted, runtime, traces, done)

    def interrupted(*arguments):
        rows = counted(*arguments)
        yield from (next(rows) for _ in range(20))
        raise KeyboardInterrupt

    monkeypatch.setattr(jobs, "reduce_targets", watched)
    monkeypatch.setattr(jobs, "_counted", interrupted)
    air("solve", box, "-d", "out", code=130)
    assert "still to do" in air("status", "-d", "out").stdout
    monkeypatch.setattr(jobs, "_counted", counted)
    air("solve", box, "-d", "out")
    assert calls[1] == (*calls[0][:2], 20)
    assert contents(Path("out/RESULTS")) == contents(Path("calm/RESULTS"))


def test_a_redefined_sum_is_reduced_again(air, box) -> None:
    air("solve", box, *targets("amp = s*B(2,0,1,0)", "other = x*B(1,-1,1,0)"))
    assert air("show", "amp").stdout == "(-d+3)*B(1,0,1,0)\n"
    air("solve", *targets("amp = 2*B(1,-1,1,0)"))
    assert air("show", "amp").stdout == "(-s)*B(1,0,1,0)\n"
    assert air("show", "other").stdout == "(-s*x/2)*B(1,0,1,0)\n"
    air("verify")


def test_solve_builds_on_the_results_of_tidy_only_in_their_basis(air, sunrise) -> None:
    sunrise.write_text(sunrise.read_text().replace("numerators: [0, 1]", "numerators: [0, 2]"))
    air("seedgen", sunrise)
    air("reduce")
    air("tidy")
    shutil.copytree(".", "copy")
    assert "there already" in air("solve", "-d", "copy").stderr
    assert "made again" in air("solve", "--prefer", "dots").stderr
    assert "-1" not in air("masters").stdout
    air("verify")


def test_a_second_writer_is_refused_while_readers_work(air, bubble, tmp_path: Path) -> None:
    air("solve", bubble)
    with locked(tmp_path):
        assert "being written by process" in air("solve", code=1).stderr
        assert "writer:" in air("status").stdout
        assert air("show", "G 2 1").stdout == "((-d+3)/s)*G(1,1)\n"


def test_a_dry_run_writes_nothing(air, box) -> None:
    lines = air("solve", box, "-d", "out", "--dry-run").stdout.splitlines()
    assert [line.partition(":")[0] for line in lines] == ["equations", "tape", "samples", "memory", "time"]
    assert not Path("out").exists()


@pytest.mark.parametrize("wanted", [[], ["P(1,1,1,1,1,1,1,-4,0)"]], ids=["a range", "above a master"])
def test_a_dry_run_too_long_to_measure_gives_ranges_that_hold_the_truth(air, monkeypatch, wanted) -> None:
    topology = Path(__file__).parents[2] / "benchmarks" / "problems" / "double_box.yaml"
    command = ("solve", topology, "--dry-run", *(targets(*wanted) if wanted else ()))
    exact = air(*command).stdout.splitlines()
    monkeypatch.setattr("air.reconstruct.prediction._SECONDS_TO_MEASURE", 1e-3)
    monkeypatch.setattr("air.reconstruct.prediction._SECONDS_PER_TRIAL", 1e-3)
    result = air(*command)
    assert "scaled up" in result.stderr
    for line, ranged in zip(exact[:2], result.stdout.splitlines(), strict=False):
        true, low, high = (int(word.replace(",", "")) for word in re.findall("[0-9][0-9,]*", line + ranged))
        assert low <= true <= high


def test_a_dry_run_with_no_simpler_targets_to_measure_says_so(air, monkeypatch) -> None:
    topology = Path(__file__).parents[2] / "benchmarks" / "problems" / "double_box.yaml"
    monkeypatch.setattr("air.reconstruct.prediction._SECONDS_TO_MEASURE", 1e-3)
    result = air("solve", topology, "--dry-run", *targets("P(1,1,1,1,1,1,1,0,0)"), code=1)
    assert "no quick prediction" in result.stderr


def test_the_pilot_stops_within_its_memory_and_goes_on_with_more(tmp_path) -> None:
    topology = Path(__file__).parents[2] / "benchmarks" / "problems" / "frontier" / "tennis_court.yaml"
    (targets := tmp_path / "targets").write_text("TC(0,1,1,1,1,0,1,1,1,1,-2,0,0,0,0)")
    command = [sys.executable, "-m", "air", "solve", topology, "--targets", targets, "-d", tmp_path / "out"]
    stopped = subprocess.run([*command, "--memory", "60M"], capture_output=True, text=True)
    assert stopped.returncode == 1
    assert re.search("out of memory: .* the finished sectors are kept.* allow about", stopped.stderr)
    assert len(list(tmp_path.rglob("*.sector-*.checkpoint"))) > 10
    assert subprocess.run(command, capture_output=True).returncode == 0


def test_statistics_count_the_answer_and_replace_only_statistics(air, bubble) -> None:
    air("solve", bubble, "--statistics", "run.json", *targets("G(2,1)"))
    statistics = json.loads(Path("run.json").read_text())
    assert (statistics["answer_bytes"], statistics["counts"]["targets"]) == (len("(-d+3)/s"), 1)
    air("solve", "--statistics", "run.json")
    assert "is left as it is" in air("solve", "--statistics", bubble, code=1).stderr


@pytest.mark.parametrize(
    ("steps", "advice"),
    [([], "solve"), (["seedgen"], "reduce"), (["seedgen", "reduce"], "tidy"), (["solve"], "verify")],
)
def test_status_names_the_next_command(air, bubble, steps: list[str], advice: str) -> None:
    bubble.rename("topology.yaml")
    for step in steps:
        air(step)
    assert air("status").stdout.splitlines()[-1].startswith(f"next:      air {advice}")


def test_a_short_list_of_masters_is_completed_aloud(air, box) -> None:
    box.write_text(box.read_text() + "masters: ['B(2,0,1,0)', 'B(1,1,1,1)']\n")
    assert "completed with B(0,1,0,1)\n" in air("solve", box).stderr


def test_a_dependent_list_of_masters_can_be_mended_in_the_same_directory(air, box) -> None:
    text = box.read_text()
    box.write_text(text + "masters: ['B(2,0,1,0)', 'B(1,0,1,0)']\n")
    assert "dependent" in air("solve", box, code=1).stderr
    box.write_text(text + "masters: ['B(2,0,1,0)']\n")
    air("solve", box)
    assert air("show", "B(1,0,1,0)").stdout == "(-s/(d-3))*B(2,0,1,0)\n"
