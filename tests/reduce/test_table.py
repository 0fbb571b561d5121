"""Fixed symbols, the user's masters and relations, amplitudes and several families."""

from fractions import Fraction

import pytest
from reductions import combined, expected, table_of
from topologies import BOX, FOUR_POINT, topology_of

SEEDS = "seeds: {numerators: [0, 2], dots: [0, 1]}\n"
methods = pytest.mark.parametrize("method", ["sampled", "exact"])


@pytest.fixture(scope="module")
def plain() -> dict:
    return table_of(topology_of(BOX + SEEDS))


def test_the_box_has_the_values_of_the_paper(plain: dict) -> None:
    topology = topology_of(BOX)
    assert plain["B(2,0,1,0)"] == expected(topology, {"B(1,0,1,0)": "(3-d)/s"})
    assert plain["B(1,-1,1,0)"] == expected(topology, {"B(1,0,1,0)": "-s/2"})


@methods
@pytest.mark.parametrize(
    "fixed",
    [{"t": Fraction(-1, 3)}, {"s": 1, "t": Fraction(7**40, 3**50)}, {"d": Fraction(13, 3), "s": 2, "t": 5}],
)
def test_fixing_symbols_before_or_after_the_reduction_is_the_same(
    plain: dict, fixed: dict, method: str
) -> None:
    topology = topology_of(BOX + SEEDS, **fixed)
    values = {name: topology.field.number(value) for name, value in fixed.items()}
    assert table_of(topology, method=method) == {
        target: {master: value.substitute(values, topology.field) for master, value in row.items()}
        for target, row in plain.items()
    }


@methods
def test_results_in_the_users_basis_are_the_plain_ones_in_other_words(plain: dict, method: str) -> None:
    masters = {
        "B(2,0,1,0)": {"B(2,0,1,0)": "1"},
        "B(-1,1,0,1)": {"B(-1,1,0,1)": "1"},
        "box": {"B(1,1,1,1)": "(d-4)*s*t", "B(1,1,1,0)": "1/3"},
    }
    topology = topology_of(
        BOX + SEEDS + "masters: ['B(2,0,1,0)', 'B(-1,1,0,1)', 'box = (d-4)*s*t*B(1,1,1,1) + B(1,1,1,0)/3']"
    )
    basis = {name: combined(plain, expected(topology, terms)) for name, terms in masters.items()}
    table = table_of(topology, method=method)
    assert {master for row in table.values() for master in row} == set(masters)
    assert {target: combined(basis, row) for target, row in table.items()} == plain


@methods
def test_a_relation_of_the_user_removes_a_master(plain: dict, method: str) -> None:
    topology = topology_of(BOX + SEEDS + "relations: ['t*B(0,2,0,1) = 2*s*B(2,0,1,0)']")
    basis = {master: expected(topology, {master: "1"}) for master in ("B(1,0,1,0)", "B(1,1,1,1)")}
    basis["B(0,1,0,1)"] = expected(topology, {"B(1,0,1,0)": "2"})
    assert table_of(topology, method=method) == {
        target: combined(basis, row) for target, row in plain.items()
    }


@methods
def test_an_amplitude_is_the_sum_of_its_parts(plain: dict, method: str) -> None:
    topology = topology_of(BOX)
    parts = {"B(1,1,1,-2)": "s/(s+t)", "B(2,1,1,1)": "-(d-2)*t^3", "B(1,0,1,0)": "7"}
    amplitude = " + ".join(f"({factor})*{integral}" for integral, factor in parts.items())
    table = table_of(topology, [f"amp = {amplitude}", "nil = 2*B(1,-1,1,0) + s*B(1,0,1,0)"], method=method)
    assert table == {"amp": combined(plain, expected(topology, parts)), "nil": {}}


@methods
def test_a_family_with_its_lines_shifted_and_turned_has_the_results_of_the_first(
    plain: dict, method: str
) -> None:
    topology = topology_of(
        f"loop_momenta: [k]\n{FOUR_POINT}families:\n"
        "  - {name: B, propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k+p1+p2+p3)^2]}\n"
        "  - {name: C, propagators: [k^2, (k+p2)^2, (k+p2+p3)^2, (k-p1)^2]}\n"
    )
    turned = {}
    for target in plain:
        first, *others = target[2:-1].split(",")
        turned[f"C({','.join([*others, first])})"] = plain[target]
    assert table_of(topology, [*plain, *turned], method=method) == plain | turned


def test_a_crossed_family_has_its_parents_results_with_the_invariants_exchanged(plain: dict) -> None:
    topology = topology_of(
        f"loop_momenta: [k]\n{FOUR_POINT}momentum_conservation: {{p4: -p1-p2-p3}}\nfamilies:\n"
        "  - {name: B, propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k-p4)^2]}\n"
        "  - {name: X, parent: B, legs: {p3: p4, p4: p3}}\n"
    )
    exchange = expected(topology, {"t": "-s-t"})
    names = {"B(1,0,1,0)": "B(1,0,1,0)", "B(0,1,0,1)": "X(0,1,0,1)", "B(1,1,1,1)": "X(1,1,1,1)"}
    crossed = {
        "X" + target[1:]: {names[m]: value.substitute(exchange, topology.field) for m, value in row.items()}
        for target, row in plain.items()
    }
    assert table_of(topology, [*plain, *crossed]) == plain | crossed
