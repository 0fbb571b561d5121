"""Fixtures for all tests: the command, run in this process, and small topology files."""

import gc
import os
import shutil
from collections.abc import Callable, Generator, Iterator
from itertools import count
from pathlib import Path

import card_model
import pytest
from click.testing import CliRunner, Result
from hypothesis import settings

from air import kernel
from air.cli import main
from air.runtime import seed
from air.sample import devices

settings.register_profile("air", derandomize=True, deadline=None, database=None)
settings.load_profile("air")


def pytest_collection_finish() -> None:
    """Collect garbage as seldom as a command does, and never look again at all that was imported."""
    gc.freeze()
    gc.set_threshold(100_000)
    os.fsync = lambda _: None  # no power is cut here, and it would wait for all other programs' files


def pytest_runtest_setup() -> None:
    """Each test draws from the start of the seed, so that it can be replayed alone."""
    seed._draws = count()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport() -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed:
        report.sections.append(("random points", seed.REPLAY))
    return report


TOPOLOGIES = {
    "bubble": """
name: G
loop_momenta: [k]
external_momenta: [p]
kinematics: {p^2: s}
propagators: [k^2, (k+p)^2]
seeds: {numerators: [0, 1], dots: [0, 2]}
""",
    "box": """
name: B
loop_momenta: [k]
external_momenta: [p1, p2, p3]
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, (p1+p2+p3)^2: 0, (p1+p2)^2: s, (p2+p3)^2: t}
propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k+p1+p2+p3)^2]
seeds: {top: [1, 2, 3, 4], numerators: [0, 2], dots: [0, 1]}
""",
    "sunrise": """
name: S
loop_momenta: [k1, k2]
external_momenta: [p]
kinematics: {p^2: s}
propagators: [k1^2 - m2, k2^2 - m2, (k1+k2+p)^2 - m2, (k1+p)^2, (k2+p)^2]
seeds: {top: [1, 2, 3], numerators: [0, 1], dots: [0, 1]}
""",
}


@pytest.fixture
def air(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Callable[..., Result]:
    """`air("show", "B(1,0,1,0)")` runs the command in `tmp_path`, and insists on the exit code `code`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments: object, code: int = 0) -> Result:
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def no_integration(monkeypatch: pytest.MonkeyPatch) -> None:
    """`air verify` still checks files and eliminates. Most of its time would go into numerical integrals."""
    monkeypatch.setattr("air.checks.results.integration_faults", lambda *_: ())


def _topology_file(name: str) -> object:
    @pytest.fixture(name=name)
    def write(tmp_path: Path) -> Path:
        path = tmp_path / f"{name}.yaml"
        path.write_text(TOPOLOGIES[name].lstrip())
        return path

    return write


bubble, box, sunrise = map(_topology_file, TOPOLOGIES)


@pytest.fixture
def contents() -> Callable[[Path], dict[str, bytes]]:
    """The bytes of every file under a folder, by relative path."""

    def read(folder: Path) -> dict[str, bytes]:
        files = {
            str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()
        }
        assert files, f"{folder} holds no file"
        return files

    return read


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@pytest.fixture
def both(request, air, box, originals):
    """The command, beside the TARGETS of the test's module in the expanded form and in that module's FORM."""
    Path("targets").write_text(request.module.TARGETS)
    for form in "expanded", request.module.FORM:
        if not (originals / form).exists():
            air("solve", box, "--targets", "targets", "-d", originals / form, "--form", form)
        shutil.copytree(originals / form, form)
    return air


@pytest.fixture(scope="session")
def card_library(tmp_path_factory):
    return card_model.compiled(tmp_path_factory.mktemp("card"))


@pytest.fixture(params=["model", "cuda"])
def card(request, monkeypatch):
    """The card that `--device gpu` finds, and gives even the least work: its model, and a real one."""
    if request.param == "model":
        model = card_model.ModelCard(request.getfixturevalue("card_library"))
        monkeypatch.setattr(devices, "opened", lambda: model)
    if isinstance(found := devices.opened(), str):
        pytest.skip(f"it needs a GPU: {found}")
    monkeypatch.setattr("air.sample._LEAST_POINTS", 1)
    monkeypatch.setattr("air.reconstruct.apart.fitting._FEW_POINTS", 0)
    return found


@pytest.fixture(params=kernel.backends(), scope="module")
def backend(request: pytest.FixtureRequest) -> Iterator[str]:
    """Each back end that this processor can run, chosen as a user chooses it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AIR_SIMD", {"avx512": "avx512f"}.get(request.param, request.param))
        assert kernel.backend() == request.param
        yield request.param
    kernel.backend()
