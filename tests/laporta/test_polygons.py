"""The one-loop hexagon and heptagon, which the paper reports."""

from itertools import combinations

import pytest
import yaml
from sympy import prime


@pytest.mark.parametrize("size", [6, 7])
def test_polygons_reduce_at_rank_two(air, steps, tmp_path, size):
    """Massless legs. Numbers for the invariants keep it quick; d stays a symbol."""
    corners = ["+".join(f"p{k}" for k in range(1, corner + 1)) for corner in range(size)]
    kinematics = {
        "(" + "+".join(f"p{k}" for k in range(i + 1, j + 1)) + ")^2": 0
        if j - i in (1, size - 1)
        else int(prime(9 * i + j))
        for i, j in combinations(range(size), 2)
    }
    document = {
        "name": "N",
        "loop_momenta": ["k"],
        "external_momenta": [f"p{k}" for k in range(1, size)],
        "kinematics": kinematics,
        "propagators": ["k^2", *(f"(k+{corner})^2" for corner in corners[1:])],
        "seeds": {"numerators": [0, 2]},
        "masters": [f"N({','.join('1' * size)})"],
    }
    (tmp_path / "polygon.yaml").write_text(yaml.safe_dump(document))
    steps(tmp_path / "polygon.yaml")
    air("verify")
    assert air("show", *"1" * size).stdout.strip() == document["masters"][0]
