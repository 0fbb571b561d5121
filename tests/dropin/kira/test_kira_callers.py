"""The steps by which AMFlow, FeynHelpers, alibrary and others write a job, call Kira and read its files.

Most need Mathematica, so each step is done here as their sources do it, on a bubble with one mass. Its
tadpole obeys T(2) = (d-2)/(2 m2) T(1), and at p^2 = m2 the bubble is (d-2)/(2 (d-3) m2) T(1).
"""

import re
import shutil
from pathlib import Path

import pytest
from sympy import Rational, factor, symbols

d, eta, m2 = symbols("d eta m2")


def test_amflow_asks_for_the_masters_and_then_for_a_table_in_them(kira):
    families = """integralfamilies:
  - name: "fam"
    loop_momenta: [l]
    top_level_sectors: [3]
    propagators:
      - [ "-eta + l^2", 0 ]
      - [ "(l + p)^2", 0 ]
    cut_propagators: []"""
    kinematics = """kinematics:
  incoming_momenta: [p, famAuxLeg]
  outgoing_momenta: []
  momentum_conservation: [famAuxLeg, -p]
  kinematic_invariants:
    - [eta, 2]
  scalarproduct_rules:
    - [[p,p], 100]"""
    job = """jobs:
 - reduce_sectors:
    reduce:
     - {{topologies: [fam], sectors: [3], r: 3, s: 2}}
    select_integrals:
      {}
    preferred_masters: preferred
    integral_ordering: 5
    {}""".format
    kira.write(**{"config/integralfamilies.yaml": families, "config/kinematics.yaml": kinematics})
    recursively = (
        "select_mandatory_recursively:\n        - {topologies: [fam], sectors: [3], r: 3, s: 2, d: 1}"
    )
    kira.write(
        preferred="fam[2, 1]\n\nfam[0, 1]\n\n", **{"jobs.yaml": job(recursively, "run_initiate: masters")}
    )
    command = "-p4", "jobs.yaml", "-sd=1999/500"
    kira.call(*command)
    masters = kira.masters("fam")
    assert masters == ["fam[2,1]", "fam[1,0]"]

    steps = "run_initiate: true\n    run_triangular: true\n    run_back_substitution: true\n"
    steps += " - kira2math:\n    target:\n     - [fam, target]"
    kira.write(**{"jobs.yaml": job("select_mandatory_list:\n        - [fam, target]", steps)})
    for target, rules in (
        ("fam[2, 0]\n\nfam[0, 2]\n\n", {"fam[2,0]": {"fam[1,0]": Rational(999, 1000) / eta}, "fam[0,2]": {}}),
        ("fam[2, 1]\n\n", {}),
    ):
        kira.write(target=target)
        kira.call(*command)
        assert set(kira.masters("fam")) <= set(masters)
        assert kira.rules("results/fam/kira_target.m") == rules


def test_feynhelpers_runs_job_yaml_and_gets_the_table_of_its_list(kira):
    families = """# Generated on some day

integralfamilies:
  - name: topo1
    loop_momenta: [p1]
    top_level_sectors: [b11]
    propagators:
      - [ "p1", "m2"]
      - [ "p1 + q", 0]
"""
    kinematics = """kinematics:
  incoming_momenta: [q]
  outgoing_momenta: [q]
  momentum_conservation: []
  kinematic_invariants:
    - [m2, 2]
  scalarproduct_rules:
    - [ [ q, q],m2]
"""
    job = """jobs:
  - reduce_sectors:
      reduce:
        - {topologies: [topo1], sectors: [b11], r: 2, s: 0 }
      select_integrals:
        select_mandatory_list:
          - [topo1, "KiraLoopIntegrals.txt"]
      run_initiate: true
      run_triangular: true
      run_back_substitution: true
      integral_ordering: 2
  - kira2math:
      target:
        - [topo1, "KiraLoopIntegrals.txt"]
"""
    kira.write(**{"config/integralfamilies.yaml": families, "config/kinematics.yaml": kinematics})
    kira.write(**{"job.yaml": job, "KiraLoopIntegrals.txt": "topo1[1, 1]\n"})
    kira.call("job.yaml")
    assert kira.rules("results/topo1/kira_KiraLoopIntegrals.txt.m") == {
        "topo1[1,1]": {"topo1[1,0]": factor((d - 2) / (2 * (d - 3) * m2))}
    }


def test_alibrary_reduces_in_one_step_or_through_a_system_in_another_folder(kira):
    family = """  - name: "b0000{}"
    loop_momenta: [l]
    top_level_sectors: [b11]
    propagators:
{}""".format
    massive, massless = '      - ["l", "m2"]\n', '      - ["l + q", 0]\n'
    kinematics = "kinematics:\n incoming_momenta: [q]\n kinematic_invariants:\n  - [m2, 2]\n"
    kinematics += " scalarproduct_rules:\n  - [[q,q], m2]\n# symbol_to_replace_by_one: m2\n"
    common = """    select_integrals:
     select_mandatory_list:
      - [b00002, "b00002.integrals"]
    integral_ordering: 8
    preferred_masters: "preferred-masters"
"""
    reduce = "jobs:\n - reduce_sectors:\n    reduce:\n"
    reduce += "     - {topologies: [b00002], sectors: [b11], r: 3, s: 1, d: 1}\n"
    reduce += f"    truncate_sp:\n     - {{topologies: [b00002], l: 1}}\n{common}    run_symmetries: true\n"
    finish = "jobs:\n - reduce_user_defined_system:\n    input_system:\n"
    finish += '      files:\n       - "input_kira/b00002"\n'
    finish += (
        f"      config: false\n      otf: true\n{common}    run_symmetries: false\n    run_initiate: false\n"
    )
    export = '    run_firefly: true\n - kira2math:\n    target:\n     - [b00002, "b00002.integrals"]\n'
    files = {
        "config/integralfamilies.yaml": "integralfamilies:\n"
        + family(1, massive + massless)
        + family(2, massless + massive),
        "config/kinematics.yaml": kinematics,
        "b00002.integrals": "b00002[1,1]\n",
        "preferred-masters": "",
        "reduce.yaml": f"{reduce}    run_initiate: true\n{export}    reconstruct_mass: false\n",
        "prepare-uds.yaml": f"{reduce}    run_initiate: input\n    run_firefly: false\n",
        "finish-uds.yaml": finish + export,
    }
    kira.write(**files)
    table, flags = "results/b00002/kira_b00002.integrals.m", ("--parallel=1", "--bunch_size=8")
    expected = {"b00002[1,1]": {"b00001[1,0]": factor((d - 2) / (2 * (d - 3) * m2))}}
    kira.call("reduce.yaml", *flags)
    assert kira.rules(table) == expected
    assert re.sub(r"\].*", "]", Path("results/b00002/masters").read_text()) == "b00001[1,0]\n"
    kira.call("prepare-uds.yaml", *flags)
    for folder in ("results", "config"):
        shutil.rmtree(folder)
    kira.call("finish-uds.yaml", *flags)
    assert kira.rules(table) == expected


def test_line_reads_one_rule_for_each_line_in_the_spelling_of_fermat(kira):
    """It reads the rules in the order of its list, and takes each side of a quotient for a sum of powers."""
    families = "integralfamilies:\n - {name: B, loop_momenta: [k], propagators: [[k, 1+eta], [k+p, 1+eta]]}\n"
    kinematics = "kinematics:\n incoming_momenta: [p]\n kinematic_invariants: [[eta, 2]]\n"
    kira.write(**{"config/integralfamilies.yaml": families, "target": "B[2,0]\nB[3,0]\nB[0,0]\nB[2,0]\n"})
    kira.write(**{"config/kinematics.yaml": kinematics + " scalarproduct_rules: [[[p, p], -3]]\n"})
    kira.run("reduce_sectors: {reduce: [{r: 3, s: 1}]}", "kira2file: {target: [[B, target]]}")
    dotted = "B[2,0]*(-1)\nB[1,0]*((d-2)/(2*eta+2))\n\n"
    twice = "B[3,0]*(-1)\nB[1,0]*((d^2-6*d+8)/(8*eta^2+16*eta+8))\n\n"
    assert Path("results/B/kira_target.kira").read_text() == "B[0,0]*(-1)\n\n" + dotted + twice + dotted
    assert Path("results/B/masters").read_text() == "B[1,0] # 1\n"


def test_heplib_selects_a_range_that_takes_a_numerator_for_a_line(kira, air):
    """At p^2 = 0 the dimension does not regulate 1/(k.p). Under a tadpole in k + q, k.p is -q.p."""
    families = "integralfamilies:\n - {name: F, loop_momenta: [k],"
    families += " propagators: [[k, m2], ['(k+q)^2', m2], [k*p, 0]]}\n"
    kinematics = "kinematics:\n incoming_momenta: [p, q]\n kinematic_invariants: [[m2, 0], [s, 0]]\n"
    kinematics += " scalarproduct_rules: [[[p, p], 0], [[p, q], s/2], [[q, q], s]]\n"
    kira.write(**{"config/integralfamilies.yaml": families, "config/kinematics.yaml": kinematics})
    kira.write(list="F[0,2,-1]\n", wrong="F[1,1,1]\n")
    select = "select_integrals: {select_mandatory_recursively: [{r: 3, s: 1}]}"
    job = f"reduce_sectors: {{reduce: [{{r: 3, s: 1}}], {select}}}"
    assert "pass over the integrals that are not defined" in kira.run(job, "kira2math: {target: [[F, list]]}")
    expected = factor(-symbols("s") / 2 * (d - 2) / (2 * m2))
    assert kira.rules("results/F/kira_list.m") == {"F[0,2,-1]": {"F[1,0,0]": expected}}
    assert "pass over" in air("solve", "jobs.yaml", "-d", "D").stderr
    assert "symbolic_ibp" in kira.run("kira2math: {target: [[F, wrong]]}", code=1)


def test_a_job_that_stops_at_the_sectors_lists_no_seeds(kira):
    kira.configure("sunrise")
    kira.run("reduce_sectors: {reduce: [{r: 100, s: 100}], run_symmetries: true}")
    assert "7 3\n" in Path("sectormappings/S/nonTrivialSector").read_text()


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"])
def test_under_mpi_only_the_first_rank_works(kira, monkeypatch, variable):
    job = "reduce_sectors: {reduce: [{r: 4, s: 0}], run_symmetries: true}"
    monkeypatch.setenv(variable, "1")
    assert "rank 0" in kira.run(job)
    assert sorted(path.name for path in Path().iterdir()) == ["config", "jobs.yaml"]
    monkeypatch.setenv(variable, "0")
    kira.run(job)
    assert Path("kira.log").exists()
