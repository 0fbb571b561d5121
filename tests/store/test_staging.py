from pathlib import Path

import pytest

from air.store.staging import Staging


def test_files_appear_only_when_they_are_published(tmp_path: Path, contents) -> None:
    files = {f"B_{k % 7}/{k}.map": b"%d" % k * k for k in range(1, 700)} | {"amp.map": b"x" * 3_000_000}
    (tmp_path / "out/B_3").mkdir(parents=True)
    (tmp_path / "out/B_3/3.map").write_bytes(b"old")
    staging, taken = Staging(tmp_path / "stage", tmp_path / "out"), []
    for path, data in files.items():
        staging.add(path, data)
    assert contents(tmp_path / "out") == {"B_3/3.map": b"old"}
    staging.publish(taken.append)
    assert (contents(tmp_path / "out"), taken) == (files, ["B_3/3.map"])


def test_after_a_failed_write_nothing_is_published(tmp_path: Path) -> None:
    staging = Staging(tmp_path / "stage", tmp_path / "out")
    staging.add("B_1/fine.map", b"1")
    staging.add(f"B_1/{'long' * 100}.map", b"2")
    for _ in range(2):
        with pytest.raises(OSError, match="longlong"):
            staging.publish(print)
    assert not (tmp_path / "out").exists()
