import time
import zlib
from pathlib import Path
from random import Random

import pytest

from air.store.staging import Staging


def sealed(body: bytes) -> bytes:
    return body + b"# %08x\n" % zlib.crc32(body)


@pytest.fixture
def staging(tmp_path: Path) -> Staging:
    return Staging(tmp_path / "stage", tmp_path / "out", b"# ")


def test_files_appear_only_when_they_are_published(staging: Staging, tmp_path: Path, contents) -> None:
    chance = Random(1)
    files = {f"B_{k % 7}/{k}.map": [chance.randbytes(k), b"", chance.randbytes(k % 200)] for k in range(700)}
    files |= {"amp.map": [chance.randbytes(1000) for _ in range(3000)]}
    (tmp_path / "out/B_3").mkdir(parents=True)
    (tmp_path / "out/B_3/3.map").write_bytes(b"old")
    taken = []
    for path, pieces in files.items():
        staging.add(path, pieces)
    assert contents(tmp_path / "out") == {"B_3/3.map": b"old"}
    staging.publish(taken.append)
    assert contents(tmp_path / "out") == {path: sealed(b"".join(pieces)) for path, pieces in files.items()}
    assert taken == ["B_3/3.map"]


def test_a_reserved_file_is_published_only_once_it_is_written(
    staging: Staging, tmp_path: Path, contents
) -> None:
    staging.reserve([*(f"B_{k}/{n}.map" for k in range(3) for n in range(3)), "amp.map"])
    while not (tmp_path / "stage/amp.map").exists():
        time.sleep(0.001)
    written = {}
    for paths in (["B_0/0.map", "B_0/1.map", "B_1/0.map"], ["B_0/2.map", "B_1/1.map", "sum.map"]):
        for path in paths:
            staging.add(path, [b"1"])
        staging.publish(print)
        written |= dict.fromkeys(paths, sealed(b"1"))
        assert contents(tmp_path / "out") == written
    assert not (tmp_path / "out/B_2").exists()


def test_of_a_file_that_is_added_twice_the_later_text_counts(staging: Staging, tmp_path: Path) -> None:
    staging.add("B_1/twice.map", [b"long" * 10])
    staging.add("B_1/twice.map", [b"short"])
    staging.publish(print)
    assert (tmp_path / "out/B_1/twice.map").read_bytes() == sealed(b"short")


def test_after_a_failed_write_nothing_is_published(staging: Staging, tmp_path: Path) -> None:
    staging.add("B_1/fine.map", [b"1"])
    staging.add(f"B_1/{'long' * 100}.map", [b"2"])
    for _ in range(2):
        with pytest.raises(OSError, match="longlong"):
            staging.publish(print)
    assert not (tmp_path / "out").exists()
