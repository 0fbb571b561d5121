"""The notice of a fixed dimension at which a master may diverge."""

from fractions import Fraction

import pytest

import air as package
from air.family.divergence import divergence_notices

TADPOLE = {"name": "F", "loop_momenta": ["k"], "propagators": ["k^2-m2"], "targets": ["F(3)"]}
HQET = {
    "name": "F",
    "loop_momenta": ["k", "l"],
    "external_momenta": ["v"],
    "kinematics": {"v^2": 1},
    "propagators": ["-k^2", "-l^2", "-(k-l)^2", "1-2*k*v", "1-2*l*v"],
    "targets": ["F(0,1,1,4,0)"],
}


@pytest.mark.parametrize(
    ("topology", "dimension", "is_due"),
    [
        (TADPOLE, "4", True),  # Gamma(1-d/2)
        (TADPOLE, "7/2", False),
        (TADPOLE | {"regulators": {1: "1/4"}}, "5/2", True),  # Gamma(1+1/4-d/2)
        (HQET, "7/2", True),  # Gamma(5-2d)
        (HQET, "10/3", True),  # a soft loop beside a hard one
        (HQET, "22/7", False),
    ],
)
def test_the_poles_of_more_loops_lie_at_more_dimensions(topology, dimension, is_due):
    assert bool(list(divergence_notices(package.load(topology), {"d": Fraction(dimension)}))) == is_due


@pytest.mark.parametrize(
    "commands",
    [
        ["solve t.yaml --set d=7/2"],
        ["solve t.yaml --set d=7/2", "show F(0,1,1,4,0)"],
        ["solve t.yaml --set d=7/2", "export --format form"],
        ["solve t.yaml", "export --format form --at d=7/2"],
        ["evaluate t.yaml --points points.csv"],
        ["masters t.yaml --set d=7/2"],
        ["shift t.yaml --at d=7/2"],
    ],
)
def test_every_command_gives_the_notice(air, tmp_path, commands):
    (tmp_path / "t.yaml").write_text(str(HQET))
    (tmp_path / "points.csv").write_text("d\n7/2\n")
    assert "masters may diverge" in [air(*command.split()) for command in commands][-1].stderr
