"""`air-fire` on files of our own, laid out as FIRE and its callers write them. Values are the paper's."""

from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from fire_files import agrees, braces, masters, start_text, tables
from topologies import BOX

from air.dropin.fire.command import main

S_BUBBLE, T_BUBBLE, TOP = (1, 0, 1, 0), (0, 1, 0, 1), (1, 1, 1, 1)
DOTTED, NUMERATOR, SCALELESS = (2, 0, 1, 0), (1, -1, 1, 0), (1, 1, 0, 0)
CONFIG = "#threads 1\n#fthreads 4\n#variables {}\n#start\n{}\n#integrals box.m\n{}\n"


def write_list(name, integrals, problem=7):
    Path(name).write_text(braces([[problem, one] for one in integrals]))


@pytest.fixture
def fire(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("box.start").write_text(start_text(yaml.safe_load(BOX)))
    write_list("box.m", [DOTTED, NUMERATOR, SCALELESS, (2, 1, 1, 1)])

    def run(*flags, variables="d,s,t", keys="#problem 7 box.start", output="#output box.tables", code=0):
        Path("box.config").write_text(CONFIG.format(variables, keys, output))
        result = CliRunner().invoke(main, ["-c", "box", *flags], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


def table(name="box.tables"):
    return tables(Path(name).read_text())[1]


@pytest.mark.parametrize("style", ["Save", "HepLib"])
def test_the_tables_hold_the_values_of_the_paper(fire, style):
    Path("box.start").write_text(start_text(yaml.safe_load(BOX), style=style))
    fire()
    problems, rows = tables(text := Path("box.tables").read_text())
    assert (problems, masters(text)) == ({7}, {S_BUBBLE, T_BUBBLE, TOP})
    assert agrees(rows[DOTTED], {S_BUBBLE: "(3-d)/s"})
    assert agrees(rows[NUMERATOR], {S_BUBBLE: "-s/2"})
    assert rows[SCALELESS] == {}
    assert sorted(path.name for path in Path().iterdir()) == [
        "box.config",
        "box.m",
        "box.start",
        "box.tables",
    ]


def test_variables_are_set_by_the_file_and_by_the_flag(fire):
    fire("--variables", "d=7", variables="d,s->3,t")
    assert table()[DOTTED] == {S_BUBBLE: "-4/3"}


def test_the_folder_is_put_before_every_file(fire):
    Path("job").mkdir()
    for name in ("box.start", "box.m"):
        Path(name).rename(Path("job", name))
    fire(keys="#folder job/\n#problem 7 box.start")
    assert agrees(table("job/box.tables")[NUMERATOR], {S_BUBBLE: "-s/2"})


def test_a_preferred_integral_becomes_the_master_of_its_sector(fire):
    write_list("preferred", [DOTTED])
    fire(keys="#problem 7 box.start\n#preferred preferred")
    assert agrees(table()[NUMERATOR], {DOTTED: "-s^2/(2*(3-d))"})


def test_rules_and_symmetries_relate_masters(fire):
    Path("rules").write_text(f"G[7, {braces(T_BUBBLE)}] -> {{{{1, G[7, {braces(S_BUBBLE)}]}}}};\n")
    write_list("box.m", [(0, 2, 0, 1), DOTTED])
    fire(variables="d,s,t->s", keys="#problem 7 box.start\n#rules rules")
    assert agrees(table()[0, 2, 0, 1], {S_BUBBLE: "(3-d)/s"})
    Path("box.start").write_text(start_text(yaml.safe_load(BOX), [[2, 3, 4, 1]]))
    fire(variables="d,s,t->s")
    assert table()[0, 2, 0, 1] == table()[DOTTED]


def test_masters_alone_are_listed_and_a_range_of_them_is_kept(fire):
    fire(output="#masters found.tables")
    assert set(table("found.tables")) == {S_BUBBLE, T_BUBBLE, TOP}
    fire()
    write_list("all", [S_BUBBLE, T_BUBBLE, TOP])
    fire(keys="#problem 7 box.start\n#masters |2-3|all")
    whole, part = table()[2, 1, 1, 1], table("box-(2-3).tables")
    assert part[DOTTED] == {}
    assert part[2, 1, 1, 1] == {master: text for master, text in whole.items() if master != S_BUBBLE}


def test_the_call_of_feynhelpers_is_taken(fire):
    """It writes these keys, calls `FIRE6 -c NAME`, and loads the tables."""
    keys = "#calc flint\n#compressor zstd\n#fthreads s4\n#bucket 29\n#folder ./\n#problem 7 box.start"
    fire(variables="d, s, t", keys=keys)
    assert masters(Path("box.tables").read_text()) == {S_BUBBLE, T_BUBBLE, TOP}


def test_a_kept_directory_can_be_verified(fire, air):
    fire("--directory", "kept")
    assert air("verify", "-d", "kept").stdout.startswith("ok")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"keys": "#problem 8 box.start"}, "belongs to problem"),
        ({"keys": "#problem 7 |2|box.start"}, "positive outside the range"),
        ({"keys": "#problem 7 box.start\n#prefered_masters x"}, "box.config, line 6: unknown key"),
        ({"keys": "#problem 7 none.start"}, "none.start"),
        ({"variables": "d,s"}, "box.start, line"),
        ({"output": "#output box.m"}, "is an input"),
        ({"output": ""}, "#output is missing"),
    ],
)
def test_what_is_not_understood_is_refused(fire, change, message):
    assert message in fire(code=1, **change).stderr
    assert not Path("box.tables").exists()


@pytest.mark.parametrize(
    ("flags", "output", "name"),
    [
        (["--variables", "100-5"], "box.tables", "box-100-5.tables"),
        (["-v", "100_5", "--QUIET", "-N", "--bucket", "20"], "box.tables ## mine", "box_100_5.tables"),
        (["-v", "d=100,s=5", "-suffix", "a"], "result.out", "result-a.out"),
        (["-v", "d=100,s=5", "-suffix", "a", "-O", "new/result"], "box.tables", "new/result-a"),
    ],
)
def test_values_and_suffixes_name_the_tables_as_each_fire_does(fire, flags, output, name):
    keys = "#old_presolve\n#no_positive_increase\n#print 100\n#ordering X\n#problem 7 box.start"
    fire(*flags, variables="d,t->1,s", keys=keys, output=f"#output {output}")
    assert table(name)[DOTTED] == {S_BUBBLE: "-97/5"}


@pytest.mark.parametrize("values", ["1-2-3-4", "1__2", "d,s", "d=1,s"])
def test_values_that_fit_no_symbols_are_refused(fire, values):
    assert "--variables" in fire("-v", values, code=1).stderr


def test_indices_that_must_be_positive_are_a_cut(fire):
    fire(keys="#positive 2\n#problem 7 box.start")
    assert table()[DOTTED] == {}
    assert set(table()[2, 1, 1, 1]) == {T_BUBBLE, TOP}


def test_the_files_of_a_kept_directory_are_not_written_over(fire):
    fire("--directory", "kept")
    record = Path("kept/air.json").read_bytes()
    assert "keeps for itself" in fire("--directory", "kept", output="#output kept/air.json", code=1).stderr
    assert Path("kept/air.json").read_bytes() == record
