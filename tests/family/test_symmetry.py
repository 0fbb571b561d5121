from dataclasses import replace
from fractions import Fraction
from math import gamma, prod

import numpy as np
import pytest

from air.family.integral import Integral, Sector
from air.family.symmetry.maps import sector_maps
from air.family.zero import nonzero_sectors
from air.formats.read.topology import build_topology
from air.reconstruct.table import reduce_targets
from air.reduce.pilot.selection import find_masters
from air.runtime import Runtime

FOUR_LEGS = {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2+p3)^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t"}
BOX = ["k^2", "(k+p1)^2", "(k+p1+p2)^2", "(k+p1+p2+p3)^2"]
DOUBLE_BOX = [*BOX[:3], "(l+p1+p2)^2", "(l+p1+p2+p3)^2", "l^2", "(k-l)^2", BOX[3], "(l+p1)^2"]


def family(loops, externals, kinematics, propagators, top=None, **more):
    document = {
        "loop_momenta": loops.split(),
        "external_momenta": externals.split(),
        "kinematics": kinematics,
    }
    document |= {"name": "F", "propagators": propagators} if propagators else {}
    return build_topology(document | more | ({"seeds": {"top": top}} if top else {}))


def bubble(*propagators, **more):
    return family("k", "p", {"p^2": "s"}, list(propagators), **more)


def sunrise(a, b, c, **more):
    lines = [f"k^2 - {a}", f"l^2 - {b}", f"(k+l+p)^2 - {c}", "(k+p)^2", "(l+p)^2"]
    return family("k l", "p", {"p^2": "s"}, lines, [1, 2, 3], **more)


def maps_of(topology):
    sectors = [
        Sector(name, lines)
        for name, one in topology.families.items()
        for lines in nonzero_sectors(one, one.seeds.top or 2**one.size - 1)
    ]
    return sector_maps(topology, sorted(sectors, key=lambda sector: (sector.lines.bit_count(), sector)))


def moves(topology):
    """All that some map does to a line: (line, factor, line), counted from 1."""
    return {
        (line + 1, weight.as_fraction(), k + 1)
        for found in maps_of(topology)
        for line in found.source.positions
        for k, weight in enumerate(found.images[line].weights)
        if weight and (k != line or weight != 1)
    }


def count(topology):
    return len(find_masters(topology, Runtime()))


def test_the_double_box_has_eight_masters():
    assert count(family("k l", "p1 p2 p3", FOUR_LEGS, DOUBLE_BOX, [1, 2, 3, 4, 5, 6, 7])) == 8


def test_the_massless_two_loop_propagator_has_two_masters():
    assert count(family("k l", "p", {"p^2": "s"}, ["k^2", "l^2", "(k+p)^2", "(l+p)^2", "(k-l)^2"])) == 2


@pytest.mark.parametrize(("masses", "masters"), [("a a a", 3), ("a a b", 5), ("a b c", 7)])
def test_the_sunrise_has_fewer_masters_for_each_equal_mass(masses, masters):
    assert count(sunrise(*masses.split())) == masters


def test_a_cut_through_the_equal_mass_sunrise_keeps_its_two_masters():
    assert count(sunrise("a", "a", "a", cuts=[1, 2, 3])) == 2


def test_equal_masses_are_exchanged_and_unequal_ones_are_not():
    assert moves(bubble("k^2 - a", "(k+p)^2 - a")) == {(1, 1, 2), (2, 1, 1)}
    assert moves(bubble("k^2 - a", "(k+p)^2 - b")) == set()


def test_a_cut_line_is_not_exchanged_with_an_uncut_one():
    assert moves(bubble("k^2 - a", "(k+p)^2 - a", cuts=[1])) == set()
    assert moves(sunrise("a", "a", "a", cuts=[1])) == {(2, 1, 3), (3, 1, 2)}


def test_a_zero_condition_sets_a_line_apart_as_a_cut_does():
    assert moves(bubble("k^2 - a", "(k+p)^2 - a", zero_conditions=["theta(nu1) = 0"])) == set()


def test_a_lone_cut_line_keeps_the_direction_of_its_energy():
    def pair(cuts):
        lines = {"A": "(k+p)^2 - b", "B": "(k-p)^2 - b"}
        families = [{"name": n, "propagators": ["k^2 - a", line], "cuts": cuts} for n, line in lines.items()]
        return family("k", "p", {"p^2": "s"}, None, families=families)

    assert [count(pair(cuts)) for cuts in ([], [1], [1, 2])] == [3, 3, 1]


def test_s_is_not_exchanged_with_t_unless_they_are_equal():
    def between(kinematics):
        found = maps_of(family("k", "p1 p2 p3", kinematics, BOX))
        return {(m.source.lines, m.target.lines) for m in found if m.source != m.target}

    assert between(FOUR_LEGS) == {(0b1101, 0b0111), (0b1110, 0b1011)}
    assert (0b1010, 0b0101) in between(FOUR_LEGS | {"(p2+p3)^2": "s"})


def test_a_line_written_with_the_other_sign_costs_a_sign():
    assert moves(bubble("k^2 - a", "a - (k+p)^2")) == {(1, -1, 2), (2, -1, 1)}


def test_a_linear_line_keeps_the_sign_of_its_i0():
    def wilson(*linear):
        lines = ["k^2 - a", "l^2 - a", "(k-l)^2", *linear]
        return moves(family("k l", "v", {"v^2": 1}, lines))

    assert (4, Fraction(1, 2), 5) in wilson("k*v + w", "2*l*v + 2*w")
    opposite = wilson("k*v + w", "-l*v - w")
    assert opposite and all(line < 4 or image == line for line, _, image in opposite)
    assert all(factor > 0 for _, factor, _ in opposite | wilson("k*v", "-l*v"))


def test_a_rescaled_loop_momentum_is_no_symmetry():
    families = [{"name": "A", "propagators": ["k^2 - a"]}, {"name": "B", "propagators": ["4*k^2 - a"]}]
    assert count(family("k", "", {}, None, families=families)) == 2


def test_a_product_of_bubbles_in_two_legs_is_matched_without_its_numerators():
    kinematics = {"p^2": "s", "q^2": "s", "p*q": "x"}
    lines = ["k^2", "(k+p)^2", "l^2", "(l+p)^2", "(l+q)^2", "(k+q)^2", "(k-l)^2"]
    topology = family("k l", "p q", kinematics, lines, [1, 2, 3, 4, 5])
    (found,) = (m for m in maps_of(topology) if (m.source.lines, m.target.lines) == (0b10111, 0b01111))
    assert [image is None for image in found.images] == [False, False, False, True, False, True, True]


def evaluate(value, point):
    def at(polynomial):
        values = [float(point[name]) for name in value.field.symbols]
        return sum(int(c) * prod(map(pow, values, map(int, powers))) for powers, c in polynomial.terms())

    return at(value.numerator) / at(value.denominator)


def integrate(topology, integral, point):
    """By Gauss's rule on the Feynman parameters, for Euclidean lines: the lines of the integral with
    each propagator as a numerator and, last, with none.

    The Gaussian integral is done on numbers here, and shares nothing with the search for symmetries.
    """
    momenta, d = topology.families[integral.family].momenta, float(point["d"])
    loops, width = len(momenta.loops), len(momenta.loops) + len(momenta.externals)

    def number(value):
        return evaluate(value, point)

    forms = np.zeros((len(integral.indices), width, width))
    for form, propagator in zip(forms, momenta.propagators, strict=True):
        for (i, j), value in propagator.products.items():
            form[i, j] += number(value) / 2
            form[j, i] += number(value) / 2
    constants = np.array([number(propagator.constant) for propagator in momenta.propagators])
    gram = np.array([[number(entry) for entry in row] for row in momenta.gram])
    lines = integral.sector.positions
    nodes, node_weights = np.polynomial.legendre.leggauss(40)
    x, weight, rest = np.zeros((1, len(forms))), np.ones(1), np.ones(1)
    for line in lines[:-1]:
        x, part = np.repeat(x, len(nodes), axis=0), np.outer(rest, (nodes + 1) / 2).ravel()
        weight, rest = np.outer(weight * rest, node_weights / 2).ravel(), np.repeat(rest, len(nodes)) - part
        x[:, line] = part
    x[:, lines[-1]] = rest
    powers = [integral.indices[line] for line in lines]
    weight *= (x[:, lines] ** (np.array(powers) - 1)).prod(axis=1) / prod(map(gamma, powers))
    total = np.einsum("na,aij->nij", x, forms)
    spread = np.linalg.inv(total[:, :loops, :loops])
    centre = np.concatenate(
        [-spread @ total[:, :loops, loops:], np.tile(np.eye(len(gram)), (len(x), 1, 1))], 1
    )
    products = centre @ gram @ centre.transpose(0, 2, 1)
    products[:, loops:, loops:] = 0
    at_centre = np.einsum("aij,nij->na", forms, products) + constants
    action, degree = (x * at_centre).sum(axis=1), sum(powers) - loops * d / 2
    weight *= np.linalg.det(spread) ** (d / 2) * gamma(degree) * action**-degree
    traces = np.einsum("aij,nji->na", forms[:, :loops, :loops], spread)
    numerators = at_centre + d / 2 * traces * (action / (degree - 1))[:, None]
    return [*(weight @ numerators), weight.sum()]


def test_the_relations_among_the_masters_of_the_sunrise_hold_for_their_feynman_integrals():
    topology, point = sunrise("(-a)", "(-a)", "(-b)"), {"d": Fraction(-7, 2), "s": 3, "a": 1, "b": 2}
    targets = [
        Integral("F", n) for n in [(0, 1, 1, 0, 0), (1, 1, 1, 0, -1), (1, 1, 1, -1, 0), (1, 2, 1, 0, 0)]
    ]
    table = reduce_targets(replace(topology, prefer="dots"), targets, Runtime())
    alone = reduce_targets(replace(topology.altered(symmetries=False), prefer="dots"), targets, Runtime())
    assert (len(table.masters), len(alone.masters)) == (5, 7)

    def value(integral):
        return integrate(topology, integral, point)[integral.indices.index(-1) if integral.rank else -1]

    for target, terms in table.rows:
        parts = [evaluate(one.value, point) * value(m) for m, one in terms]
        assert value(target) == pytest.approx(sum(parts), rel=1e-6)


def test_every_map_carries_each_numerator_as_the_feynman_integrals_do():
    """Two legs of one mass make maps that need a reflection, with the invariants in their images."""
    kinematics = {"p^2": "x", "q^2": "x", "r^2": "y", "p*q": "u", "p*r": "v", "q*r": "w"}
    lines = ["k^2 + a", "l^2 + a", "(k+l+p)^2 + a", "(k+l+q)^2 + a"]
    numerators = ["(k+p)^2", "(k+q)^2", "(k+r)^2", "(l+r)^2", "(k-l)^2"]
    topology = family("k l", "p q r", kinematics, lines + numerators, [1, 2, 3, 4])
    point = {"d": Fraction(-7, 2), "a": 2, "x": 3, "y": 5, "u": 1, "v": -1, "w": 2}
    maps = [found for found in maps_of(topology) if len(found.source.positions) == 3]
    assert any(not w.is_number() for found in maps for image in found.images for w in image.weights)
    for found in maps:
        source, target = [0] * 9, [0] * 9
        for power, line in enumerate(found.source.positions, 1):
            source[line] = target[found.images[line].weights.index(topology.field.one)] = power
        left, right = (integrate(topology, Integral("F", tuple(n)), point) for n in (source, target))
        images = [[evaluate(w, point) for w in (*image.weights, image.constant)] for image in found.images]
        assert left[:-1] == pytest.approx(np.dot(images, right), rel=1e-6)
