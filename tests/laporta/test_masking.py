"""Masks change the way, and never the result."""

import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from air import kernel
from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.laporta.coefficients import MODULUS, PILOT_PRIME, Coefficients
from air.store.directory import Directory
from air.store.tree import Tree

BOX = Field.of("dst")


@pytest.mark.parametrize(("example", "rank"), [("box_b", 3), ("pentagon", 1)])
def test_every_masking_and_both_methods_of_solve_give_the_same_bytes(
    topology, steps, solved, contents, tmp_path, example, rank
):
    expected = solved(topology(example, rank), "--method", "sampled")
    assert solved(topology(example, rank), "--method", "exact") == expected
    for k, f in [(False, False), (True, False), (False, True), (True, True)]:
        directory = tmp_path / f"{k}-{f}"
        steps(topology(example, rank, k, f, max_substitute=15), directory)
        assert contents(directory / "RESULTS") == expected
        assert any(directory.glob("ICED/*/KEXPR/kexpr_*.map")) == k
        assert any(directory.glob("ICED/*/EXPR/expr_*.map")) == f


def test_no_coefficient_in_the_tree_is_longer_than_max_length(topology, steps, tmp_path):
    steps(topology(f=True), last="reduce")
    texts = [text for _, terms in Tree(Directory.open(tmp_path)).equations() for _, text in terms]
    assert max(map(len, texts)) <= 12
    assert any(text.startswith("f[") for text in texts)


def test_num_holds_the_exact_values_of_a_mask_at_the_check_points(air, topology, steps, tmp_path):
    steps(topology(f=True), last="reduce")
    tree = Tree(Directory.open(tmp_path))
    nested = max(n for n in range(1, tree.census.f_masks + 1) if "f[" in str(tree.f_mask(n)))
    assert "f[" in air("show", f"f[{nested}]").stdout
    function = parse_rational(air("show", f"f[{nested}]", "--full").stdout, BOX)
    point = {"s": BOX.one, "t": BOX.number(Fraction(-3, 25)), "d": BOX.number(Fraction(33, 10))}
    assert function.substitute(point, BOX) == Fraction(tree.f_values(nested)[0][0])


@pytest.mark.parametrize(
    "point", [{"s": 1, "t": 2, "d": 4}, {"s": 1, "t": -1, "d": 3}, {"s": 0, "t": 0, "d": 0}]
)
def test_a_poor_check_point_is_named_and_spoils_nothing(topology, steps, solved, contents, tmp_path, point):
    file = topology(check_values=[point], max_length=8)
    assert "check point 1" in steps(file)[1].stderr
    assert contents(tmp_path / "RESULTS") == solved(file)


def test_a_check_point_that_lacks_a_symbol_is_refused(air, topology):
    air("seedgen", topology())
    lacking = topology(check_values=[{"s": 1, "t": 2, "d": 3.3}, {"s": 1, "d": 3.3}])
    assert "point 2 has no value for t" in air("reduce", lacking, code=1).stderr


def test_k_masks_nest_and_only_the_needed_ones_are_melted(air, topology, steps, tmp_path):
    steps(topology(k=True), last="tidy")
    masks = list(tmp_path.glob("ICED/*/KEXPR/*"))
    assert any("*K(" in mask.read_text() for mask in masks)
    assert 0 < len(list(tmp_path.glob("KMELT/*"))) < len(masks)
    name = air("show", "B(2,0,1,0)").stdout.strip()
    assert re.fullmatch(r"K\(\d+\)", name)
    assert air("show", name, "--full").stdout == "((-d+3)/s)*B(1,0,1,0)\n"
    assert "numbered from 1 to" in air("show", "K(100000)", code=1).stderr


def test_tidy_leaves_long_coefficients_that_show_and_export_can_evaluate(air, topology, steps):
    file = topology(k=True, max_substitute=25)
    air("solve", file, "-d", "solved")
    whole = air("show", "B(1,-3,1,1)", "-d", "solved").stdout
    steps(file, last="tidy")
    assert air("show", "B(1,-1,1,0)").stdout == "(-s/2)*B(1,0,1,0)\n"
    masked = air("show", "B(1,-3,1,1)").stdout
    assert "f[" in masked
    assert re.sub(r"f\[\d+\]", lambda name: air("show", name[0]).stdout.strip(), masked) == whole
    assert air("show", "B(1,-3,1,1)", "--full").stdout == whole
    assert (
        air("export", "--format", "json").stdout == air("export", "--format", "json", "-d", "solved").stdout
    )
    air("melt")
    assert air("show", "B(1,-3,1,1)").stdout == whole


def test_past_max_simplify_a_coefficient_is_substituted_but_not_simplified(
    air, topology, steps, solved, contents, tmp_path
):
    file = topology(k=True, max_simplify=30)
    steps(file, last="tidy")
    assert contents(tmp_path / "RESULTS") != solved(file)
    for (_, raw), (_, simple) in zip(
        *(Directory.open(tmp_path / n).results() for n in (".", "solved")), strict=True
    ):
        assert [parse_rational(text, BOX) for _, text in raw] == [
            parse_rational(text, BOX) for _, text in simple
        ]
    air("melt")
    assert contents(tmp_path / "RESULTS") == solved(file)


def test_verbose_names_each_seed_and_the_masks_that_are_evaluated(topology, steps, tmp_path):
    _, reduced, tidied = steps(topology(rank=1, k=True, verbose=True), last="tidy")
    assert sorted(reduced.stderr.split()) == sorted(
        (tmp_path / "seeds.map").read_text().replace(";", "").split()
    )
    assert re.search(r"^K\(\d+\)$", tidied.stderr, re.MULTILINE)


def test_a_master_that_cancels_against_one_hidden_in_a_k_is_not_isolated():
    """With the master 1: x2 = x1, and then x2 - x1 + x0 = 0 says x0 = 0."""
    coefficients = Coefficients(BOX)
    one, minus_one = coefficients.one, coefficients.minus_one
    eliminator = kernel.Eliminator(coefficients, PILOT_PRIME, 100, ["x0", "x1", "x2"], "K", [1], 0, {})
    eliminator.add({2: one, 1: minus_one})
    eliminator.add({2: one, 1: minus_one, 0: one})
    assert eliminator.take_changed() == {0, 2}


@given(*[st.integers(2, MODULUS - 1) | st.sampled_from([2**45, 2**89 - 2, 2**89 - 1, 2**89])] * 2)
def test_the_eliminator_sees_by_its_residues_that_two_long_products_cancel(a: int, b: int):
    """x2 = a x1, so in b x2 - ab x1 + x0 the kernel must ask for the same zero as in x1 - x1."""
    asked = []

    class Counting(Coefficients):
        def dot(self, products):
            asked.append(total := super().dot(products))
            return total

    coefficients = Counting(BOX)
    one, minus_one = coefficients.one, coefficients.minus_one
    first, second, both = (coefficients.explicit(BOX.number(n)) for n in (a, b, -a * b))
    eliminator = kernel.Eliminator(
        coefficients, PILOT_PRIME, 100, list("vwxyz"), "K", [], 0, {3: {2: first}, 4: {2: one}}
    )
    eliminator.add({4: one, 2: minus_one, 0: minus_one})
    eliminator.add({3: second, 2: both, 1: minus_one})
    assert eliminator.rule(1) == []
    assert asked.count(coefficients.zero) == 1
