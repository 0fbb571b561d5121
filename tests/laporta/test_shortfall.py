"""Seeds and lists of masters that fall short."""

import re
import shlex

import pytest


def follow(air, advice: str) -> None:
    commands = re.findall(r"`air (.*?)`", advice)
    assert [command.split()[0] for command in commands] == ["seedgen", "reduce", "tidy"]
    for command in commands:
        air(*shlex.split(command))


def test_seeds_without_the_subtopologies_rest_on_false_masters_and_the_advice_mends_them(air, topology):
    air("seedgen", topology(seeds={"propagators": [3, 4], "numerators": [0, 1]}), "-d", "a b")
    air("reduce", "-d", "a b")
    advice = air("tidy", "-d", "a b", code=1).stderr
    assert "B(1,1,1,0)" in advice
    assert "false masters" in advice
    assert set(air("masters", "-d", "a b").stdout.split()) <= {"B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)"}
    follow(air, advice)
    air("verify", "-d", "a b")
    assert air("show", "B(1,1,1,0)", "-d", "a b").stdout == "((-2*d+6)/(s*(d-4)))*B(1,0,1,0)\n"


def test_an_integral_beyond_the_seeds_is_named_with_seeds_that_reach_it(air, topology, steps, tmp_path):
    steps(topology(rank=1), last="reduce")
    (tmp_path / "wanted").write_text("B(1,-1,1,0)\nB(3,1,1,-2)\nB(1,1,0,0)\n")
    advice = air("tidy", "--seeds", "wanted", code=1).stderr
    assert "1 of 3 seeds" in advice
    assert (tmp_path / "RESULTS/B_1_3/B_1_-1_1_0.map").exists()
    follow(air, advice)
    assert (tmp_path / "RESULTS/B_1_2_3/B_3_1_1_-2.map").exists()
    air("verify")


def test_a_reducible_master_is_named(air, topology):
    air("seedgen", topology(masters=["B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)", "B(1,1,1,0)"]))
    assert "B(1,1,1,0)" in air("reduce", code=1).stderr


def test_a_master_that_the_list_lacks_is_named(topology, steps, solved, contents, tmp_path):
    file = topology(masters=["B(1,0,1,0)", "B(1,1,1,1)"])
    assert "B(0,1,0,1)" in steps(file)[1].stderr
    assert contents(tmp_path / "RESULTS") == solved(file)


def test_results_are_in_the_basis_that_the_user_lists(air, topology, steps, solved, contents, tmp_path):
    file = topology(masters=["B(2,0,1,0)", "B(0,2,0,1)", "B(1,1,1,1)"])
    steps(file)
    assert air("show", "B(1,0,1,0)").stdout == "(-s/(d-3))*B(2,0,1,0)\n"
    assert contents(tmp_path / "RESULTS") == solved(file)


def test_symmetries_take_the_equal_mass_sunrise_to_three_masters(air, sunrise, solved, contents, tmp_path):
    air("seedgen", sunrise, "--numerators", "0:2", "--dots", "0:2")
    air("reduce")
    air("seedgen")
    air("tidy")
    assert len(air("masters").stdout.split()) == 3
    assert contents(tmp_path / "RESULTS") == solved(sunrise)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["seedgen", "--top", "1,5"], 1, "line 5"),
        (["seedgen", "--top", "0,1"], 2, "counted from 1"),
        (["seedgen", "--top", "1,2"], 1, "vanishes"),
        (["seedgen", "--dots", "2:1"], 2, "LOW:HIGH"),
        (["seedgen", "--numerators", "0:1000000"], 1, "limit"),
        (["tidy"], 1, "air reduce"),
        (["melt"], 1, "air tidy"),
    ],
)
def test_a_wrong_call_is_told_its_cause(air, topology, arguments, code, words):
    air("seedgen", topology())
    assert words in air(*arguments, code=code).stderr


@pytest.mark.parametrize(("first", "second"), [("numerators", "-1"), ("dots", "2")])
def test_seeds_begin_with_the_simplest_and_first_chooses_the_next(air, topology, tmp_path, first, second):
    air("seedgen", topology(), "--dots", "0:1", "--first", first)
    seeds = (tmp_path / "seeds.map").read_text().split()
    assert seeds[0] == "B(1,0,1,0);"
    assert second in seeds[1]
