import re

import pytest

from air import limits
from air.errors import AirError
from air.formats.read.topology import build_topology, load_topology
from air.reduce.request import default_targets

START = """(* A box (* not a triangle *); Internal = {q}; *)
Get["FIRE6.m"];
If[$FrontEnd === Null, folder = DirectoryName[$InputFileName], folder = "(*"];
Internal = {k}
External = {p1, p2, p3};
Replacements = {p1^2 -> 0, p2^2 -> 0, p3^2 -> 0, p1 p2 -> s/2,
   p2*p3 -> t/2, p1 p3 -> -1/2 (s + t)};
"""
BOX = "Propagators = {-k^2, -(k + p1)^2, -(k + p1 + p2)^2, -(k + p1 + p2 + p3)^2};\n"
END = 'PrepareIBP[];\nPrepare[AutoDetectRestrictions -> True];\nSaveStart["box"];\n'
MOMENTA = "{k, k + p1, k + p1 + p2, k + p1 + p2 + p3}"


@pytest.fixture
def script(tmp_path):
    def write(middle=BOX, end=END):
        (tmp_path / "start.m").write_text(START + middle + end)
        return tmp_path / "start.m"

    return write


def test_the_signs_of_the_propagators_are_kept(air, script, tmp_path):
    (tmp_path / "list.m").write_text("{{1, {2, 0, 1, 0}}, {1, {1, -1, 1, 0}}}")
    air("solve", script(), "--targets", "list.m")
    # The paper's (3-d)/s and -s/2, with one sign for the power that differs.
    assert air("show", "2,0,1,0", "--format", "json").stdout == '{"G(1,0,1,0)": "(d-3)/s"}\n'
    assert air("show", "1,-1,1,0", "--format", "json").stdout == '{"G(1,0,1,0)": "s/2"}\n'


@pytest.mark.parametrize(
    "middle",
    [
        f"Propagators = -#^2 & /@ {MOMENTA};",
        f"Propagators = (0 - #) & /@ (Power[##, 2] & /@ {MOMENTA}) // Expand;",
        f"momenta = {MOMENTA}\nPropagators =\n  -momenta^2\n",
        f"Propagators = m^2 - {MOMENTA}^2 /. m -> 0;",
        f"Propagators = m^2 - {MOMENTA}^2 //. {{m -> n, n -> 0}};",
        f"Propagators = m^2 - {MOMENTA}^2; m = 0;",
        f"Propagators = m^2 - {MOMENTA}^2; Replacements = Join[Replacements, {{m -> 0, Nothing}}];",
        f"Propagators = #^2 & /@ {MOMENTA} * (-1);",
        f"Propagators = -(#^2 & /@ {MOMENTA} - {{m, 0, 0, 0}}) /. m -> 0;",
        f"Propagators = m2 - {MOMENTA}^2; AppendTo[Replacements, m2 -> 0];",
        BOX + "s = 1; t = 2; Clear[s]; t =.",
        BOX + 's = 1; ClearAll["Global`*"];',
        BOX + "Block[{s = 1}, Print[s]]; Module[{t}, t = 2]; If[1 > 2, s = 0]; f[] := (s = 0);",
        "q = {0, p1, p1 + p2, p1 + p2 + p3}; Propagators = Table[-(k + q[[i]])^2, {i, Length[q]}];",
        f"line[q_, m_] := m^2 - q^2; Propagators = MapThread[line, {{{MOMENTA}, ConstantArray[0, 4]}}];",
        f"Propagators = {{}}; Do[PrependTo[Propagators, -q^2], {{q, Reverse@{MOMENTA}}}];",
        BOX + "Propagators[[1]] = m - k^2; Set @@@ {m -> 0};",
        BOX + 'Propagators += m; ToExpression["m" <> " = 0"];',
        BOX + "reps = Replacements; Replacements = {}; startinglist = {IBP[k, k], IBP[k, p1]} /. reps;",
        BOX + "Quiet[x = Sort[{1, 2}]]; Print[Propagators]; If[FileExistsQ[x], Quit[]];",
    ],
)
def test_common_shorthands_mean_what_they_do_in_mathematica(script, middle):
    expected = load_topology(script())
    assert load_topology(script(middle)).families["G"].momenta == expected.families["G"].momenta


def test_restrictions_and_positive_indices_narrow_the_targets(script):
    path = script(BOX + "RESTRICTIONS = {{-1, 0, 0, 0}, {0, 1, 0, -1}};")
    assert set(map(str, default_targets(load_topology(path)))) == {
        "G(1,0,1,0)",
        "G(1,1,0,1)",
        "G(1,0,1,1)",
        "G(1,1,1,1)",
    }
    path = script(end="PrepareIBP[]; Prepare[PositiveIndices -> 3];")
    assert set(map(str, default_targets(load_topology(path)))) == {"G(1,0,1,0)", "G(1,1,1,0)"}


def test_symmetries_that_the_script_lists_are_said_to_be_unused(script):
    assert "SYMMETRIES" in " ".join(load_topology(script(BOX + "SYMMETRIES = {{3, 2, 1, 4}};")).notices)


@pytest.mark.parametrize(
    ("middle", "message"),
    [
        ("", "does not set Propagators"),
        (f"Propagators = Sort[{MOMENTA}^2];", "line 8: 'Sort' is not supported"),
        (BOX + "If[small, s = 0];", "line 9: s is set in a way that needs the script to be run"),
        (BOX + "f[] := (s = 0);\nSwitch[x, 1, f[]];", "line 10: s is set in a way"),
        (BOX + "put[x_] := (x = 0); If[small, put[s]];", "s is set in a way"),
        (BOX + "MapIndexed[Set, {s, t}];", "s is set in a way"),
        (BOX + "Do[If[small, Break[]]; s = i, {i, 2}];", "s is set in a way"),
        (BOX + "Normalise[Propagators];", "'Normalise' is not known, and may change Propagators"),
        (BOX + "Propagators = Propagators /. k^2 -> 0;", "/. is not supported with rules for sums"),
        (BOX + "<< masses.m;", "line 9: Get loads the file 'masses.m'"),
        (BOX + "ToExpression[$ScriptCommandLine[[2]]];", "line 9: what this loads is not known"),
        (BOX + "If[small, PrepareIBP[]];", "PrepareIBP is called in a way"),
        (BOX + "Prepare[Shifted -> True];", "the option 'Shifted' of Prepare is not known"),
        (BOX + "Prepare[]; RESTRICTIONS = {{-1, 0, 0, 0}}; Quit[];", "RESTRICTIONS is set after Prepare[]"),
        (BOX + "startinglist = {a[1] Y[1]};", "startinglist must hold calls such as IBP"),
        (BOX + "s = \\[Mu] + mu;", "would both be mu"),
        (BOX + "While[True, n = 1]; s = n;", "n is set in a way"),
        (BOX + "RegLine = 5;", "RegLine must be the number of a line"),
        (BOX + END + BOX, "line 12: a second family"),
        (BOX + "SHIFT = {e, 0, 0, 0};", "shifted indices are not supported"),
        (BOX + "s = 2 s;", "in terms of itself|too large or too deep"),
        (BOX + "s = t + t; " + "s = s + s; " * 60, "too large"),
        (BOX + "RESTRICTIONS = {{1, 2}};", "each row needs 4"),
        (BOX + "(* open", "line 9: this comment is never closed"),
        ("\n#problem 1 box.start\n", "a .config or .start file"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(script, middle, message, monkeypatch):
    monkeypatch.setattr(limits, "SCRIPT_STEPS", 20_000)
    monkeypatch.setattr(limits, "SCRIPT_LIST", 100)
    with pytest.raises(AirError, match="|".join(map(re.escape, message.split("|")))):
        load_topology(script(middle))


BUBBLE = "Internal = {k}; External = {p}; Propagators = {k^2 - m2, (k + p)^2};\n"


def bubble(tmp_path, text):
    (tmp_path / "bubble.m").write_text(text)
    return load_topology(tmp_path / "bubble.m").document


@pytest.mark.parametrize(
    "steps",
    [
        "Replacements = {p^2 -> s}; PrepareIBP[]; Replacements = {p^2 -> m2}; Prepare[];",
        "PrepareIBP[]; shell = {p^2 -> m2}; Replacements = shell; Prepare[];",
        "Replacements = {p^2 -> s}; PrepareIBP[]; s = m2; Prepare[];",
        'Replacements = {p^2 -> s}; PrepareIBP[]; Prepare[]; s = m2; SaveStart["b"]; m2 = 1;',
        'Replacements = {p^2 -> s}; Get["shell.m"]; PrepareIBP[]; Prepare[];',
    ],
)
def test_values_are_taken_when_fire_reads_them(tmp_path, steps):
    (tmp_path / "shell.m").write_text("s = m2")
    document = bubble(tmp_path, BUBBLE + steps)
    assert (document["kinematics"], document["propagators"]) == ({"p^2": "m2"}, ["k^2-m2", "(k+p)^2"])


def test_what_stands_before_prepare_counts_and_options_may_be_quoted(tmp_path):
    steps = "Replacements = {p^2 -> 2eta}; RESTRICTIONS = {}; PrepareIBP[]; AppendTo[RESTRICTIONS, {-1, 0}];"
    document = bubble(tmp_path, BUBBLE + steps + 'Prepare["PositiveIndices" -> 1];')
    assert (document["kinematics"], document["cuts"], document["seeds"]) == (
        {"p^2": "2*eta"},
        [1],
        {"top": [1]},
    )


def test_greek_letters_and_indexed_symbols_get_plain_names(tmp_path):
    text = "Internal = {k[1]}; External = {}; Propagators = {k[1]^2 - \\[Mu]^2 - Subscript[m, \u03b2]};"
    assert bubble(tmp_path, text)["propagators"] == ["k1^2-mu^2-mbeta"]


# FIRE puts a[RegLine] + RegLineShift for the power in each identity, and its manual gives the default.
@pytest.mark.parametrize(("setting", "shift"), [("", "(4-d)/2"), ("RegLineShift = 2 eta;", "2*eta")])
def test_regline_is_a_regulator(tmp_path, setting, shift):
    document = bubble(tmp_path, BUBBLE + "Replacements = {p^2 -> s}; RegLine = 2;" + setting)
    regulators = [
        build_topology(document | keys).families["G"].regulators for keys in ({}, {"regulators": {2: shift}})
    ]
    assert regulators[0] == regulators[1] != {}


def test_d_is_a_mass_if_dvar_names_the_dimension(air, tmp_path):
    text = BUBBLE.replace("m2", "d") + "Replacements = {p^2 -> s}; Prepare[DVar -> dim];"
    (tmp_path / "start.m").write_text(text)
    (tmp_path / "list.m").write_text("{{1, {2, 0}}}")
    air("solve", tmp_path / "start.m", "--targets", tmp_path / "list.m")
    # The tadpole scales as its squared mass to the power dim/2 - 1.
    assert air("show", "2,0", "--format", "mathematica").stdout.strip() == "G[1,0]*((dim-2)/(2*d))"
