"""What FIRE's files assert is held against the identities. The family is a bubble with the masses a and b.

Its tadpoles obey T(2) = (d-2)/(2 a) T(1), and they are one master only where a = b.
"""

from pathlib import Path

import pytest
from click.testing import CliRunner
from fire_files import agrees, masters, start_text, tables

from air.dropin.fire.command import main

BUBBLE = {
    "loop_momenta": ["k"],
    "external_momenta": ["p"],
    "kinematics": {"p^2": "s"},
    "propagators": ["k^2-a", "(k+p)^2-b"],
}
START = start_text(BUBBLE, style="HepLib")
SWAPS = {
    "map": {"lbases": "{{}, {{{1, {-1, 1}}, {2, 1}, {}}}, {}}"},
    "start": {"start": start_text(BUBBLE, [[2, 1]])},
}
RULE = "G[1, {0, 1}] -> {{1, G[1, {1, 0}]}};"


@pytest.fixture
def fire(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(b="b", start=START, code=0, **files):
        for name, text in {"start": start, "list": "{{1, {2, 1}}, {1, {0, 2}}}", **files}.items():
            Path(name).write_text(text)
        keys = "".join(f"#{key} {key}\n" for key in files)
        Path("job.config").write_text(
            f"#variables d,s,a,{b}\n#problem 1 start\n{keys}#integrals list\n#output out"
        )
        result = CliRunner().invoke(main, ["-c", "job"], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.stderr, "" if code else Path("out").read_text()

    return run


@pytest.mark.parametrize("kind", SWAPS)
def test_a_symmetry_is_used_only_where_it_keeps_the_identities(fire, kind):
    notes, text = fire(**SWAPS[kind])
    assert "contradicting the identities" in notes
    assert masters(text) == {(1, 0), (0, 1), (1, 1)}
    assert agrees(tables(text)[1][0, 2], {(0, 1): "(d-2)/(2*b)"})
    notes, text = fire("b->a", **SWAPS[kind])
    assert (notes, len(masters(text))) == ("", 2)


def test_a_map_to_a_sector_that_vanishes_is_not_used(fire):
    start = start_text(BUBBLE | {"propagators": ["k^2", "(k+p)^2-b"]})
    notes, text = fire(start=start, **SWAPS["map"])
    assert "lbases: map 1" in notes
    assert masters(text) == {(0, 1), (1, 1)}


def test_a_rule_that_renames_lines_is_tested_with_a_dot_more(fire):
    assert "rules: the relation of G(1,0) and G(0,1) contradicts" in fire(rules=RULE, code=1)[0]
    notes, text = fire("b->a", rules=RULE)
    assert (notes, masters(text)) == ("", {(1, 0), (1, 1)})


def test_other_rules_follow_from_the_identities_or_get_a_word(fire):
    assert fire(rules="G[1, {0, 2}] -> {{(d-2)/(2*b), G[1, {0, 1}]}};")[0] == ""
    assert "contradicts" in fire(rules="G[1, {0, 2}] -> {{(d-2)/(2*a), G[1, {0, 1}]}};", code=1)[0]
    assert "cannot be derived" in fire(rules="G[1, {0, 1}] -> {};")[0]


def test_a_zero_sector_with_a_scale_and_a_mistyped_identity_get_a_notice(fire):
    assert "such as that of G(1,0)" in fire(start=START + "SBasisR[0, {1, -1}] = True\n")[0]
    assert "do not close" in fire(start=START.replace("-a-b+s", "-a+b+s", 1))[0]
