"""A fresh elimination names exactly the results that are wrong."""

import pytest
from topologies import BOX, topology_of

from air.algebra.coefficient import Coefficient
from air.checks.results import wrong_results
from air.family.integral import Integral
from air.runtime import Runtime

BUBBLE, DOTTED, TENSOR = (Integral("B", indices) for indices in [(1, 0, 1, 0), (2, 0, 1, 0), (1, -1, 1, 0)])
PAPER = {BUBBLE: [(BUBBLE, b"1")], DOTTED: [(BUBBLE, b"(-d+3)/s")], TENSOR: [(BUBBLE, b"-s/2")]}


def wrong(rows: dict) -> dict[Integral, str]:
    typed = [(k, [(m, Coefficient(text, ("d", "s", "t"))) for m, text in row]) for k, row in rows.items()]
    return dict(wrong_results(topology_of(BOX), typed, Runtime()))


def test_the_values_of_the_paper_pass() -> None:
    assert wrong(PAPER) == {}


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ([(BUBBLE, b"-s/3")], "disagrees"),
        ([], "disagrees"),
        ([(Integral("B", (0, 1, 0, 1)), b"-s/2")], "disagrees"),
        ([(BUBBLE, b"-s/")], "cannot be read"),
        ([(BUBBLE, b"-s/0")], "divides by zero"),
        ([(Integral("B", (1, 1)), b"1")], "no integral of this topology"),
        ([(TENSOR, b"1")], "false master"),
    ],
)
def test_one_bad_result_is_named_with_its_reason(terms: list, words: str) -> None:
    found = wrong(PAPER | {TENSOR: terms})
    assert list(found) == [TENSOR]
    assert words in found[TENSOR]


def test_a_false_master_is_found_even_if_no_result_holds_the_true_one() -> None:
    assert "false master" in wrong({TENSOR: [(TENSOR, b"1")], DOTTED: [(DOTTED, b"1")]})[DOTTED]
