"""User-defined systems: small ones solved by hand or by SymPy, and those that `air-kira` writes itself."""

import gzip
import shutil
from pathlib import Path
from random import Random

import pytest
import sympy

d, s, x, y = sympy.symbols("d s x y")
SOLVE = "reduce_user_defined_system: {{input_system: {}, {}}}".format


def test_unknowns_may_be_plain_numbers_of_which_the_largest_are_eliminated(kira):
    shutil.rmtree("config")
    kira.write(
        **{
            "system/a.kira": "30*(x)\n7*-1\n\n30*(2*x)\n7*(-2)\n",
            "system/notes.txt": "no",
            "list": "400\n7\n",
        }
    )
    Path("system/b.kira.gz").write_bytes(gzip.compress(b"400*1\n30*(1+y)\n0*(1)\n0*(2)\n"))
    kira.run(
        SOLVE("system", "select_integrals: {select_mandatory_list: [[list]]}"),
        "kira2file: {target: [[list]]}",
    )
    assert Path("results/Tuserweight/kira_list.kira").read_text() == "400*(-1)\n7*((-y-1)/x)\n0*(-3)\n\n"
    assert kira.masters("Tuserweight") == ["0", "7"]


def test_a_random_system_has_the_solution_that_sympy_finds(kira):
    random = Random(1)
    matrix = sympy.Matrix(4, 6, lambda *_: random.randint(-3, 3) + random.randint(0, 1) * x)
    rows = [*matrix.tolist(), list(matrix[0, :] + y * matrix[1, :])]
    text = "\n".join("".join(f"T[{k + 1},0]*({entry})\n" for k, entry in enumerate(row)) for row in rows)
    kira.write(system=text, list="".join(f"T[{k},0]\n" for k in range(1, 7)), basis="T[6,0]\n")
    kira.run(SOLVE("{files: system, config: false}", "preferred_masters: basis"))
    kira.run("kira2math: {target: [[T, list]]}")
    solution = -matrix[:, 1:5].to_DM().to_field().inv().to_Matrix() * matrix[:, [0, 5]]
    assert kira.rules("results/T/kira_list.m") == {
        f"T[{k + 2},0]": {"T[1,0]": sympy.factor(solution[k, 0]), "T[6,0]": sympy.factor(solution[k, 1])}
        for k in range(4)
    }


def test_written_equations_give_the_same_table_in_any_ordering(kira):
    kira.configure("sunrise")
    kira.write(list="S[2,2,1,-1,0]\nS[1,1,1,-1,-2]\nS[2,0,1,0,-1]\nS[1,0,0,0,0]\n")
    select, values = (
        "select_integrals: {select_mandatory_list: [[S, list]]}",
        ["-sa=2", "-sb=3", "-sc=7", "-ss=1"],
    )
    kira.run(f"reduce_sectors: {{{select}, run_initiate: input, integral_ordering: 8}}", flags=values)
    for ordering in (1, 2):
        tables = []
        for job in (f"reduce_sectors: {{{select}}}", SOLVE("{files: [input_kira/S], config: false}", select)):
            shutil.rmtree("results")
            kira.run(job, "kira2math: {target: [[S, list]]}", flags=[*values, f"-i{ordering}"])
            tables.append((kira.masters("S"), kira.rules("results/S/kira_list.m")))
        assert tables[0] == tables[1]


def test_a_translated_amplitude_is_reduced_as_a_form_factor(kira):
    kira.configure("box", kinematics="  symbol_to_replace_by_one: s\n")
    kira.write(
        amplitude="box[2,0,1,0]*(nc)\nbox[1,-1,1,0]*(2)\nbox[1,1,0,0]*(5)\n", list="18446744073709551614\n"
    )
    keys = "generate_input: {level: 0}, amplitude_translate: [amplitude]"
    kira.run(f"reduce_sectors: {{reduce: [{{r: 4, s: 0}}], {keys}}}")
    assert Path("input_kira/amplitude").read_text() == "18446744073709551614 amplitude 0\n"
    files = "{files: [input_kira/box, input_kira/amplitude_18446744073709551614]}"
    kira.run(
        SOLVE(files, "select_integrals: {select_mandatory_list: [[list]]}"), "kira2math: {target: [[list]]}"
    )
    expected = sympy.factor(sympy.Symbol("nc") * (3 - d) - 1)
    assert kira.rules("results/box/kira_list.m") == {"FORMFACTOR[1]": {"box[1,0,1,0]": expected}}


def test_the_unit_is_restored_in_a_system_by_the_dimensions_of_its_integrals(kira):
    kira.configure("box", kinematics="  symbol_to_replace_by_one: s\n")
    kira.write(system="box[2,0,1,0]*1\nbox[1,0,1,0]*(d-3)\nbox[1,1,0,0]*t\n", list="box[2,0,1,0]\n")
    kira.run(SOLVE("system", ""), "kira2math: {target: [[list]], reconstruct_mass: true}")
    assert kira.rules("results/box/kira_list.m") == {
        "box[2,0,1,0]": {"box[1,0,1,0]": sympy.factor((3 - d) / s)}
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T[1,0]*x\nT[1]*2\n", "line 2: 'T[1]' has 1 indices, but T has 2"),
        ("T[1,0]*x\nT[2,0]\n", "line 2: this term has no coefficient"),
        ("T[1,0]*x\n;\nT[2,0]*y\n", "line 2: ';' is neither an integral"),
        ("T[1,0]*x\n\n12*y\n", "line 3: integrals and plain numbers are mixed"),
        ("T[1,0]*(1/0)\n", "line 1"),
        ("T(1,0)*x\n", "neither an integral"),
        ("", "holds no equation"),
    ],
)
def test_a_faulty_system_is_refused_with_its_line(kira, text, message):
    kira.write(system=text)
    assert message in kira.run(SOLVE("{files: system, config: false}", ""), code=1)
