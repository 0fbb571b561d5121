"""Expected values: the closed form of the massless bubble, and the layouts in the source of Kira 3.1."""

import shutil
from pathlib import Path

import pytest
from sympy import Rational, factor, symbols

d, s, t = symbols("d s t")
LIST = "box[2,0,1,0]\nbox[1,-1,1,0]\nbox[1,1,0,0]\nbox[1,0,1,0]\n"
BUBBLE = {
    "box[2,0,1,0]": {"box[1,0,1,0]": factor((3 - d) / s)},
    "box[1,-1,1,0]": {"box[1,0,1,0]": -s / 2},
    "box[1,1,0,0]": {},
}
EXPORT = "kira2math: {target: [[box, list]]}"
TABLE = "results/box/kira_list.m"
UNIT = "  symbol_to_replace_by_one: s\n"


def reduce(more: str = "", select: str = "select_mandatory_list: [[box, list]]") -> str:
    return f"reduce_sectors: {{reduce: [{{r: 5, s: 1}}], select_integrals: {{{select}}}, {more}}}"


@pytest.fixture(autouse=True)
def listed(kira):
    kira.write(list=LIST)


def test_the_four_exports_have_the_names_and_the_layouts_of_kira(kira):
    kinds = "math", "form", "formfill", "file"
    kira.write(list="box[1,1,0,0]\nbox[1,0,1,0]\nbox[2,0,1,0]\n")
    kira.run(reduce(), *(f"kira2{kind}: {{target: [[box, list]]}}" for kind in kinds))
    form = "id box(1,1,0,0) = \n + 0\n;\n\nid box(2,0,1,0) = \n + box(1,0,1,0)*(num(-d+3)*den(s))\n;\n"
    assert {path.name: path.read_text() for path in Path("results/box").iterdir()} == {
        "kira_list.m": "{\nbox[1,1,0,0] -> \n + 0\n,\nbox[2,0,1,0] -> \n + box[1,0,1,0]*((-d+3)/s)\n}\n",
        "kira_list.inc": form,
        "kira_list.h": form.replace("id ", "Fill "),
        "kira_list.kira": "box[1,1,0,0]*(-1)\n\nbox[2,0,1,0]*(-1)\nbox[1,0,1,0]*((-d+3)/s)\n\n",
        "masters": "box[1,0,1,0] # 5\n",
        "masters.final": "box[1,0,1,0] # 5\n",
    }


def test_a_range_is_exported_with_its_zeros_under_the_name_of_its_family(kira):
    kira.run(reduce(), "kira2math: {target: [{sectors: [5], r: 3, s: 0}, [box, 5, 1, 0], [./list]]}")
    assert kira.rules("results/box/kira_box.m").keys() == {
        f"box[{a},0,{b},0]" for a in range(4) for b in range(4) if 0 < a + b <= 3
    } - {"box[1,0,1,0]"}
    assert "box[3,0,0,0]" not in kira.rules("results/box/kira_5_1_0.m")
    assert kira.rules("results/box/kira_5_1_0.m")["box[2,0,1,0]"] == BUBBLE["box[2,0,1,0]"]
    assert kira.rules("results/box/kira_.list.m") == BUBBLE


def test_a_later_call_finds_what_an_earlier_one_reduced(kira, contents, monkeypatch):
    kira.write(basis="box[1,-1,1,0]\n")
    kira.run(reduce("preferred_masters: basis, alt_dir: elsewhere"), flags=["-st=7"])
    Path("basis").unlink()
    monkeypatch.setattr("air.jobs.solve.reduce_targets", None)
    kira.run("kira2math: {target: [[box, list]], alt_dir: elsewhere}")
    assert kira.rules(f"elsewhere/{TABLE}")["box[1,0,1,0]"] == {"box[1,-1,1,0]": -2 / s}
    assert "run the job that reduces first" in kira.run(EXPORT, code=1)


def test_an_export_reduces_what_the_job_did_not_select(kira):
    kira.run(reduce())
    kira.write(list="box[0,1,0,2]\n")
    kira.run(EXPORT)
    assert kira.rules(TABLE) == {"box[0,1,0,2]": {"box[0,1,0,1]": factor((3 - d) / t)}}


@pytest.mark.parametrize("step", ["masters", "true"])
def test_run_initiate_stops_at_the_masters(kira, step):
    kira.run(reduce(f"run_initiate: {step}", select=""))
    assert (
        Path("results/box/masters").read_text() == "box[1,0,1,0] #  5\nbox[0,1,0,1] # 10\nbox[1,1,1,1] # 15\n"
    )
    assert not list(Path().rglob("RESULTS"))


def test_run_symmetries_lists_the_sectors_that_vanish(kira):
    kira.run(reduce("run_symmetries: true"))
    assert Path("sectormappings/box/trivialsector").read_text() == "0,1,2,3,4,6,8,9,12"
    assert Path("sectormappings/box/nonTrivialSector").read_text().startswith("5 2\n10 2\n7 3\n")


def test_the_unit_is_one_until_an_export_restores_it(kira):
    kira.configure("box", kinematics=UNIT)
    kira.run(reduce(), EXPORT)
    assert kira.rules(TABLE)["box[2,0,1,0]"] == {"box[1,0,1,0]": 3 - d}
    kira.run("kira2math: {target: [[box, list]], reconstruct_mass: true}")
    assert kira.rules(TABLE) == BUBBLE


@pytest.mark.parametrize(
    "flags",
    [
        ["-p2", "-sd=7/2", "-ss=3"],
        ["--parallel=2", "--set_value=d=7/2", "--set_value", "s=3", "--bunch_size=4", "--silent"],
        ["-set_value=d=3.5", "--set_v=s=3", "-i", "5", "--parallel"],
    ],
)
def test_flags_are_read_as_getopt_reads_them(kira, flags):
    kira.run(reduce(), EXPORT, flags=flags)
    assert kira.rules(TABLE)["box[2,0,1,0]"] == {"box[1,0,1,0]": Rational(-1, 6)}
    assert "Total time" in Path("kira.log").read_text()


def test_a_bare_parallel_does_not_take_the_job_file_for_its_value(kira):
    kira.run(reduce("run_initiate: masters"))
    assert "1 master" in kira.call("--parallel", "jobs.yaml")
    assert kira.call("--version").startswith("Kira version: 3.1")


def test_set_sector_replaces_the_sectors_of_the_job(kira):
    kira.run(reduce("run_initiate: masters", "select_mandatory_recursively: [{r: 4, s: 0}]"), flags=["-S7"])
    assert kira.masters("box") == ["box[1,0,1,0]"]


def test_selected_masters_are_those_of_a_part_and_merging_gives_the_whole(kira):
    kira.write(list="box[2,1,1,1]\n")
    kira.run(reduce("alt_dir: whole"), "kira2math: {target: [[box, list]], alt_dir: whole}")
    whole = kira.rules(f"whole/{TABLE}")["box[2,1,1,1]"]
    assert kira.masters("box", "whole") == list(whole)[::-1] == ["box[0,1,0,1]", "box[1,1,1,1]"]
    kira.run(reduce("select_masters_reduction: [[box, [2]]]"), EXPORT)
    assert kira.rules(TABLE) == {"box[2,1,1,1]": {"box[1,1,1,1]": factor((5 - d) / s)}}
    kira.write(sectors="box[0,1,0,1]\n")
    kira.run(reduce("select_masters_reduction: [sectors], alt_dir: other"))
    kira.run("merge: {files2merge: [other/results/kira.db]}")
    shutil.rmtree("other")
    kira.run(EXPORT)
    assert kira.rules(TABLE) == {"box[2,1,1,1]": whole}


def test_numerical_points_give_residues(kira):
    kira.write(points="prime 101\nt s d\n5 2 7\n1 1/2 4\nprime 9223372036854775783\nt s d\n1 1 5\n")
    kira.write(list="box[2,0,1,0]\n")
    kira.run(reduce("run_initiate: true, numerical_points: points"))
    rule = "{{box[2,0,1,0] ->\n + box[1,0,1,0]*{}\n}}}}".format
    assert Path("results/box/points_101_0.m").read_text() == (
        f"{{101,\n{{{{5, 2, 7}},\n{rule(99)},\n{{{{1, 51, 4}},\n{rule(99)}}}\n"
    )
    assert rule(9223372036854775781) in Path("results/box/points_9223372036854775783_0.m").read_text()


def test_a_point_that_is_degenerate_modulo_its_prime_gets_the_masters_that_hold_there(kira):
    """At t = -s the box is -4(d-3)/((d-4) s t) times each bubble, and 4/3 is 35 modulo 101."""
    kira.write(points="prime 101\ns t d\n2 99 7\n", list="box[1,1,1,1]\n")
    kira.run(reduce("run_initiate: true, numerical_points: points"))
    assert kira.masters("box") == ["box[1,0,1,0]", "box[0,1,0,1]"]
    assert Path("results/box/points_101_0.m").read_text().count("]*35\n") == 2


SPECIAL = reduce("run_initiate: true, numerical_points: points, extra_relations: relations")


def test_air_evaluate_takes_the_points_of_the_job_unless_relations_depend_on_them(kira, air):
    kira.write(points="prime 101\ns t d\n2 5 7\n", list="box[2,0,1,0]\n", relations="box[1,0,1,0]*(s-t)\n")
    kira.write(**{"jobs.yaml": f"jobs:\n - {reduce('numerical_points: points')}\n"})
    assert '{"box(1,0,1,0)": "99"}' in air("evaluate", "jobs.yaml", "-d", "out").stdout  # (3-7)/2
    kira.write(**{"jobs.yaml": f"jobs:\n - {SPECIAL}\n"})
    assert "may hold only at those points" in air("evaluate", "jobs.yaml", "-d", "other", code=1).stderr


def test_relations_need_hold_only_in_the_kinematics_of_the_points(kira):
    kira.write(points="prime 101\ns t d\n2 2 7\n2 2 9\n", relations="box[1,0,1,0]*(s-t)\n")
    kira.write(list="box[2,0,1,0]\n")
    kira.run(SPECIAL)
    rule = "{{box[2,0,1,0] ->\n + box[1,0,1,0]*{}\n}}}}".format
    assert Path("results/box/points_101_0.m").read_text() == (
        f"{{101,\n{{{{2, 2, 7}},\n{rule(99)},\n{{{{2, 2, 9}},\n{rule(98)}}}\n"
    )
    kira.run(EXPORT)
    assert kira.rules(TABLE) == {"box[2,0,1,0]": {"box[1,0,1,0]": factor((3 - d) / 2)}}


@pytest.mark.parametrize("rows", ["2 -2 7\n3 -3 7", "2 99 7"])
def test_relations_are_refused_at_degenerate_points_that_cannot_be_fixed(kira, rows):
    kira.write(points=f"prime 101\ns t d\n{rows}\n", relations="box[1,0,1,0]*(s+t)\n")
    assert "points, point 1: the family degenerates at 's+t' = 0" in kira.run(SPECIAL, code=1)


@pytest.mark.parametrize(
    ("text", "message"), [("prime 101\ns t\n2 3\n", "none is given for d"), ("d s t\n5 2 3\n", "`prime 2")]
)
def test_faulty_points_are_refused_before_any_work(kira, text, message):
    kira.write(points=text)
    assert message in kira.run(reduce("numerical_points: points"), code=1)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("job", "flags", "message"),
    [
        (reduce("run_firefy: true"), [], "did you mean run_firefly?"),
        (reduce("run_initiate: maybe"), [], "neither true nor false"),
        (reduce("integral_ordering: 2"), ["-i5"], "differs from 5"),
        (reduce("select_masters_reduction: [[box, [2]]]"), [], "there is no master 2"),
        (reduce("preferred_masters: basis, check_masters: true"), [], "masters too: box[1,0,1,0]"),
        (reduce(), ["-su=1"], "no symbol u"),
        ("reduce_sector: {reduce: []}", [], "did you mean reduce_sectors?"),
        ("dgl: {derive_dgl: [list]}", [], "`air deq`"),
    ],
)
def test_what_cannot_be_done_is_refused(kira, job, flags, message):
    kira.write(basis="box[1,1,1,1]\n")
    assert message in kira.run(job, flags=flags, code=1)
