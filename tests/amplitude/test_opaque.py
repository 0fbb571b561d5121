"""What an opaque factor may hide, and what it then blocks."""

import pytest

import air as package
from air.algebra.factors import Factor, product_of, product_text, stored_terms, stored_text
from air.formats.read.targets import add_targets

BUBBLE = {
    "name": "B",
    "dimension": "4-2*ep",
    "loop_momenta": ["k"],
    "external_momenta": ["p"],
    "kinematics": {"p^2": "s"},
    "propagators": ["k^2-m2", "(k+p)^2-m2"],
}


def value(text, *earlier):
    problem = add_targets(package.load(BUBBLE), earlier)[0]
    problem = add_targets(problem, text.split(";"))[0]
    return {name: str(terms) for name, terms in problem.definitions.items() if name.family.startswith("amp")}


def test_factors_keep_their_order_around_a_named_sum():
    written_out = value("amp = (g_(1,mu)*g_(1,nu)-g_(1,nu)*g_(1,mu)^3*g_(1,p))*B(1,1)")
    commutator = "amp = inner*g_(1,nu) - g_(1,nu)*g_(1,mu)^2*inner*g_(1,p)"
    assert value(f"inner = g_(1,mu)*B(1,1); {commutator}") == written_out != {}
    assert value(commutator, "inner = g_(1,mu)*B(1,1)") == written_out


def test_the_text_of_a_product_gives_its_factors_back():
    factors = (("e1.p2", -2), ("f(a*b,c^2)", 1), ("((-s)^ep)", 1), ('h["*"]', 3), ("(T(a)+1)", -1))
    product = tuple(Factor(*factor) for factor in factors)
    assert product_of(product_text(product)) == product
    terms = [("-s/2", tuple(one._replace(commutes=one.power > 0) for one in product)), ("s+1", ())]
    assert stored_terms(stored_text(terms)) == terms


def test_num_and_den_are_read_in_either_case():
    assert value("amp = B(2,1)*Den(d-4)*Num(d-2)*num(s)") == value("amp = B(2,1)*(d-2)*s/(d-4)")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(e1*k)*(e2*k)*B(1,1)", "e1 is used as a vector"),
        ("e1*k*e2*k*B(1,1)", "e2 is used as a vector"),
        ("(e1*e2)*e1.p*B(1,1)", "e1 is used as a vector"),
        ("SPD[e1,p]*e1^2*B[1,1]", "e1 is used as a vector"),
        ("den(k.k-m2)*den(l.l-m2)", "l is not a declared momentum"),
        ("den(k.k-m2)/(l.l-m2)", "l is not a declared momentum"),
        ("den(k.k-m2)*l.l^-1", "l is not a declared momentum"),
        ("FAD[{k,m},{l,m}]", "l is not a declared momentum"),
        ("B[1,1]/Pair[Momentum[l,D],Momentum[l,D]]", "l is not a declared momentum"),
        ("k.p^10000*B(1,1)", "index beyond the limit"),
    ],
)
def test_what_is_no_scalar_is_not_taken_for_one(text, cause):
    with pytest.raises(package.AirError, match=cause):
        value(f"amp = {text}")


def test_a_term_that_has_lost_a_loop_is_named():
    one = {"name": "A", "loop_momenta": ["k"], "propagators": ["k^2-m2"]}
    two = {"name": "B", "loop_momenta": ["k", "l"], "propagators": ["k^2-m2", "l^2-m2", "(k-l)^2"]}
    amplitude = ["amp = den(k.k-m2)*(1+m2*den(l.l-m2))"]
    assert "mixes loop orders" in add_targets(package.load({"families": [one, two]}), amplitude)[0].notices[0]
    with pytest.raises(package.AirError, match="mixes loop orders") as refusal:
        add_targets(package.load({"families": [two]}), amplitude)
    assert "add" not in str(refusal.value)


def test_a_suggested_family_has_a_free_name():
    with pytest.raises(package.AirError, match="name: F3"):
        add_targets(package.load(BUBBLE), ["F1 = F2*den(k.k-4*m2)"])


@pytest.mark.parametrize(
    ("factor", "command", "symbol"),
    [
        ("Gamma[ep]", "export --format form --expand 0", "ep"),
        ("Gamma[d/2]", "export --format form --expand 0", "ep"),
        ("Gamma[ep]", "export --format form --at d=3", "ep"),
        ("(-s)^ep", "export --format form --expand 1 --in s", "s"),
        ("Log[m2]", "export --format json --at m2=1", "m2"),
        ("Log[m2]", "evaluate --points points.csv --targets a.txt", "m2"),
        ("Log[m2]", "solve t.yaml --targets a.txt --set m2=1 -d other", "m2"),
    ],
)
def test_a_factor_that_hides_a_symbol_blocks_what_needs_it(air, tmp_path, factor, command, symbol):
    (tmp_path / "t.yaml").write_text(str(BUBBLE))
    (tmp_path / "a.txt").write_text(f"a: {factor}*B[2,0]")
    (tmp_path / "points.csv").write_text("m2\n1\n")
    air("solve", "t.yaml", "--targets", "a.txt")
    assert f"cannot reach {symbol} inside" in air(*command.split(), code=1).stderr


def test_a_factor_blocks_nothing_that_can_do_without_its_symbols(air, tmp_path):
    (tmp_path / "t.yaml").write_text(str(BUBBLE))
    (tmp_path / "a.txt").write_text("a: Log[m2]*B[2,0]")
    air("solve", "t.yaml", "--targets", "a.txt")
    # The dotted tadpole is (1-ep)/m2 times the plain one.
    assert (
        "B[1,0]*(1/m2*Log[m2])"
        in air("export", "--format", "mathematica", "--expand", 0, "--at", "s=1").stdout
    )
