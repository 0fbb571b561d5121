from itertools import product

import pytest
from topologies import BOX, DOUBLE_BOX, family_of, topology_of

from air.errors import AirError
from air.family.integral import Integral, weight
from air.family.seeds import seeds
from air.family.topology import SeedRange
from air.reduce.request import default_targets


def box_integrals() -> list[Integral]:
    """The box needs a pair of opposite lines."""
    every = (Integral("B", indices) for indices in product(range(-3, 5), repeat=4))
    return [one for one in every if min(one.indices[::2]) > 0 or min(one.indices[1::2]) > 0]


@pytest.mark.parametrize("first", ["numerators", "dots"])
def test_seeds_are_all_integrals_of_the_range_in_order(first) -> None:
    expected = [one for one in box_integrals() if 1 <= one.rank <= 3 and one.dots <= 2]
    found = seeds(family_of(BOX), SeedRange(15, (2, 4), (1, 3), (0, 2)), first)
    assert found == sorted(expected, key=lambda one: weight(one, first))


def test_the_papers_first_seed_comes_first() -> None:
    assert seeds(family_of(BOX), SeedRange(numerators=(0, 10)))[0] == Integral("B", (1, 0, 1, 0))


def test_several_ranges_and_top_sectors_give_their_union() -> None:
    text = (
        BOX + "seeds: [{top: [[1, 2, 3], [2, 4]], powers: [3, 4]}, {propagators: [3, 3], numerators: [1, 1]}]"
    )

    def wanted(one: Integral) -> bool:
        lines = one.sector.lines
        first = lines in (0b0101, 0b0111, 0b1010) and one.rank == 0 and 3 <= sum(one.indices) <= 4
        return first or (lines.bit_count(), one.rank, one.dots) == (3, 1, 0)

    assert default_targets(topology_of(text)) == sorted(filter(wanted, box_integrals()), key=weight)


def test_listed_targets_replace_the_range() -> None:
    topology = topology_of(BOX + "seeds: {dots: [0, 3]}\ntargets: [B(2,0,1,0), B(1,1,1,1)]")
    assert list(map(str, default_targets(topology))) == ["B(2,0,1,0)", "B(1,1,1,1)"]


def test_too_many_seeds_are_counted_and_refused_before_any_is_made() -> None:
    with pytest.raises(AirError, match=r"the range holds [0-9,]+ integrals, and the limit is 10,000,000"):
        seeds(family_of(DOUBLE_BOX), SeedRange(127, None, (0, 50), (0, 50)))
