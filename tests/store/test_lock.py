import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from air.errors import AirError
from air.store.lock import LOCK, holder, locked

HOLD = """
import pathlib, sys
from air.store.lock import locked
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def test_a_live_writer_is_named_and_a_dead_one_does_not_block(tmp_path: Path) -> None:
    command = [sys.executable, "-c", HOLD, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        who = f"process {writer.pid} on {os.uname().nodename}"
        assert holder(tmp_path).startswith(who)
        with pytest.raises(AirError, match=who), locked(tmp_path):
            pass
        writer.kill()
    assert (tmp_path / LOCK).exists()
    assert holder(tmp_path) is None
    with locked(tmp_path), pytest.raises(AirError, match=f"process {os.getpid()}"), locked(tmp_path):
        pass
    assert not (tmp_path / LOCK).exists()


def test_without_locks_a_writer_on_another_host_is_believed(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    def refuse(*_: object) -> None:
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(os, "lockf", refuse)
    (tmp_path / LOCK).write_text("process 12 on node7, since yesterday\n")
    with pytest.raises(AirError, match=r"node7.*delete air\.lock"), locked(tmp_path):
        pass
    (tmp_path / LOCK).write_text(f"process 999999999 on {os.uname().nodename}, since yesterday\n")
    with locked(tmp_path):
        assert f"process {os.getpid()} " in (tmp_path / LOCK).read_text()


def test_a_file_of_the_user_is_not_taken_for_a_lock(tmp_path: Path) -> None:
    (tmp_path / LOCK).write_text("mine")
    with pytest.raises(AirError, match="not written by air"), locked(tmp_path):
        pass
    assert (tmp_path / LOCK).read_text() == "mine"
