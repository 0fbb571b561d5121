from topologies import BOX, TWO_POINT, topology_of

from air.algebra.parser import parse_rational
from air.algebra.rational import Field
from air.family.symanzik import symanzik


def check(text: str, lines: int | None, first: str, second: str) -> None:
    topology = topology_of(text)
    (family,) = topology.families.values()
    names = [f"x{k + 1}" for k in range(family.size)]
    field = Field.of([*names, *topology.field.symbols])
    for found, expected in zip(
        symanzik(family, lines), (first, second.replace("U", f"({first})")), strict=True
    ):
        total = field.zero
        for powers, coefficient in found.items():
            monomial = "*".join(f"{name}^{power}" for name, power in zip(names, powers, strict=True))
            total += coefficient.substitute({}, field) * parse_rational(monomial, field)
        assert total == parse_rational(expected, field)


def test_the_box_has_one_term_for_each_channel() -> None:
    check(BOX, None, "x1+x2+x3+x4", "-s*x1*x3 - t*x2*x4")


def test_the_sunrise_has_the_polynomials_of_its_spanning_trees() -> None:
    text = f"loop_momenta: [k, l]\n{TWO_POINT}propagators: [k^2-a, l^2-b/3, (k+l+p)^2-1/c, k*p, l*p]"
    check(text, 0b111, "x1*x2+x1*x3+x2*x3", "U*(a*x1+b/3*x2+x3/c) - s*x1*x2*x3")


def test_the_three_loop_banana_has_the_polynomials_of_its_spanning_trees() -> None:
    text = f"loop_momenta: [k, l, q]\n{TWO_POINT}propagators: [k^2, (k-l)^2, (l-q)^2, (q+p)^2]"
    check(text, 0b1111, "x1*x2*x3+x1*x2*x4+x1*x3*x4+x2*x3*x4", "-s*x1*x2*x3*x4")
