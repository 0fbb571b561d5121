import json
import re
from itertools import product
from pathlib import Path

import pytest
import sympy

from air.errors import AirError
from air.formats.read.integrals import parse_integral
from air.formats.read.kira.project import read_kira
from air.formats.read.topology import load_topology
from air.reduce.request import default_targets

FAMILIES = """
integralfamilies:
  - name: "box"
    loop_momenta: [k]
    top_level_sectors: [15]
    propagators:
      - ["k", 0]
      - ["k+p1", 0]
      - ["k+p1+p2", 0]
      - ["k-p4", 0]
"""
KINEMATICS = """
kinematics:
  incoming_momenta: [p1, p2, p3, p4]
  outgoing_momenta: []
  momentum_conservation: [p4, -p1-p2-p3]
  kinematic_invariants: [[s, 2], [t, 2]]
  scalarproduct_rules:
    - [[p1, p1], 0]
    - [[p2, p2], 0]
    - [[p3, p3], 0]
    - [[p4, p4], 0]
    - [[p1+p2, p1+p2], s]
    - [[p2, p3], t/2]
"""
UNIT = KINEMATICS + "  symbol_to_replace_by_one: s\n"
RANGE = "jobs:\n - reduce_sectors:\n    reduce: [{topologies: [box], sectors: [15], r: 4, s: 1}]\n"
LIST = RANGE + "    select_integrals: {select_mandatory_list: [[box, list]]}\n"
BUBBLE = '{"box(1,0,1,0)": "(-d+3)/s"}\n'


@pytest.fixture
def project(tmp_path):
    def write(job=RANGE, families=FAMILIES, kinematics=KINEMATICS, **others) -> Path:
        folder = tmp_path / "project"
        (folder / "config").mkdir(parents=True, exist_ok=True)
        files = {
            "jobs.yaml": job,
            "config/integralfamilies.yaml": families,
            "config/kinematics.yaml": kinematics,
        }
        for name, text in (files | others).items():
            (folder / name).write_text(text)
        return folder

    return write


def targets(folder: Path) -> set[tuple[int, ...]]:
    return {integral.indices for integral in default_targets(load_topology(folder))}


def within(r: int, s: int, d: int = 9, lines: int = 4) -> set[tuple[int, ...]]:
    """By Kira's definitions. An integral of the box is scaleless unless it has two opposite lines."""
    return {
        nu
        for nu in product(range(-s, r), repeat=4)
        if (min(nu[0], nu[2]) > 0 or min(nu[1], nu[3]) > 0)
        and all(n <= 0 for n in nu[lines:])
        and sum(n for n in nu if n > 0) <= r
        and -sum(n for n in nu if n < 0) <= s
        and sum(n - 1 for n in nu if n > 0) <= d
    }


def test_a_project_gives_the_values_of_the_paper(air, project):
    air("solve", project(LIST, list="box[2,0,1,0]\nbox[1,-1,1,0]\n"))
    assert air("show", "box[2,0,1,0]", "--format", "json").stdout == '{"box(1,0,1,0)": "(-d+3)/s"}\n'
    assert air("show", "box[1,-1,1,0]", "--format", "json").stdout == '{"box(1,0,1,0)": "-s/2"}\n'


@pytest.mark.parametrize(
    "part", ["jobs.yaml", "config", "config/integralfamilies.yaml", "config/kinematics.yaml"]
)
def test_any_part_of_a_project_names_it(project, part):
    folder = project()
    assert load_topology(folder / part).document == load_topology(folder).document


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        ("reduce: [{r: 4, s: 1}]", within(4, 1)),
        ("reduce: [{sectors: [7], r: 5, s: 2, d: 1}]", within(5, 2, 1, lines=3)),
        ("reduce: [{sectors: [b1110], r: 3, s: 0}]", within(3, 0, lines=3)),
        ("reduce: [{r: 4, s: 2, d: 0}, {r: 5, s: 1, d: 1}]", within(4, 2, 0) | within(5, 1, 1)),
        (
            "{reduce: [{r: 6, s: 3}], select_integrals: {select_mandatory_recursively: [[box,15,1,0]]}}",
            within(5, 0, 1),
        ),
        (
            "{sector_selection: {select_recursively: [[box, 15]]}, "
            "identities: {ibp: [{r: [t,5], s: [0,1]}]}}",
            within(5, 1),
        ),
        (
            "{sector_selection: {select_all: true}, identities: {ibp: [{r: [t,t+1], s: [0,1]}]}}",
            within(5, 1, 1),
        ),
    ],
)
def test_ranges_are_those_of_kira_and_reduze(project, job, expected):
    assert targets(project(f"jobs:\n - reduce_sectors:\n    {job}")) == expected


def test_a_list_and_a_range_are_both_targets(project):
    job = LIST + " - kira2math: {target: [{r: 4, s: 0, d: 0}]}"
    assert targets(project(job, list="box[5,0,1,0]")) == {(5, 0, 1, 0)} | within(4, 0, 0)


@pytest.mark.parametrize(
    "text",
    [
        "box[2,-1,1,0]  # 5\n\nbox[1,1,1,1]",
        "{box[2, -1, 1 ,0], box[1, \n  1, 1, 1]}",
        "- [2,-1,1,0]\n- [1, 1, 1, 1]",
        "[box,2,-1,1,0]\n- box[1,1,1,1]",
        '{\nINT["box",{2,-1,1,0}],\nINT["box",4,15,4,0,{1,1,1,1}]\n}',
        "+INT(box,2,5,3,1,[],2,-1,1,0)\n+INT(box,4,15,4,0,[],1,1,1,1)",
        "box 2 5 3 1  2 -1 1 0\nbox 4 15 4 0  1 1 1 1",
    ],
)
def test_lists_are_read_in_every_spelling(project, text):
    assert targets(project(LIST, list=text)) == {(2, -1, 1, 0), (1, 1, 1, 1)}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ('["k-p1", "m^2"]', "(k-p1)^2-m^2"),
        ('["x*k+p1", "s-t"]', "(x*k+p1)^2-(s-t)"),
        ('["-(k+p1)^2+m2", 0]', "-(k+p1)^2+m2"),
        ('["-2*(k+p1)*p2", "-s"]', "-2*(k+p1)*p2-(-s)"),
        ("{bilinear: [[k+p1, 2*p2], m]}", "(k+p1)*2*p2-m"),
    ],
)
def test_only_a_momentum_is_squared_and_the_mass_is_taken_off(project, written, meant):
    document = read_kira(project(families=FAMILIES.replace('["k", 0]', written)), {}).document
    assert document["propagators"][0] == meant


def test_cut_lines_and_just_the_listed_zero_sectors_vanish(project):
    expected = {nu for nu in within(4, 1) if nu[0] > 0 and [n > 0 for n in nu] != [1, 1, 1, 0]}
    assert (
        targets(project(families=FAMILIES + "    cut_propagators: [1]\n    zero_sectors: [b1110]"))
        == expected
    )


@pytest.mark.parametrize(("zero", "inside"), [("b1110", "box[2,1,1,0]"), ("15", "box[2,1,1,1]")])
def test_a_zero_sector_gives_no_identity_for_the_sectors_under_it(air, project, zero, inside):
    air(
        "solve",
        project(LIST, f"{FAMILIES}    zero_sectors: [{zero}]", list=f"box[2,0,1,0]\n{inside}\nbox[1,1,1,2]"),
    )
    assert air("show", "box[2,0,1,0]", "--format", "json").stdout == BUBBLE
    assert air("show", inside, "--format", "json").stdout == "{}\n"


@pytest.mark.parametrize(
    ("export", "flags", "coefficient"),
    [("true", [], "(-d+3)/s"), ("false", [], "-d+3"), ("false", ["--set", "s=2"], "(-d+3)/2")],
)
def test_extra_relations_hold_where_the_unit_is_one(air, project, export, flags, coefficient):
    job = f"{LIST}    extra_relations: extra\n - kira2math: {{target: [], reconstruct_mass: {export}}}"
    extra = "box[2,0,1,0]*(1)\nbox[1,0,1,0]*(d-3)\n\nbox[0,2,0,1]*(t*s)\nbox[0,1,0,1]*(d-3)\n"
    notices = air(
        "solve", project(job, kinematics=UNIT, list="box[2,0,1,0]\nbox[0,1,0,1]", extra=extra), *flags
    ).stderr
    assert air("show", "box[2,0,1,0]", "--format", "json").stdout == f'{{"box(1,0,1,0)": "{coefficient}"}}\n'
    assert air("show", "box[0,1,0,1]", "--format", "json").stdout == '{"box(0,1,0,1)": "1"}\n'
    assert ("s is set to 1" in notices) == (coefficient == "-d+3")


def test_the_seeded_sector_relates_the_masters_of_a_range_selected_under_it(air, project):
    """The identities of this two-loop box leave 13 of the 14 masters under five of its lines."""
    families = """integralfamilies:
  - {name: W, loop_momenta: [a, b], propagators: [[a, 0], [a+q1, 0], [a-b, M], [b-q3, M], [b-q2-q3, M],
     [a-q2-q3, 0], [a-q3, 0], [b, M], [b+q1, M]]}"""
    kinematics = """kinematics: {incoming_momenta: [q1, q2, q3], scalarproduct_rules: [[[q1, q1], 0],
      [[q2, q2], 0], [[q3, q3], 2*M], [[q1, q2], 7*M], [[q1, q3], -3*M], [[q2, q3], 11*M]]}"""
    for seeded, count in ((63, 13), (31, 14)):
        job = f"jobs:\n - reduce_sectors:\n    reduce: [{{sectors: [{seeded}], r: 7, s: 2}}]\n"
        job += "    select_integrals: {select_mandatory_recursively: [{sectors: [31], r: 5, s: 2, d: 0}]}"
        assert f"to {count} masters" in air("solve", project(job, families, kinematics), "-d", seeded).stderr


def test_preferred_masters_that_vanish_or_depend_on_earlier_ones_are_passed_over(air, project):
    basis = "box[1,1,0,0]\nbox[1,-1,1,0]\nbox[2,0,1,0]\n"
    result = air("solve", project(LIST + "    preferred_masters: basis", list="box[1,0,1,0]", basis=basis))
    assert "box(1,1,0,0) and box(2,0,1,0)" in result.stderr
    assert air("show", "box[1,0,1,0]", "--format", "json").stdout == '{"box(1,-1,1,0)": "-2/s"}\n'


def test_the_ordering_chooses_the_masters_unless_a_flag_does(air, project):
    """Both bubbles are one integral at s = t, and this permutation makes the second the simpler."""
    families = FAMILIES + "    permutation: [2, 4, 1, 3]"
    folder = project(RANGE + "    integral_ordering: 5", families, KINEMATICS.replace("t/2", "s/2"))
    assert air("masters", folder).stdout == "box(0,1,0,1)\nbox(1,1,1,1)\n"
    assert air("masters", folder, "--prefer", "dots").stdout == "box(1,0,1,0)\nbox(1,1,1,1)\n"
    air("convert", folder, "-o", "topology.yaml")
    air("solve")
    assert air("show", "box[1,0,1,0]", "--format", "json").stdout == '{"box(0,1,0,1)": "1"}\n'


def test_symbolic_ibp_adds_the_symbol_of_the_line_before_to_a_power(air, project):
    """From the massless bubble's gamma functions, G(a, 2)/G(a, 1) = (d-2-a)(2+2a-d)/((d-4) s)."""
    families = FAMILIES + "    symbolic_ibp: [1]"
    air(
        "solve",
        project(LIST + "    preferred_masters: basis", families, list="box[1,0,2,0]", basis="box[1,0,1,0]"),
    )
    (text,) = json.loads(air("show", "box[1,0,2,0]", "--format", "json").stdout).values()
    assert sympy.simplify(sympy.sympify(f"{text} - (d-3-b0)*(4+2*b0-d)/((d-4)*s)")) == 0


def test_a_translated_amplitude_is_a_named_sum(air, project):
    air(
        "solve",
        project(LIST + "    amplitude_translate: [amp]", list="", amp="box[1,-1,1,0]*(2/s)\nbox[1,0,1,0]*3"),
    )
    assert air("show", "FORMFACTOR1", "--format", "json").stdout == '{"box(1,0,1,0)": "2"}\n'


def test_preferred_masters_may_be_sums(air, project):
    job = LIST + "    preferred_masters: basis"
    air(
        "solve",
        project(job, list="box[1,0,1,0]\nbox[0,1,0,1]", basis="box[0,2,0,1]\n\nbox[1,-1,1,0]*(2/s)\n"),
    )
    assert air("show", "box[1,0,1,0]", "--format", "json").stdout == '{"BASISLC1": "-1"}\n'
    assert air("show", "box[0,1,0,1]", "--format", "json").stdout == '{"box(0,2,0,1)": "-t/(d-3)"}\n'


def test_extra_relations_are_sums_that_end_at_an_empty_line(project):
    extra = "box[1,0,1,0]*(-1)\nbox[0,1,0,1]*(s/t)\n\nbox[1,1,1,1]*(1)"
    relations = load_topology(project(RANGE + "    extra_relations: extra", extra=extra)).relations
    assert [sorted(map(str, relation)) for relation in relations] == [
        ["box(0,1,0,1)", "box(1,0,1,0)"],
        ["box(1,1,1,1)"],
    ]


@pytest.mark.parametrize(("restored", "symbols"), [("false", ("d", "t")), ("true", ("d", "s", "t"))])
def test_the_symbol_is_one_unless_the_job_restores_it(project, restored, symbols):
    job = RANGE + f" - kira2math: {{target: [], reconstruct_mass: {restored}}}"
    assert load_topology(project(job, kinematics=UNIT)).field.symbols == symbols


def test_a_reduze_project_keeps_its_scale_and_may_switch_symmetries_off(project):
    job = """
jobs:
  - setup_sector_mappings: {find_sector_symmetries: false}
  - select_reductions: {input_file: list, output_file: list.tmp}
"""
    files = {
        "list": '{INT["box",{2,0,1,0}]}',
        "config/global.yaml": "global_symbols: {space_time_dimension: n}",
    }
    topology = load_topology(project(job, kinematics=UNIT, **files))
    assert (topology.field.symbols, topology.symmetries) == (("d", "s", "t"), False)
    assert list(map(str, topology.targets)) == ["box(2,0,1,0)"]
    assert "the dimension n is called d" in topology.notices


def test_a_family_that_the_job_leaves_out_has_no_targets(project):
    two = FAMILIES + FAMILIES.replace("integralfamilies:", "").replace('"box"', "other")
    assert {integral.family for integral in default_targets(load_topology(project(families=two)))} == {"box"}


def test_every_key_that_has_no_effect_is_named(project):
    job = RANGE + "    run_firefly: true\n - derive_dgl: {}\n - future_job: {}"
    notices = " ".join(load_topology(project(job, FAMILIES + "    magic_relations: true")).notices)
    for key in ("run_firefly", "derive_dgl", "future_job", "magic_relations"):
        assert key in notices


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"families": FAMILIES + "    cut_propagator: [1]"}, "did you mean cut_propagators?"),
        ({"families": FAMILIES + "    symbolic_ibp: [5]"}, "symbolic_ibp: the lines are numbered 1 to 4"),
        ({"families": FAMILIES + "    symbolic_ibp: [1]\n    zero_sectors: [5]"}, "is never absent"),
        ({"families": FAMILIES.replace("[15]", "[b111]")}, "needs 4 digits"),
        ({"families": FAMILIES.replace("[15]", "[16]")}, "too large for 4 propagators"),
        ({"families": FAMILIES.replace('["k", 0]', "k")}, "propagators, item 1: must be of the form"),
        ({"kinematics": KINEMATICS + "    - [[p1, p1], s]"}, "p1^2 is already given as 0"),
        ({"kinematics": UNIT.replace("one: s", "one: m")}, "m is no kinematic invariant"),
        ({"job": RANGE.replace("[box]", "[bax]")}, "unknown family 'bax'"),
        ({"job": RANGE.replace("s: 1", "s: -1")}, "s: '-1' is not a whole number"),
        ({"job": "jobs:\n - reduce_user_defined_system: {input_system: x}"}, "`air-kira` solves it"),
        ({"job": RANGE + "    extra_relations: extra", "extra": "box[1,1,1,1]"}, "has no coefficient"),
        ({"job": RANGE + "    integral_ordering: 9"}, "must be one of 1 to 8"),
        ({"job": LIST}, "list: cannot be read"),
        ({"job": LIST, "list": "box[1,1,1,1]\nbox[1,1]"}, "list, line 2"),
    ],
)
def test_a_fault_is_named_with_its_place(project, files, message):
    with pytest.raises(AirError, match=re.escape(message)):
        load_topology(project(**files))


def test_one_of_several_jobs_must_be_named(project):
    folder = project(**{"second.yaml": RANGE})
    (folder / "jobs.yaml").rename(folder / "first.yaml")
    with pytest.raises(AirError, match=r"first\.yaml and .*second\.yaml"):
        load_topology(folder)


@pytest.mark.parametrize(
    ("name", "legs"),
    [
        ("boxx12", "p1: p2, p2: p1"),
        ("boxx123", "p1: p2, p2: p3, p3: p1"),
        ("boxx12x34", "p1: p2, p2: p1, p3: p4, p4: p3"),
    ],
)
def test_a_crossing_of_reduze_is_not_taken_for_a_misspelling_of_its_parent(name, legs):
    with pytest.raises(AirError, match=f"{{name: {name}, parent: box, legs: {{{legs}}}}}"):
        parse_integral(f"{name}[2,1,1,1]", {"box": 4})
