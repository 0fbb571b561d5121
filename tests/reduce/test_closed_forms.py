"""Reductions against ratios of Gamma functions, from Smirnov's Analytic Tools for Feynman Integrals."""

from math import prod

import pytest
from reductions import table_of
from topologies import BOX, FOUR_POINT, TWO_POINT, topology_of

from air.algebra.rational import Field, Rational

FIELD = Field(("d", "s"))
D, S = map(FIELD.symbol, FIELD.symbols)
BUBBLE = f"name: G\nloop_momenta: [k]\n{TWO_POINT}propagators: [k^2, (k+p)^2]\n"


def rising(x: Rational, n: int) -> Rational:
    """Gamma(x + n) / Gamma(x)."""
    one = x.field.one
    return prod((x + k for k in range(n)), start=one) / prod((x + k for k in range(n, 0)), start=one)


def bubble(a: int, b: int, d: Rational = D, s: Rational = S) -> Rational:
    """G(a,b)/G(1,1), where G is s^(d/2-a-b) g(a) g(b) g(d-a-b) with g(x) = Gamma(d/2-x)/Gamma(x)."""
    one, n = d.field.one, a + b - 2
    top = rising(d / 2 - 1, 1 - a) * rising(d / 2 - 1, 1 - b) * rising(2 - d / 2, n)
    return top / (rising(one, a - 1) * rising(one, b - 1) * rising(d - 2, -n) * s**n)


@pytest.mark.parametrize("method", ["sampled", "exact"])
def test_the_massless_bubble_is_a_ratio_of_gamma_functions(method: str) -> None:
    powers = [(a, b) for a in range(-2, 7) for b in range(-2, 7)]
    table = table_of(topology_of(BUBBLE), [f"G({a},{b})" for a, b in powers], method=method)
    assert table == {f"G({a},{b})": {"G(1,1)": bubble(a, b)} if min(a, b) > 0 else {} for a, b in powers}


def test_the_massless_bubble_reduces_with_powers_of_a_hundred() -> None:
    powers = [(100, 1), (3, 100), (100, 100)]
    table = table_of(topology_of(BUBBLE), ["G(100,-100)", *(f"G({a},{b})" for a, b in powers)])
    assert table == {"G(100,-100)": {}} | {f"G({a},{b})": {"G(1,1)": bubble(a, b)} for a, b in powers}


def test_the_bubble_on_its_mass_shell_reduces_with_powers_of_either_sign() -> None:
    """It is (-1)^(a+b) s^(d/2-a-b) Gamma(a+b-d/2) Gamma(d-2a-b) / (Gamma(b) Gamma(d-a-b))."""
    powers = [(1, 1), (-1, 2), (2, 3), (-100, 1), (100, 1), (1, 100), (-60, 40)]
    topology = topology_of(BUBBLE.replace("(k+p)^2]", "(k+p)^2 - s]"))
    table = table_of(topology, [f"G({a},{b})" for a, b in powers])
    for a, b in powers:
        n = a + b - 1
        top = rising(1 - D / 2, n) * rising(D - 1, -a - n)
        bottom = rising(FIELD.one, b - 1) * rising(D - 1, -n) * (-S) ** n
        assert table[f"G({a},{b})"] == {"G(0,1)": top / bottom}


def test_a_bubble_of_the_box_with_a_numerator_is_a_beta_function() -> None:
    """In Feynman parameters (k+p1)^2 becomes -s times one of them."""
    topology = topology_of(BOX)
    d, s = map(topology.field.symbol, "ds")
    table = table_of(topology, [f"B(1,{-n},1,0)" for n in (1, 4, 30)])
    for n in (1, 4, 30):
        assert table[f"B(1,{-n},1,0)"] == {"B(1,0,1,0)": (-s) ** n * rising(d / 2 - 1, n) / rising(d - 2, n)}


def test_a_family_of_22_indices_reduces_to_a_product_of_four_bubbles() -> None:
    """Each bubble's mean momentum is -(p1+p2)/2, so the mean of (k3-k4)^2 is -s/2."""
    loops = ["k1", "k2", "k3", "k4"]
    lines = [f"({k}{shift})^2" for k in loops for shift in ("", "+p1+p2")]
    numerators = [f"({k}+{p})^2" for k in loops for p in ("p1", "p3")]
    numerators += [f"({a}-{b})^2" for a in loops for b in loops if a < b]
    topology = topology_of(f"loop_momenta: {loops}\n{FOUR_POINT}propagators: {lines + numerators}\n")
    d, s = map(topology.field.symbol, "ds")
    corner, dotted, tensor = (
        f"F({','.join(map(str, indices))})"
        for indices in ([1] * 8 + [0] * 14, [1] * 7 + [2] + [0] * 14, [1] * 8 + [0] * 13 + [-1])
    )
    assert table_of(topology, [dotted, tensor]) == {
        dotted: {corner: bubble(1, 2, d, s)},
        tensor: {corner: -s / 2},
    }


def test_a_cut_bubble_reduces_as_the_whole_one_and_loses_its_tadpole() -> None:
    massive = BUBBLE.replace("[k^2,", "[k^2 - m2,")
    targets = ["G(2,1)", "G(1,2)", "G(2,-1)"]
    whole, cut = (table_of(topology_of(massive + key), targets) for key in ("", "cuts: [1, 2]"))
    d, m2, s = map(Field.of(["d", "m2", "s"]).symbol, ["d", "m2", "s"])
    # The phase space is proportional to (s-m2)^(d-3), and a dot is a derivative in the mass.
    assert cut["G(2,1)"] == {"G(1,1)": (3 - d) / (s - m2)}
    assert cut["G(2,-1)"] == {}
    for target in targets:
        assert whole[target].pop("G(1,0)")
        assert whole[target] == cut[target]
