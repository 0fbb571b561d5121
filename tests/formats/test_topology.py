import json
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
import yaml
from topologies import BOX, FOUR_POINT, MAPLE_BOX, TWO_POINT, family_of, topology_of

from air.errors import AirError
from air.family.integral import Integral
from air.family.topology import SeedRange, Term
from air.formats.read.topology import build_topology, load_topology
from air.reduce.request import Masking, default_targets

FULL = f"""\
{BOX}seeds:
  top: [1, 2, 3, 4]
  numerators: [0, 2]
masters: [B(1,0,1,0), B(0,1,0,1), M: -s*B(1,1,1,1)]
check_values:
  - {{s: 1, t: -0.12, d: 3.3}}
max_simplify: 10^10
"""

SAVED = {
    "byte-order mark": FULL.encode("utf-8-sig"),
    "UTF-16": FULL.encode("utf-16"),
    "UTF-16 unmarked": FULL.encode("utf-16-be"),
    "legacy code page": ("# M\u00fcller\n" + FULL.replace("-s*", "\u2013s*")).encode("cp1252"),
    "Windows": FULL.replace("\n", "\r\n").encode(),
    "tabs": FULL.replace("\n  ", "\n\t").replace(": ", ":\t").encode(),
    "one tab": FULL.replace("  top", "\ttop").encode(),
    "pasted": FULL.replace("-0.12", "\u22120.12").replace("^2", "\u00b2").replace(", ", ",\u00a0").encode(),
    "fenced": f"```yaml\n{FULL}```\n".encode(),
    "other operators": FULL.replace("10^10", "1e10").replace("^", " ** ").encode(),
    "square brackets": FULL.replace("B(1,0,1,0)", "B[1, 0, 1, 0]").encode(),
    "other order": (FULL.replace("name: B\n", "") + "cuts: []\nsymmetries: yes\nname: B # box\n").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_saved_another_way_gives_the_same_document(form: str, tmp_path: Path) -> None:
    (path := tmp_path / "topology.yaml").write_bytes(SAVED[form])
    assert load_topology(path).document == topology_of(FULL).document


def test_the_keys_mean_what_they_say() -> None:
    topology = topology_of(FULL)
    assert topology.field.symbols == ("d", "s", "t")
    assert topology.families["B"].seeds == SeedRange(0b1111, None, (0, 2), (0, 0))
    assert list(map(str, topology.masters)) == ["B(1,0,1,0)", "B(0,1,0,1)", "M"]
    assert topology.definitions == {Integral("M"): {Integral("B", (1, 1, 1, 1)): -topology.field.symbol("s")}}
    point = {"s": 1, "t": Fraction(-12, 100), "d": Fraction(33, 10)}
    assert topology.masking == Masking((point,), 1000, 10**10, None, False)


def test_a_document_survives_json_and_may_come_from_pyyaml() -> None:
    document = topology_of(FULL).document
    assert build_topology(json.loads(json.dumps(document))).document == document
    loaded = yaml.safe_load(BOX + "masters: [B(1,0,1,0), B(0,1,0,1)]\nsymmetries: off")
    assert list(map(str, build_topology(loaded).masters)) == ["B(1,0,1,0)", "B(0,1,0,1)"]


def test_sympy_objects_mean_what_their_texts_do() -> None:
    k, p, m2, s = sympy.symbols("k p m2 s")
    bubble = sympy.Function("B")
    given = {
        "name": bubble,
        "loop_momenta": (k,),
        "external_momenta": [p],
        "kinematics": {p**2: s},
        "propagators": [k**2 - m2, (k + p, Fraction(1, 4))],
        "fixed": [sympy.Eq(m2, sympy.Rational(1, 3))],
        "seeds": {"dots": sympy.Integer(2)},
        "targets": [bubble(2, 1)],
    }
    typed = topology_of(
        "name: B\nloop_momenta: [k]\nexternal_momenta: [p]\nkinematics: {p^2: s}\nfixed: {m2: 1/3}\n"
        "propagators: [k^2 - m2, (k+p)^2 - 1/4]\nseeds: {dots: 2}\ntargets: [B(2,1)]"
    )
    assert build_topology(given).topology.document == typed.document
    with pytest.raises(AirError, match=r"propagators, item 1: 'm\^2' is not a name"):
        build_topology({"loop_momenta": [k], "propagators": [k**2 - sympy.Symbol("m^2")]})


def test_a_zero_condition_may_hold_an_added_index_but_no_further_one() -> None:
    lines = f"loop_momenta: [k]\n{TWO_POINT}propagators: [k^2 - 1]\nzero_conditions: "
    assert family_of(lines + "[nu2 < -3]").zero_conditions[0].linear == ((0, 1), 3)
    with pytest.raises(AirError, match="zero_conditions: F has only nu1 to nu2"):
        topology_of(lines + "[nu3 < -3]")


def test_products_squares_and_momentum_conservation_give_the_same_kinematics() -> None:
    products = """\
name: B
loop_momenta: k
external_momenta: [p1, p2, p3, p4]
momentum_conservation: {p4: -p1-p2-p3}
kinematics: [p1.p1 = 0, p2*p2 = 0, p3^2 = 0, p4^2 = 0, p1.p2 = 0.5*s, 2*p1*p4 = t]
propagators: [k.k, k^2 + 2*k.p1, (k-p3-p4)^2, (k-p4).(k-p4)]
"""
    assert family_of(products).momenta == family_of(BOX).momenta


def test_symbols_named_no_and_on_stay_symbols() -> None:
    assert topology_of(BOX.replace(": s", ": no").replace(": t", ": on")).field.symbols == ("d", "no", "on")


def test_a_value_on_the_command_line_overrides_one_in_the_file() -> None:
    topology = topology_of(BOX + "fixed: {s: 1, t: 2}", t=Fraction(-1, 3))
    assert (topology.field.symbols, topology.fixed) == (("d",), {"s": 1, "t": Fraction(-1, 3)})


def test_indices_may_have_any_names_and_stand_in_denominators() -> None:
    topology = topology_of("templates: ['Gam(n+1) = z*Gam(n)/n^2']")
    z = topology.field.symbol("z")
    assert topology.families["Gam"].templates == ((Term((0,), (0,), -z), Term((1,), (2,), z / z)),)


def test_too_few_propagators_are_completed_with_numerators() -> None:
    lines = f"name: S\nloop_momenta: [k, l]\n{TWO_POINT}propagators: [k^2, l^2, (k+l+p)^2"
    topology = topology_of(lines + "]\nmasters: [S(1,1,1)]")
    (notice,) = topology.notices
    assert "missing scalar products: k*l, k*p" in notice
    assert notice.endswith("from index 4 on: (k-l)^2, (k+p)^2")
    assert topology.families["S"].momenta == family_of(lines + ", (k-l)^2, (k+p)^2]").momenta
    assert [*topology.masters] == default_targets(topology) == [Integral("S", (1, 1, 1, 0, 0))]
    with pytest.raises(AirError, match="added numerators and cannot be positive"):
        topology_of(lines + "]\nmasters: [S(1,1,1,1,0)]")


CROSSED = f"""\
loop_momenta: [k]
{FOUR_POINT}momentum_conservation: {{p4: -p1-p2-p3}}
seeds: {{numerators: [0, 1]}}
families:
  - {{name: B, propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k-p4)^2], seeds: {{dots: [0, 2]}}}}
  - {{name: X, parent: B, legs: {{p3: p4, p4: p3}}}}
"""


def test_a_crossed_family_has_its_legs_permuted_and_t_exchanged_for_u() -> None:
    topology = topology_of(CROSSED)
    crossed, (s, t) = topology.families["X"], map(topology.field.symbol, "st")
    assert crossed.momenta == family_of(BOX.replace("(k+p1+p2+p3)^2]", "(k-p3)^2]")).momenta
    assert crossed.crossing
    assert (crossed.crossing.parent, crossed.crossing.substitution) == ("B", {"t": -s - t})
    assert crossed.seeds == SeedRange(None, None, (0, 1), (0, 2))


@pytest.mark.parametrize("text", [CROSSED + "fixed: {t: 1}", CROSSED.replace("[k^2", "[k^2 - t")])
def test_no_exchange_is_recorded_for_an_invariant_that_is_fixed_or_a_mass(text: str) -> None:
    assert topology_of(text).families["X"].crossing is None


def test_a_sum_may_use_the_names_of_others() -> None:
    topology = topology_of(BOX + "masters: {M2: 2*M1 + B(1,1,1,1), M1: B(1,0,1,0)/s + B(1,0,0,0)}", s=4)
    bubble, box = Integral("B", (1, 0, 1, 0)), Integral("B", (1, 1, 1, 1))
    assert topology.definitions[Integral("M2")] == {bubble: Fraction(1, 2), box: 1}


BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
RECURRENCE = "templates:\n  - F(a+1,b) - x*F(a,b)\n  - "

BAD = [
    (BOX + "symetries: no", "unknown key 'symetries'; did you mean symmetries"),
    (BOX + "seeds: {dot: [0, 1]}", "seeds: unknown key 'dot'; did you mean dots"),
    (BOX + "name: C", "line 6: the key 'name' is repeated; it was on line 1"),
    (BOX.replace("p3^2: 0", "p3^2: 0, p3**2: 1"), r"kinematics: the key 'p3\^2' is repeated"),
    (BOX + "cuts: [1", "line 7: not valid YAML"),
    (BOX.replace("(k+p1)^2", "(k+p1^2"), "propagators, item 2: cannot parse .* never closed"),
    (BOX.replace("(k+p1)^2", "k+p1"), "propagators, item 2: not a scalar product or a square"),
    (BOX.replace("(k+p1)^2", "(k+p5)^2"), r"item 2: .* '2\*p5'; is a momentum missing"),
    (BOX.replace("(k+p1)^2", "1/(k+p1)^2"), "item 2: a momentum stands in a denominator"),
    (BOX.replace("(k+p1)^2", "(p1+p2)^2"), "item 2: .* holds none of the loop_momenta"),
    ("loop_momenta: [k]\npropagators:\n  - k^2\n    - k^2 - 1", "line 4: indented further"),
    (BOX.replace(", (p2+p3)^2: t", ""), r"kinematics: incomplete: .* p1\*p3 and p2\*p3; 1 more rule"),
    (BOX.replace(": t", ": t, (p1+p3)^2: u"), r"kinematics: contradictory: .* only if -?s[-+]t[-+]u = 0"),
    (BOX.replace("loop_momenta: [k]\n", ""), "loop_momenta: missing"),
    (BOX.replace("[k]", "[p1]"), "the momentum p1 is declared twice"),
    (BOX + "cuts: [5]", "cuts: there is no line 5; B has 4"),
    (BOX + "seeds: {top: [0, 1]}", r"seeds\.top: .* counted from 1"),
    (BOX + "seeds: {dots: [2]}", r"seeds\.dots: expected a range"),
    (BOX + "masters: [B(1,0,1)]", "masters, item 1: .* has 3 indices, but the family B has 4"),
    (BOX + "masters: [C(1,0,1,0)]", "masters, item 1: .* unknown family"),
    (BOX + "masters: [s*B(1,0,1,0)]", "a sum needs a name"),
    (BOX + "masters: [s: B(1,0,1,0)]", "s is a symbol, and cannot also name a sum"),
    (BOX + "masters: [M: N, N: M]", "is circular"),
    (BOX + "relations: [B(1,0,1,0) = 1]", "relations, item 1, character 11: .* a term holds no integral"),
    (BOX + "fixed: {u: 1}", "there is no symbol u to fix"),
    (RECURRENCE + "F(a,b)*F(a,b+1)", "templates, item 2: not linear in the integrals"),
    (RECURRENCE + "F(a,b)^2", "templates, item 2: not linear in the integrals"),
    (RECURRENCE + "x/F(a,b)", "templates, item 2: not linear in the integrals"),
    (RECURRENCE + "F(a,b) + x", "templates, item 2: not linear in the integrals"),
    (RECURRENCE + "F(a,b,1)", "item 2: .* has 3 indices, but the first integral has 2"),
    (RECURRENCE + "F(b,a)", "item 2: .* must be a plus an integer"),
    (RECURRENCE + "G(a,b)", "item 2: .* is not F"),
    (RECURRENCE + "F(a,b)\nzero_conditions: [theta(c) = 0]", "zero_conditions, item 1: unknown symbol 'c'"),
    (RECURRENCE + "F(a,b)\nzero_conditions: [theta(a)]", "must be one comparison"),
    (RECURRENCE + "F(a,b)\nzero_conditions: [a*b = 0]", "must compare sums"),
    (CROSSED.replace("parent: B", "parent: C"), "families, X, parent: no family"),
    (CROSSED.replace("p3: p4, p4: p3", "p1: p2"), "families, X, legs: not a permutation"),
    (CROSSED.replace("p4: p3", "p4: p1"), "p4 cannot go to p1"),
    (CROSSED.replace("name: X", "name: b"), "B and b must differ"),
    ("families: [templates: ['B(a,b)'], templates: ['B_1(a)']]", "B_1 and of B would share files"),
    (BOX.replace("name: B", "name: ../B"), "name: '../B' is not a name"),
    (BOX.replace("name: B", "name: Results"), "taken by a folder"),
    (BOX.replace(": s", ": s^(10^10)"), "limit of 10,000"),
    (BOX.replace(": s", ": (s+t+u+1)^40"), "limit of 2,000 terms"),
    (BOX + "seeds: {numerators: [0, 1000000]}", "limit of 110"),
    (BOX + "masters: [B(1,-111,1,1)]", "limit of 110"),
    (BOX.replace("[k]", "[k, a, b, c, e, f]"), "39 indices, and the limit is 31"),
    (BOMB, "line [0-9]+: with its aliases written out"),
    ("name: " + "[" * 500, "nested deeper than the limit"),
    ("", "empty"),
    ("\0\1\2\3", "not plain text"),
]


@pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_input_is_refused_with_the_file_the_place_and_the_cause(
    text: str, cause: str, tmp_path: Path
) -> None:
    (path := tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(AirError, match=rf"bad\.yaml.*{cause}"):
        load_topology(path)


def test_a_file_beyond_the_size_limit_is_refused(tmp_path: Path) -> None:
    with (path := tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(AirError, match="larger than the limit of 16 MiB"):
        load_topology(path)


def test_wide_text_that_is_cut_within_a_character_is_refused(tmp_path: Path) -> None:
    (path := tmp_path / "cut.yaml").write_bytes((BOX + "fixed:\n  s: 12").encode("utf-16")[:-1])
    with pytest.raises(AirError, match=r"cut\.yaml: cannot be read: .*truncated"):
        load_topology(path)


def test_the_papers_maple_input_is_a_topology(tmp_path: Path) -> None:
    """With the settings of its sections 5 and 6, which here override the earlier ones."""
    later = """\
MASTERS:=[
\tB(1,0,1,0), # a bubble: the s channel
\tB(0,1,0,1),
\tB(1,1,1,1)]:
check_values:=[
[s=1,t=-0.12,d=3.3],
[s=-1.2, t=12.2, d=42]
]:
MAXLENGTH:=5\\
0:
SEEDGEN("seeds.map", [1, 2, 3, 4], [2, 4], [0, 10], [0, 0]):
"""
    (path := tmp_path / "input_box.map").write_text(MAPLE_BOX + later)
    topology = load_topology(path)
    assert list(map(str, topology.masters)) == ["B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)"]
    assert topology.masking.check_values[1] == {"s": Fraction(-6, 5), "t": Fraction(61, 5), "d": 42}
    assert topology.masking == Masking(topology.masking.check_values, 50, 10**10, 10**10, False)
    # Two bubbles with up to ten powers of two numerators, four triangles with one numerator, and the box.
    assert len(default_targets(topology)) == 2 * 66 + 4 * 11 + 1


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("MAXLENGHT:=1:", "line 28: unknown setting 'MAXLENGHT'; did you mean MAXLENGTH"),
        ("MASTERS:=[B(1,0,1,0):", "line 28: the brackets of this list do not match"),
        ("MAXLENGTH:=1\nVERBOSE:=TRUE:", "line 28: the assignment to MAXLENGTH does not end"),
        ('system("ls"):', "line 28: .* other Maple code is not run"),
    ],
)
def test_bad_maple_input_is_refused_by_line(extra: str, cause: str, tmp_path: Path) -> None:
    (path := tmp_path / "input_box.map").write_text(MAPLE_BOX + extra)
    with pytest.raises(AirError, match=cause):
        load_topology(path)
