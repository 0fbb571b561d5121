import errno
import os
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from air.cli import COMMANDS, main
from air.kernel import backend


@pytest.mark.parametrize("name", [name for section in COMMANDS.values() for name in section])
def test_every_command_has_an_example_and_takes_a_directory(air, name: str) -> None:
    text = air(name, "--help").stdout
    assert f"air {name}" in text.partition("Example")[2]
    assert "-d, --directory" in text


def test_the_version_names_the_back_end(air) -> None:
    assert f"({backend()} back end)" in air("--version").stdout


def test_a_wrong_call_exits_with_2(air) -> None:
    assert "Did you mean 'solve'" in air("slove", code=2).stderr
    assert "such as 8G" in air("solve", "--memory", "lots", code=2).stderr
    assert "SYMBOL=VALUE" in air("solve", "--set", "s", code=2).stderr
    assert "both 1 and 2" in air("solve", "--set", "s=1", "--set", "s=2", code=2).stderr


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (
            OSError(errno.ENOSPC, "No space left on device", "RESULTS"),
            1,
            "air: RESULTS: No space left on device; make",
        ),
        (MemoryError(), 1, "air: out of memory"),
        (KeyboardInterrupt(), 130, "air: interrupted"),
        (None, 143, "air: terminated"),
    ],
)
def test_a_mishap_is_one_line(air, monkeypatch, error, code: int, message: str) -> None:
    def fail(_):
        if error is None:
            os.kill(os.getpid(), signal.SIGTERM)
        raise error

    monkeypatch.setattr("air.jobs.status.status", fail)
    (line,) = air("status", code=code).stderr.splitlines()
    assert line.startswith(message)


@pytest.mark.parametrize(("words", "offer"), [("air sol", "solve"), ("air solve --method ex", "exact")])
def test_the_shell_completes_commands_and_choices(words: str, offer: str) -> None:
    shell = {"_AIR_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert CliRunner().invoke(main, env=shell).stdout == f"plain,{offer}\n"


def test_the_process_ends_with_its_output_its_handlers_and_its_code() -> None:
    script = """if True:
        import atexit
        from air import __main__, cli
        def main(prog_name):
            atexit.register(print, "handler", end="")
            print(prog_name)
            raise SystemExit(3)
        cli.main = main
        __main__.run()
    """
    environment = {**os.environ, "PYTHONUNBUFFERED": ""}
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert (run.returncode, run.stdout, run.stderr) == (3, "air\nhandler", "")


def test_a_step_that_is_deaf_to_signals_is_ended_all_the_same(tmp_path):
    (tmp_path / "deaf.py").write_text(
        "import os, signal, threading\n"
        "def main(prog_name):\n"
        "    signal.signal(signal.SIGTERM, lambda *_: None)\n"
        "    os.kill(os.getpid(), signal.SIGTERM)\n"
        "    threading.Event().wait()\n"
    )
    code = "from air.__main__ import run_command; run_command('deaf', 'air')"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (143, "air: stopped; run the same command again to go on\n")
