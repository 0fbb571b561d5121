from dataclasses import replace

import pytest

from air.formats.read.targets import add_targets
from air.formats.read.topology import build_topology
from air.reconstruct.table import reduce_targets
from air.reduce.request import default_targets
from air.runtime import Runtime
from air.runtime.progress import Progress

BOXES = {
    "loop_momenta": ["k"],
    "external_momenta": ["p1", "p2", "p3", "p4"],
    "momentum_conservation": {"p4": "-p1-p2-p3"},
    "kinematics": {"p1^2": 0, "p2^2": 0, "p3^2": 0, "p4^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t"},
    "seeds": {"numerators": [0, 2], "dots": [0, 1]},
    "families": [
        {"name": "B", "propagators": ["k^2 - m", "(k+p1)^2", "(k+p1+p2)^2", "(k-p4)^2"]},
        {"name": "X", "parent": "B", "legs": {"p3": "p4", "p4": "p3"}},
        {"name": "Y", "parent": "B", "legs": {"p1": "p3", "p3": "p1"}},
    ],
}


def reduced(topology, targets, method="auto", prefer="numerators"):
    progress = Progress()
    table = reduce_targets(
        replace(topology, prefer=prefer), targets, Runtime(method=method, progress=progress)
    )
    return table.masters, dict(table.rows), progress.counts["equations"]


@pytest.mark.parametrize(
    ("keys", "options", "targets"),
    [
        ({}, {}, None),
        ({"symmetries": False}, {"method": "exact"}, None),
        ({"masters": ["X(2,1,1,1)", "g = s*B(2,0,1,0) + Y(1,0,1,0)"]}, {"prefer": "dots"}, None),
        ({"masters": ["X(2,1,1,1)", "B(2,1,1,1)"]}, {}, ["X(2,1,1,1)", "B(2,1,1,1)"]),
        ({}, {}, ["X(1,1,1,-2)", "Y(1,1,1,-2)", "X(0,1,0,0)", "a = c*X(2,1,1,1) - B(1,1,1,1)"]),
        ({}, {}, ["X(0,1,0,0)", "B(0,1,0,0)"]),
    ],
)
def test_a_crossed_family_gets_from_its_parent_what_it_would_get_directly(keys, options, targets):
    topology = build_topology(BOXES | keys)
    topology, chosen = add_targets(topology, targets) if targets else (topology, default_targets(topology))
    strangers = {name: replace(family, crossing=None) for name, family in topology.families.items()}
    *reused, equations = reduced(topology, chosen, **options)
    *direct, more_equations = reduced(topology.altered(families=strangers), chosen, **options)
    assert reused == direct
    assert targets or equations < more_equations
