"""A massless propagator of three loops, which is no product, against its value in the literature."""

from itertools import count
from math import inf

import mpmath
import pytest
import sympy
import yaml
from reductions import table_of
from topologies import topology_of

import air
from air.runtime.progress import Progress

FAMILY = {
    "name": "L",
    "loop_momenta": ["k", "l", "m"],
    "external_momenta": ["p"],
    "kinematics": {"p^2": "s"},
    "propagators": ["k^2", "l^2", "m^2", "(k+p)^2", "(l+p)^2", "(m+p)^2", "(k-l)^2", "(l-m)^2", "(k-m)^2"],
}
WHEEL = "L(1,1,0,0,1,1,1,1,1)"


def masters_at(eps):
    """The masters that are bubbles within bubbles, at s = 1."""
    half = 2 - eps

    def bubble(a, b):
        above, below = [half - a, half - b, a + b - half], [a, b, 2 * half - a - b]
        return mpmath.gammaprod(above, below)

    one = bubble(1, 1)
    return {
        "L(0,0,1,1,0,0,1,1,0)": one * bubble(1, eps) * bubble(1, 2 * eps - 1),
        "L(1,0,1,0,1,0,1,1,0)": one**2 * bubble(1, 2 * eps),
        "L(0,1,1,1,0,1,1,0,0)": one**2 * bubble(1, eps),
    }


@pytest.mark.parametrize("threads", [1, 16])
def test_the_opened_wheel_with_four_spokes_is_20_zeta_5_in_four_dimensions(threads):
    """That is the period of the wheel. Poles up to 1/eps^5 have to cancel."""
    family = {**FAMILY, "masters": list(masters_at(0.1))}
    reduction = air.solve(family, [WHEEL], directory=None, threads=threads, method="sampled")
    point = {sympy.Symbol("d"): 4 - 2 * sympy.Rational(1, 10**20), sympy.Symbol("s"): 1}
    with mpmath.workdps(200):
        masters = masters_at(mpmath.mpf(10) ** -20)
        terms = {str(master): value.subs(point) for master, value in reduction.coefficients(WHEEL).items()}
        value = sum(masters[master] * factor.p / factor.q for master, factor in terms.items())
        assert terms.keys() == masters.keys()
        assert abs(value - 20 * mpmath.zeta(5)) < 1e-15


def test_sixteen_threads_write_the_bytes_of_one(tmp_path, contents):
    family = {**FAMILY, "seeds": {"top": [1, 2, 3, 4, 5, 6, 7, 8], "numerators": [0, 1], "dots": [0, 0]}}
    for threads in (1, 16):
        air.solve(family, directory=tmp_path / str(threads), threads=threads)
    assert contents(tmp_path / "1" / "RESULTS") == contents(tmp_path / "16" / "RESULTS")


def test_mapped_sectors_that_shed_numerators_give_the_table_of_their_maps_alone(monkeypatch):
    """The dotted master is reduced after the targets, and meets the equations that were chosen for them."""
    family = {**FAMILY, "masters": ["L(-1,2,1,1,0,1,2,1,-1)"]}
    targets = ["L(1,1,1,1,1,1,1,1,-3)", "L(2,1,1,-1,1,1,-1,1,1)", "L(-2,2,1,1,0,1,1,2,-1)"]
    tables, equations = [], []
    for length in (inf, 0):
        monkeypatch.setattr("air.reduce.pilot.encoding.LONG_IMAGE", length)
        reduction = air.solve(family, targets, directory=None, threads=4, method="sampled")
        tables.append(reduction.export("json"))
        equations.append(reduction.export("equations"))
    assert tables[0] == tables[1]
    assert equations[0] != equations[1]


def test_a_joint_top_gives_the_table_of_sectors_that_are_solved_one_by_one(monkeypatch):
    """A named sum and a chosen master lie in its sectors too."""
    family = {**FAMILY, "masters": ["L(1,1,1,1,1,1,1,1,-1)"]}
    targets = [
        "L(1,1,1,1,1,1,1,1,-3)",
        "L(1,1,1,1,1,1,1,1,-1)",
        "L(1,1,1,-1,1,1,1,1,-1)",
        "L(1,1,-1,-1,1,1,1,1,-2)",
        "amp = s*L(1,1,1,1,1,1,1,1,-2) + d*L(1,-1,1,1,1,1,1,1,0)",
    ]
    alone = table_of(topology := topology_of(yaml.safe_dump(family)), targets, progress=(apart := Progress()))
    monkeypatch.setattr("air.reduce.pilot.first_pass.INTEGRALS_WORTH_A_JOINT_TOP", 0)
    monkeypatch.setattr("air.reduce.pilot.first_pass.JOINT_EQUATIONS", inf)
    falling = count(10**12, -(10**10))
    monkeypatch.setattr("air.reduce.pilot.first_pass.burden", lambda _: next(falling))
    assert table_of(topology, targets, progress=(joined := Progress())) == alone
    monkeypatch.setattr("air.reduce.pilot.first_pass.JOINT_STEPS", 0)
    assert table_of(topology, targets, progress=(stopped := Progress())) == alone
    assert joined.counts["equations"] != apart.counts["equations"] == stopped.counts["equations"]
