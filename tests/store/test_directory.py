import errno
import json
import os
from fractions import Fraction
from pathlib import Path

import pytest

from air.algebra.coefficient import Coefficient
from air.errors import AirError
from air.family.integral import Integral
from air.family.topology import Topology
from air.formats.read.topology import build_topology, load_topology
from air.store.directory import Directory, NotReducedError

MASTER = Integral("B", (1, 0, 1, 0))
ROWS = [(Integral("B", (1, -k, 1, 0)), [(MASTER, Coefficient(b"%d*s" % k, ("s",)))]) for k in range(1, 4)]


@pytest.fixture
def made(box, tmp_path: Path) -> Path:
    writing = Directory.writing(tmp_path / "made", load_topology(box), {"prefer": "dots"})
    with writing as directory, directory.publishing() as write:
        write([*ROWS, (Integral("B", (1, -9, 1, 0)), [])], "tidy")
    return directory.path


def test_written_vanishing_and_unknown_integrals_are_told_apart(made: Path) -> None:
    directory = Directory.open(made)
    assert directory.result(ROWS[1][0]) == [(MASTER, "2*s")]
    assert directory.result(Integral("B", (1, -9, 1, 0))) == []
    assert directory.result(Integral("B", (5, 3, 0, -7))) == []  # a bubble on a light-like leg
    with pytest.raises(NotReducedError, match="air solve --targets"):
        directory.result(Integral("B", (7, 0, 1, 0)))
    directory.result_path(ROWS[0][0]).unlink()
    with pytest.raises(AirError, match=r"B\(1,-1,1,0\), is missing: run `air verify --repair`"):
        directory.result(ROWS[0][0])


@pytest.mark.parametrize(
    ("edit", "fixed", "prefer", "cause"),
    [
        (("[k^2,", "[k^2-s,"), {}, "dots", "another topology .*propagators"),
        (("name:", "masters: ['B(2,0,1,0)']\nname:"), {}, "dots", "another topology .*masters"),
        (("", ""), {"s": Fraction(1)}, "dots", "no --set, and this run has --set s=1"),
        (("", ""), {}, "numerators", 'prefer was "dots"'),
    ],
)
def test_other_input_is_refused_untouched(made: Path, box, contents, edit, fixed, prefer, cause) -> None:
    before = contents(made), made.stat().st_mtime_ns
    box.write_text(box.read_text().replace(*edit))
    with (
        pytest.raises(AirError, match=cause),
        Directory.writing(made, load_topology(box, fixed), {"prefer": prefer}),
    ):
        pass
    assert (contents(made), made.stat().st_mtime_ns) == before


def test_wider_seeds_are_the_same_topology(made: Path, box) -> None:
    box.write_text(box.read_text().replace("[0, 2]", "[0, 5]"))
    with Directory.writing(made, load_topology(box), {}):
        pass
    assert Directory.open(made).request.families["B"].seeds.numerators == (0, 5)


def test_listed_targets_are_remembered_outside_the_record(made: Path, box, contents) -> None:
    def listing(*ranks: int) -> Topology:
        targets = [f"B(1,{-rank},1,0)" for rank in ranks]
        return build_topology({**load_topology(box).document, "targets": targets})

    for topology in (listing(*range(100)), listing(77, 3)):
        with Directory.writing(made, topology, {}):
            pass
        assert Directory.open(made).request.targets == topology.targets
        assert "-77" not in (made / "air.json").read_text()
    before = contents(made)
    with pytest.raises(AirError, match="bad"), Directory.writing(made, listing(5), {}):
        raise AirError("bad masters")
    assert contents(made) == before

    (file,) = made.glob("air.list.*")
    file.write_text(file.read_text().replace("77", "78"))
    with pytest.raises(AirError, match=rf"{file.name}.* is damaged or missing"):
        _ = Directory.open(made).request
    with Directory.writing(made, topology, {}):
        assert contents(made)[file.name] == before[file.name]


def test_a_run_that_is_refused_leaves_no_directory(box, tmp_path: Path) -> None:
    with pytest.raises(AirError, match="bad"), Directory.writing(tmp_path / "new", load_topology(box), {}):
        raise AirError("bad masters")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "name", ["air.json", "air.targets", "air.sums", "air.scratch/a", "RESULTS/B_1_3/B_1_-1_1_0.map"]
)
def test_a_file_of_the_user_is_never_overwritten(box, tmp_path: Path, contents, name: str) -> None:
    mine = tmp_path / "new" / name
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    with (
        pytest.raises(AirError, match=name.partition("/")[0]),
        Directory.writing(tmp_path / "new", load_topology(box), {}),
    ):
        pass
    assert contents(tmp_path / "new") == {name: b"mine"}


def test_a_file_put_where_a_later_result_goes_is_kept(made: Path, box) -> None:
    mine = made / "RESULTS/B_1_3/B_2_0_1_0.map"
    mine.write_text("mine")
    with (
        pytest.raises(AirError, match="not written by air"),
        Directory.writing(made, load_topology(box), {}) as d,
        d.publishing() as write,
    ):
        write([(Integral("B", (2, 0, 1, 0)), [(MASTER, Coefficient(b"1", ()))])], "tidy")
    assert mine.read_text() == "mine"


def test_a_newer_format_is_refused_by_name(made: Path) -> None:
    record = json.loads((made / "air.json").read_text())
    (made / "air.json").write_text(json.dumps(record | {"format": 7}))
    with pytest.raises(AirError, match=r"format 7.*newer air-ibp"):
        Directory.open(made)


@pytest.mark.parametrize("edit", [("p1", "p2"), ("{", "["), ('"state"', '"State"')])
def test_a_damaged_record_is_named(made: Path, edit: tuple[str, str]) -> None:
    (made / "air.json").write_text((made / "air.json").read_text().replace(*edit, 1))
    with pytest.raises(AirError, match=r"air\.json .*restore it"):
        Directory.open(made)


@pytest.mark.parametrize("interval", [0.0, 100.0])
def test_rows_before_a_failure_are_kept(box, tmp_path: Path, monkeypatch, interval: float) -> None:
    def rows():
        yield from ROWS
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("air.store.directory.PUBLISH_SECONDS", interval)
    with (
        pytest.raises(OSError, match="No space"),
        Directory.writing(tmp_path, load_topology(box), {}) as directory,
        directory.publishing() as write,
    ):
        write(rows(), "tidy")
    assert Directory.open(tmp_path).targets() == [target for target, _ in ROWS]
