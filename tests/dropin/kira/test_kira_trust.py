"""What `air-kira` takes from files, its own among them, is checked; and it writes over none that it read."""

import gzip
import json
import shutil
from pathlib import Path

import pytest
from sympy import factor, symbols

d, s = symbols("d s")
SYSTEM = "reduce_user_defined_system: {input_system: {files: system, config: false}}"
EXPORT = "kira2math: {target: [[list]]}"
RELATED = "reduce_sectors: {reduce: [{r: 4, s: 0}], extra_relations: relations}"


def test_only_an_empty_line_ends_an_equation(kira):
    kira.write(system="T[3]*(d)\nT[2]*(s) # note\n#T[1]*(1)\n  # more\nT[0]*(2)\n", list="T[3]\n")
    kira.run(SYSTEM, EXPORT)
    assert kira.rules("results/T/kira_list.m") == {"T[3]": {"T[2]": -s / d, "T[0]": -2 / d}}
    kira.write(system="\n# first\nT[3]*(d)\n# second\nT[2]*(1/0)\n")
    assert "system, line 3" in kira.run(SYSTEM, code=1)


def test_a_comment_splits_neither_a_relation_nor_a_preferred_sum(kira):
    kira.write(relations="box[2,0,1,0]*(s)\n# the bubble\nbox[1,0,1,0]*(d-3)\n", list="box[1,0,1,0]\n")
    kira.write(basis="box[1,0,1,0]*(2)\n# and\nbox[1,-1,1,0]*(2)\n")
    assert "extra_relations" not in kira.run(RELATED[:-1] + ", preferred_masters: basis}", EXPORT)
    assert kira.rules("results/box/kira_list.m") == {"box[1,0,1,0]": {"BASISLC[1]": factor(1 / (2 - s))}}


@pytest.mark.parametrize(
    "relations",
    [
        "box[2,0,1,0]*(s)\nbox[1,0,1,0]*(d-4)\n",
        "box[1,0,1,0]*(1)\nbox[0,1,0,1]*(-1)\n",
        "box[1,0,1,0]*(s)\nbox[0,1,0,1]*(-1)\n\nbox[1,0,1,0]*(t)\nbox[0,1,0,1]*(-1)\n",
    ],
)
def test_relations_that_contradict_the_identities_are_refused(kira, air, relations):
    kira.write(relations=relations)
    assert "contradicts the identities" in kira.run(RELATED, code=1)
    assert "contradicts the identities" in air("solve", "jobs.yaml", "-d", "D", code=1).stderr


@pytest.mark.parametrize("relations", ["box[0,1,0,1]*(1)\n", "box[1,1,1,1]*(s*t)\nbox[1,0,1,0]*(1)\n"])
def test_a_relation_that_cannot_be_derived_gets_a_notice(kira, relations):
    kira.write(relations=relations)
    assert "1 relation cannot be derived" in kira.run(RELATED)


def test_changed_or_foreign_results_of_a_system_are_computed_again(kira):
    kira.write(system="T[3]*(d)\nT[0]*(5)\n", list="T[3]\n")
    kira.run(SYSTEM, EXPORT)
    (kept,) = Path("results/air").glob("system-*.json")
    foreign = kept.read_text()
    kept.unlink()
    kira.write(system="T[3]*(d)\nT[0]*(2)\n")
    kira.run(SYSTEM, EXPORT)
    (kept,) = Path("results/air").glob("system-*.json")
    for text in (kept.read_text().replace("-2/d", "-3/d"), foreign):
        kept.write_text(text)
        assert "computed again" in kira.run(EXPORT)
        assert kira.rules("results/T/kira_list.m") == {"T[3]": {"T[0]": -2 / d}}


def test_an_export_refuses_a_job_or_relations_that_were_changed_since(kira):
    kira.write(relations="box[0,1,0,1]*(1)\n", list="box[2,0,1,0]\n")
    kira.run(RELATED, flags=["-ss=2"])
    record, copy = Path("results/air/job.json"), Path("results/air/relations")
    for file, old, new in ((record, '"2"', '"3"'), (copy, "0,1,0,1", "1,0,1,0")):
        text = file.read_text()
        file.write_text(text.replace(old, new))
        assert "is damaged" in kira.run(EXPORT, code=1)
        file.write_text(text)
    first_format = json.loads(record.read_text()) | {"format": 1}
    del first_format["checksum"]
    record.write_text(json.dumps(first_format))
    kira.run(EXPORT)
    assert kira.rules("results/box/kira_list.m") == {"box[2,0,1,0]": {"box[1,0,1,0]": factor((3 - d) / 2)}}


@pytest.mark.parametrize("name", ["results/box/masters", "results/preferredMasters", "kira.log"])
def test_a_list_is_not_written_over(kira, name):
    kira.write(**{name: "box[2,0,1,0]\n", "basis": "box[1,0,1,0]\n"})
    keys = f"select_integrals: {{select_mandatory_list: [[{name}]]}}, preferred_masters: basis"
    assert "is an input" in kira.run(f"reduce_sectors: {{{keys}}}", code=1)
    assert Path(name).read_text() == "box[2,0,1,0]\n"


def test_the_masters_of_one_run_may_be_the_preferred_ones_of_the_next(kira):
    kira.run("reduce_sectors: {reduce: [{r: 4, s: 0}], run_initiate: masters}")
    kira.run("reduce_sectors: {reduce: [{r: 4, s: 0}], preferred_masters: results/box/masters}")
    assert kira.masters("box") == ["box[1,0,1,0]", "box[0,1,0,1]", "box[1,1,1,1]"]


def test_a_system_is_not_written_over(kira):
    shutil.rmtree("config")
    packed = Path("input_kira/T/SYSTEM_T_0000000000.kira.gz")
    packed.parent.mkdir(parents=True)
    packed.write_bytes(data := gzip.compress(b"T[3]*(d) # mine\nT[0]*(2)\n"))
    job = "reduce_user_defined_system: {input_system: input_kira/T, run_initiate: input}"
    assert "is an input" in kira.run(job, code=1)
    assert packed.read_bytes() == data
