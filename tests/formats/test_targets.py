from fractions import Fraction
from pathlib import Path

import pytest
from topologies import BOX, topology_of

from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.integrals import parse_integral
from air.formats.read.targets import add_targets, definition_texts, parse_targets, read_targets

TOPOLOGY = topology_of(BOX)
BUBBLE, TENSOR = Integral("B", (1, 0, 1, 0)), Integral("B", (-4, 1, 1, 1))

LISTS = {
    "plain": "B(1,0,1,0)\nB(-4,1,1,1)\nB(1,0,1,0)\n",
    "seeds": "B(1,0,1,0);\nB(-4,1,1,1);\n",
    "Kira": "B[1,0,1,0] # 5\n\nB[-4, 1, 1, 1] # 14\n",
    "shell": "B 1 0 1 0\nB\t\u22124\t1\t1\t1",
    "rows": "1,0,1,0\n-4,1,1,1\n",
    "spreadsheet": '1.0;0.0;1.0;0.0\n"-4","1","1","1"\n',
    "bullets": "- B(1,0,1,0)\n- B(-4,1,1,1)\n",
    "Mathematica list": "(* not B[9,9,9,9] *)\nlist = {B[1, 0,\n 1, 0], B[-4, 1, 1, 1]};",
    "FIRE": "{{1, {1, 0, 1, 0}},\n {1, {-4, 1, 1, 1}}}",
    "FIRE integrals": "{G[7, {1, 0, 1, 0}], G[7, {-4, 1, 1, 1}]}",
    "nested lists": "[[1, 0, 1, 0], [-4, 1, 1, 1]]",
    "Mathematica sum": "Log[2] s B[1, 0, 1, 0]/(d - 4) -\n 2 Nc^2 B[-4, 1, 1, 1]",
    "Mathematica assignment": "amp = s B[1, 0, 1, 0] + B[-4, 1, 1, 1]",
    "FeynCalc": 'amp = s*GLI["B", {1, 0, 1, 0}] + GLI[B, {-4, 1, 1, 1}];',
    "FeynCalc list": '{GLI["B", {1, 0, 1, 0}], GLI["B", {-4, 1, 1, 1}]}',
    "AMFlow": "{j[B, 1, 0, 1, 0], j[B, -4, 1, 1, 1]}",
    "held": "x = Hold[B[1, 0, 1, 0]] // Expand; y = f[{B[{-4, 1, 1, 1}]}];",
    "nested comments": "(* (* no *) B[9,9,9,9] *) {B[1, 0, 1, 0], (* # *) B[-4, 1, 1, 1]}",
    "made by Mathematica": "n = 1;\nJoin[B[#, 0, n, 0] & /@ {1}, B @@@ {{-4, 1, 1, 1}}];",
    "title": "Integrals:\nB(1,0,1,0)\nB(-4,1,1,1)",
    "title with bullets": "what I need:\n- B(1,0,1,0)\n- B(-4,1,1,1)",
    "title of rows": "wanted:\n1,0,1,0\n-4,1,1,1",
    "title in line": "targets: B(1,0,1,0), B(-4,1,1,1)",
    "title of a list": "wanted: [B(1,0,1,0),\n B(-4,1,1,1)]",
    "header": "family,a1,a2,a3,a4\nB,1,0,1,0\nB,-4,1,1,1",
    "header of indices": '"n1";"n2";"n3";"n4"\n1;0;1;0\n-4;1;1;1',
    "FORM program": "Symbols s;\n* a box\nLocal amp = B(1,0,1,0)*den(s)\n - INT(B,-4,1,1,1);\n.end",
    "FORM output": "Time = 0.00 sec\n amp =\n + B(1,0,1,0) * ( s )\n\n + 12\\\n 3*B(\n -4,1,1,1);",
}


@pytest.mark.parametrize("form", LISTS)
def test_targets_are_read_as_people_have_them(form: str, tmp_path: Path) -> None:
    (path := tmp_path / "targets").write_bytes(LISTS[form].replace("\n", "\r\n").encode("utf-16"))
    topology, targets = read_targets(path, TOPOLOGY)
    assert targets == [BUBBLE, TENSOR]
    assert not topology.definitions


@pytest.mark.parametrize("mark", [":", " ="])
def test_a_named_sum_is_one_target_and_may_bring_symbols(mark: str) -> None:
    text = f"amp{mark} Nc*B(1,0,1,0)\n  - 0.5*B(-4,1,1,1) + B(1,0,0,0)\nB(1,0,1,0)"
    topology, targets = parse_targets(text, TOPOLOGY)
    assert targets == [Integral("amp"), BUBBLE]
    assert topology.definitions[targets[0]] == {BUBBLE: topology.field.symbol("Nc"), TENSOR: Fraction(-1, 2)}
    assert topology.document == TOPOLOGY.document
    assert topology.families["B"].templates[0][0].coefficient.field == topology.field
    assert "Nc" in topology.notices[-1]


def test_a_factor_on_a_line_of_its_own_is_no_comment_of_form() -> None:
    topology, (name,) = parse_targets("amp: B(1,0,1,0)\n* 2\n", TOPOLOGY)
    assert topology.definitions[name] == {BUBBLE: 2}


def test_definitions_are_restored_from_their_texts() -> None:
    topology, _ = parse_targets("amp: (d - 4)/s x B[1,0,1,0]\nnothing: B(1,0,0,0)", TOPOLOGY)
    assert topology.definitions[Integral("nothing")] == {}
    assert add_targets(TOPOLOGY, definition_texts(topology).values())[0].definitions == topology.definitions


def test_the_user_is_told_what_was_picked_and_what_was_passed_over() -> None:
    picked, passed = parse_targets("Local amp = B(1,0,1,0) + C(1,1,1,1);", TOPOLOGY)[0].notices
    assert "write `amp: ...`" in picked
    assert "C is no family" in passed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("B(1,0,1)", "has 3 indices, but the family B has 4"),
        ("C(1,0,1,0)", "unknown family"),
        ("B(1,0,x,0)", "must be integers"),
        ("2*B(1,0,1,0) + B(1,0,1.5,0);", "must be integers"),
        ("B(1,0,1,0", "never closed"),
        ("hello world", "is not an integral"),
        ("amp", "is no integral, nor the name of a sum"),
        ("{{1,{1,0,1,0}}, {1,{1,x,1,0}}}", "which is no integral"),
        ("amp: B(1,0,1,0)*B(1,1,1,1)", "not linear"),
        ("B(1,0,1,0) B{1,1,1,1}", "which is no integral"),
        ("{B[1,0,1,0], s + t}", "which is no integral"),
        ('s GLI["B", {1,0,x,0}] + B[1,0,1,0]', "must be integers"),
        ('s GLI["C", {1,0,1,0}] + B[1,0,1,0]', "unknown family"),
        ("Select[B @@@ Tuples[{0, 1}, 4], good]", "is not supported"),
        ("B(1,0,1,200)", "limit of 110"),
    ],
)
def test_a_bad_target_is_refused_by_line(text: str, cause: str) -> None:
    with pytest.raises(AirError, match=f"^list, line 2(, column [0-9]+)?: .*{cause}"):
        parse_targets(f"B(1,1,1,1)\n{text}\n", TOPOLOGY, "list")


def test_a_line_that_gives_no_target_is_announced() -> None:
    text = "Wanted:\nB(1,0,1,0)\nSymbol s;\nb 1 1 1 1\nLocal a = s*B(1,1,1,1);"
    notices = " ".join(parse_targets(text, TOPOLOGY)[0].notices)
    assert "line 1: 'Wanted:' is taken for a title" in notices
    assert "line 3 and 4" in notices


def test_a_sum_may_begin_on_the_line_after_its_name() -> None:
    problem, (name,) = parse_targets("amp:\n- B(1,0,1,0)\n+ B(-4,1,1,1)", TOPOLOGY)
    assert problem.definitions[name] == {BUBBLE: -1, TENSOR: 1}


@pytest.mark.parametrize("header", ["a4,a3,a2,a1", "id,a1,a2,a3"])
def test_columns_that_are_not_the_indices_in_order_are_refused(header: str) -> None:
    with pytest.raises(AirError, match="line 1"):
        parse_targets(f"{header}\n1,0,1,0", TOPOLOGY)


def test_two_of_fires_problems_are_not_taken_for_one_family() -> None:
    with pytest.raises(AirError, match="problems 1 and 2"):
        parse_targets("{{1,{1,0,1,0}}, {2,{1,0,1,0}}}", TOPOLOGY)


def test_among_several_families_the_name_may_be_left_out_only_if_it_is_plain() -> None:
    sizes = {"A": 2, "B": 2, "C": 5}
    assert parse_integral("1,1,1", sizes, {"C": 2}) == Integral("C", (1, 1, 1, 0, 0))
    with pytest.raises(AirError, match="say which family"):
        parse_integral("1,1", sizes)


@pytest.mark.parametrize("row", ["B,2,,1,0", "B,2,x,1,0", "B;2;#NV;1;0", "#NV,2,0,1,0", "B,2,0.5,1,0"])
def test_a_bad_first_row_is_blamed_and_not_the_header_above_it(air, box, tmp_path, row):
    (tmp_path / "t.csv").write_text(f"family,a1,a2,a3,a4\n{row}\nB,1,-1,1,0\n")
    assert "t.csv, line 2" in air("solve", box, "--targets", "t.csv", code=1).stderr
