"""The masters that Kira's orderings leave, worked out from the weights in its pyred/integrals.cpp."""

from pathlib import Path

import pytest
from sympy import factor, symbols

d, s, t = symbols("d s t")
SUNRISE = "reduce_sectors: {{reduce: [{{r: 4, s: 2}}], run_initiate: masters, {}}}".format
TADPOLES = ["S[1,1,0,0,0]", "S[1,0,1,0,0]", "S[0,1,1,0,0]", "S[1,1,1,0,0]"]


@pytest.mark.parametrize(
    ("ordering", "expected"),
    [
        (1, ["S[1,1,1,-1,0]", "S[1,1,1,0,-1]", "S[1,1,1,-2,0]"]),
        (2, ["S[1,1,2,0,0]", "S[1,2,1,0,0]", "S[2,1,1,0,0]"]),
        (7, ["S[1,1,1,-1,0]", "S[1,1,1,0,-1]", "S[1,1,2,0,0]"]),
        (8, ["S[1,1,2,0,0]", "S[1,2,1,0,0]", "S[2,1,1,0,0]"]),
    ],
)
def test_the_sunrise_has_numerators_to_the_left_and_dots_to_the_right(kira, ordering, expected):
    kira.configure("sunrise")
    kira.run(SUNRISE(f"integral_ordering: {ordering}"))
    assert kira.masters("S") == TADPOLES + expected


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("", ["S[1,1,0,0,0]", "S[1,1,1,0,0]", "S[1,1,2,0,0]"]),
        ("permutation: [3, 2, 1, 4, 5]", ["S[0,1,1,0,0]", "S[1,1,1,0,0]", "S[2,1,1,0,0]"]),
        ("permutation_option: 3", ["S[1,0,1,0,0]", "S[1,1,1,0,0]", "S[1,2,1,0,0]"]),
    ],
)
def test_the_permutation_decides_between_equal_lines(kira, key, expected):
    kira.configure("sunrise", lambda text: text.replace("b]", "a]").replace("c]", "a]") + f"    {key}\n")
    kira.run(SUNRISE("integral_ordering: 2"))
    assert kira.masters("S") == expected


def test_sectors_go_to_the_first_family_even_if_the_job_leaves_it_out(kira):
    shifted = "  - {name: a, loop_momenta: [k], propagators: [[k+p1, 0], [k+p1+p2, 0], [k-p4, 0], [k, 0]]}\n"
    kira.configure("box", lambda text: text + shifted)
    kira.write(list="a[0,2,0,1]\n")
    kira.run("reduce_sectors: {reduce: [{topologies: [a], r: 4, s: 0}]}", "kira2math: {target: [[a, list]]}")
    assert kira.rules("results/a/kira_list.m") == {"a[0,2,0,1]": {"box[1,0,1,0]": factor((3 - d) / s)}}


def test_preferred_masters_are_taken_in_order_where_they_can_be(kira):
    kira.write(basis="box[1,1,0,0]\nbox[1,-1,1,0]\nbox[2,0,1,0]\n\nbox[1,0,1,0]*(2)\n\nbox[0,1,0,1]*(t)\n")
    kira.write(list="box[2,0,1,0]\nbox[0,1,0,1]\n")
    kira.run(
        "reduce_sectors: {reduce: [{r: 4, s: 1}], preferred_masters: basis}", "kira2math: {target: [[list]]}"
    )
    assert kira.masters("box") == ["box[1,-1,1,0]", "BASISLC[2]"]
    assert kira.rules("results/box/kira_list.m") == {
        "box[2,0,1,0]": {"box[1,-1,1,0]": factor(2 * (d - 3) / s**2)},
        "box[0,1,0,1]": {"BASISLC[2]": 1 / t},
    }


@pytest.mark.parametrize(
    ("key", "sectors"),
    [("", [29, 7, 15, 26, 27]), (", permutation: [1, 2, 3, 4, 5]", [7, 15, 26, 27, 29])],
)
def test_masters_are_listed_by_their_sectors_in_the_permuted_lines(kira, key, sectors):
    """Kira 3 counts the longest line last: the first order is that of a run in heidashuai777/kira2diffeq."""
    lines = "[[l, 0], [k+l, 0], [k+p, 0], [k-p, 0], [p-l, 0]]"
    family = f"integralfamilies:\n - {{name: S, loop_momenta: [k, l], propagators: {lines}{key}}}"
    kira.configure("sunrise", lambda _: family)
    kira.run("reduce_sectors: {reduce: [{r: 5, s: 0}], run_initiate: masters}")
    assert Path("results/S/masters").read_text().split()[2::3] == list(map(str, sectors))
