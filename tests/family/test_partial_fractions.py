from fractions import Fraction
from itertools import product
from math import prod

import pytest
from topologies import TWO_POINT, topology_of

from air.errors import AirError
from air.family.integral import Integral
from air.family.partial_fractions import PartialFractions
from air.family.topology import Family
from air.formats.read.targets import add_targets
from air.reduce.request import default_targets

TADPOLES = "name: T\nloop_momenta: [k]\npropagators: [k^2 - a, k^2 - b]\n"


def test_two_masses_on_one_momentum_split_as_in_the_textbook() -> None:
    topology = topology_of(TADPOLES)
    difference = topology.field.symbol("a") - topology.field.symbol("b")
    assert Integral("T", (1, 1)) in default_targets(topology)
    assert topology.definitions[Integral("T", (1, 1))] == {
        Integral("Tno2", (1,)): 1 / difference,
        Integral("Tno1", (1,)): -1 / difference,
    }
    assert "propagators 1 and 2 are linearly dependent" in topology.notices[0]


def integrand(family: Family, indices: tuple[int, ...]) -> Fraction:
    """At k^2 = 17/3 and k.p = 29/5."""
    assert family.momenta
    point = {(0, 0): Fraction(17, 3), (0, 1): Fraction(29, 5)}
    lines = [
        (line.constant + sum(point[pair] * weight for pair, weight in line.products.items())).as_fraction()
        for line in family.momenta.propagators
    ]
    return prod(line**-index for line, index in zip(lines, indices, strict=True))


@pytest.mark.parametrize(
    "propagators",
    [
        "k^2 - 1, (k+p)^2 - 2, (k-p)^2 - 5, k^2 - 7",
        "k^2 - 1, (k+p)^2 - 4, (k-p)^2 - 4, 2*k^2 - 2",
    ],
    ids=["with constants", "homogeneous"],
)
def test_the_partial_fractions_add_up_to_the_integrand(propagators: str, monkeypatch) -> None:
    """Scaleless terms belong to the integrand, so here they are kept."""
    monkeypatch.setattr("air.family.partial_fractions.vanishes", lambda *_: False)
    topology = topology_of(f"name: G\nloop_momenta: [k]\n{TWO_POINT}propagators: [{propagators}]", s=3)
    split = PartialFractions(topology)
    for indices in product((-1, 1, 2), repeat=4):
        terms = split(Integral("G", indices)).items()
        total = sum(value * integrand(topology.families[part.family], part.indices) for part, value in terms)
        assert total == integrand(topology.dependent["G"], indices)


def test_a_term_that_loses_a_cut_line_is_dropped() -> None:
    topology = topology_of(TADPOLES + "cuts: [2]", a=3, b=1)
    assert topology.definitions[Integral("T", (1, 1))] == {Integral("Tno1", (1,)): Fraction(-1, 2)}


def test_an_integral_outside_the_top_sector_is_refused_with_the_key_to_change() -> None:
    with pytest.raises(AirError, match=r"T\(0,1\) has lines outside seeds.top"):
        add_targets(topology_of(TADPOLES + "seeds: {top: [1]}"), ["T(0,1)"])
