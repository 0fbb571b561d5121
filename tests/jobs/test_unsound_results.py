"""`air verify` against results that the solver would repeat, and against those of the first release."""

import shutil
from pathlib import Path

import pytest
from topologies import HEMISPHERE

import air as package
from air.family import soundness
from air.family.singularities import regions

# The first release wrote these for [k^2-m2, k*n] with n^2 = 0. Never make them again.
FROZEN = Path(__file__).parent.parent / "store" / "format1_unsound"
RIGHT = "((d-2)/(2*m2))*T(1,0)\n"
COLLINEAR = """
name: T
loop_momenta: [k]
external_momenta: [p, n]
kinematics: {p^2: s, n^2: 0, p*n: x}
propagators: [k^2-m2, (k+p)^2-m2, k*n]
"""


@pytest.mark.parametrize("route", ["solve", "paper"])
def test_wrong_results_of_the_first_release_are_named_and_mended(air, route, capsys) -> None:
    shutil.copytree(FROZEN / route, "old")
    for command in [("show", "T(2,0)"), ("export", "--format", "json"), ("masters",), ("deq",), ("status",)]:
        assert "is not checked yet" in air(*command, "-d", "old").output
    assert package.open("old")["T(2,0)"] == 0
    assert "is not checked yet" in capsys.readouterr().err
    named = air("verify", "-d", "old", code=1).stdout
    assert "T(2,0): " in named
    assert "T(1,1): it is not defined" in named
    air("verify", "-d", "old", "--repair")
    assert air("show", "-d", "old", "T(2,0)").output == RIGHT
    air("show", "-d", "old", "T(1,1)", code=1)
    air("verify", "-d", "old")


def test_solve_does_not_build_on_wrong_results(air) -> None:
    shutil.copytree(FROZEN / "solve", "old")
    Path("more.txt").write_text("T(3,0)")
    assert "all results are made again" in air("solve", "-d", "old", "--targets", "more.txt").stderr
    assert air("show", "-d", "old", "T(2,0)").output == RIGHT


def test_verify_disagrees_with_a_solver_that_trusts_every_sector(air, monkeypatch) -> None:
    monkeypatch.setattr(soundness._Soundness, "defect", lambda *_: None)
    Path("topology.yaml").write_text(COLLINEAR + "targets: ['T(2,0,0)']")
    air("solve")
    named = air("verify", code=1).stdout
    assert "only the identities of T with the lines 1 and 3 reduce T(1,0,0), and integration" in named
    assert "T(2,0,0): it is reduced to 0" in named
    air("verify", "--repair", code=1)


def test_a_false_relation_is_refused_and_verify_disagrees_with_it(air, bubble, monkeypatch) -> None:
    bubble.write_text(bubble.read_text() + "relations: ['G(2,1) = G(1,1)']")
    assert "check the topology's relations" in air("solve", bubble, code=1).stderr
    with pytest.raises(package.AirError, match="check the topology's relations"):
        package.solve(bubble, directory="other")
    monkeypatch.setattr("air.api.reducing.require_true_relations", lambda *_: None)
    air("solve", bubble)
    assert "check the topology's relations" in air("verify", code=1).stdout


def test_verify_integrates_over_the_cuts_and_finds_a_false_zero(air, monkeypatch) -> None:
    real = regions.diverges_on_cuts
    monkeypatch.setattr(regions, "diverges_on_cuts", lambda *_: False)
    Path("topology.yaml").write_text(HEMISPHERE + "targets: ['F(1,1,1,1,2,1,1)', 'F(1,1,1,1,1,0,1)']")
    air("solve")
    result = air("verify", code=1)
    assert "F(1,1,1,1,2,1,1): it is reduced to 0, but integration" in result.stdout
    assert "regulated" not in result.stderr
    monkeypatch.setattr(regions, "diverges_on_cuts", real)
    assert "F(1,1,1,1,2,1,1): it is not defined" in air("verify", "--repair").stdout
    air("show", "F(1,1,1,1,2,1,1)", code=1)


def test_a_true_relation_from_a_higher_sector_is_named_confirmed_and_kept(air) -> None:
    """Two tadpoles of one mass are equal, which the bubble at p^2 = 0 knows without symmetries."""
    Path("topology.yaml").write_text("""
loop_momenta: [k]
external_momenta: [p]
kinematics: {p^2: 0}
propagators: [k^2-m2, (k+p)^2-m2]
symmetries: false
targets: ["F(1,0)", "F(0,1)", "F(1,1)"]
""")
    assert "to 1 master" in air("solve").output
    said = air("verify").stderr
    assert "only the identities of F with the lines 1 and 2 reduce" in said
    assert "integration confirms" in said
