"""Slices and grids, on each back end, against polynomials that are known."""

from itertools import pairwise, product
from math import prod
from random import Random

import numpy as np
from flint import nmod_poly
from sympy import prevprime

from air import kernel

PRIME = prevprime(kernel.MAX_LANE_PRIME)


def residues(rows: object) -> np.ndarray:
    return np.array(rows, dtype=np.uint64)


def monic(random: Random, degree: int) -> nmod_poly:
    return nmod_poly([*(random.randrange(PRIME) for _ in range(degree)), 1], PRIME)


def test_a_slice_shows_the_lowest_power_the_highest_and_the_step(backend: str) -> None:
    powers = {
        (): (0, -1, 0),
        (0,): (0, 0, 0),
        (7,): (7, 7, 0),
        (0, 1): (0, 1, 1),
        (3, 9, 13): (3, 13, 2),
        (2, 20): (2, 20, 18),
        tuple(range(23)): (0, 22, 1),
        (5, 8, 11): (5, 11, 3),
        (4, 6, 9): (4, 9, 1),
    }
    nodes = Random(1).sample(range(1, PRIME), 24)
    values = [[-sum(pow(x, k, PRIME) for k in some) % PRIME for x in nodes] for some in [*powers, (24,)]]
    *found, too_high = kernel.find_powers(PRIME, residues(nodes), residues(values), 2).reshape(-1, 3).tolist()
    assert list(map(tuple, found)) == list(powers.values())
    assert too_high[1] == len(nodes) - 1


def test_a_fit_finds_each_denominator_or_says_that_the_nodes_are_too_few(backend: str) -> None:
    random = Random(2)
    nodes = random.sample(range(PRIME), 48)
    degrees = [*product((0, 1, 5, 22), repeat=2), (30, 30)]
    functions = [(monic(random, top) * 3, monic(random, bottom)) for top, bottom in degrees]
    values = [[int(top(x) / bottom(x)) for x in nodes] for top, bottom in functions]
    fitted = kernel.Denominators(PRIME)
    above = np.empty((len(functions), 27), np.uint64)
    used, numbers, powers = fitted.fit(residues(nodes), residues(values), above, 2)
    assert [nmod_poly(row, PRIME) for row in above[:-1].tolist()] == [top for top, _ in functions[:-1]]
    assert used[-1] == 0
    assert used[:-1].all()
    assert powers[1:-3:3].tolist() == [top for top, _ in degrees[:-1]]
    found = [nmod_poly(fitted.polynomial(number).tolist(), PRIME) for number in numbers[:-1].tolist()]
    assert found == [bottom for _, bottom in functions[:-1]]


def test_a_factor_is_divided_out_as_often_as_it_goes() -> None:
    random = Random(3)
    nodes, factor, rest = random.sample(range(PRIME), 32), monic(random, 2), monic(random, 3)
    values = [[int(1 / (factor(x) ** power * rest(x))) for x in nodes] for power in (0, 1, 4, 1)]
    fitted = kernel.Denominators(PRIME)
    _, numbers, _ = fitted.fit(residues(nodes), residues(values), residues([]), 1)
    assert fitted.divide([int(c) for c in factor.coeffs()], 1)[numbers].tolist() == [0, 1, 4, 1]
    assert fitted.degrees().tolist() == [3, 3, 3]


def test_polynomials_of_several_shapes_come_back_from_one_grid(backend: str) -> None:
    random = Random(4)
    weights = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 2]], dtype=np.int32)
    bounds = np.array([[0, 0, 0, 0], [11, 1, 0, 1], [1, 5, 2, 5], [2, 0, 3, 6]], dtype=np.int32)
    shapes = np.array([0, 1, 1, 1, *[2] * 9, 3], dtype=np.uint32)
    grid = kernel.Grid(3, weights, bounds, weights[:3], 1000, 2)
    exponents = list(map(tuple, grid.exponents().reshape(-1, 3).tolist()))
    nodes, point = [random.sample(range(PRIME), 12) for _ in range(3)], random.sample(range(PRIME), 3)

    def value(polynomial: dict[tuple[int, ...], int], at: list[int]) -> int:
        return sum(c * prod(map(pow, at, powers)) for powers, c in polynomial.items()) % PRIME

    borders = [0, 3, 8, 40, len(exponents)]
    polynomials, chunks = [], {begin: [] for begin in borders[:-1]}
    for shape in shapes:
        terms = [e for e in product(range(12), range(6), range(4)) if (weights @ e <= bounds[shape]).all()]
        known = {e: random.choice([0, PRIME - 1, random.randrange(PRIME)]) for e in reversed(terms)}
        polynomials.append(known)
        for begin, end in pairwise(borders):
            own = [e for e in exponents[begin:end] if e in known]
            chunks[begin] += [value(known, list(map(list.__getitem__, nodes, e))) for e in own]
    found = np.empty(sum(map(len, chunks.values())), dtype=np.uint64)
    samples = [(begin, residues(values)) for begin, values in chunks.items()]
    at_point = grid.interpolate(PRIME, residues(nodes), 3, shapes, samples, point, found, 2)
    assert found.tolist() == [c for known in polynomials for c in known.values()]
    assert at_point.tolist() == [value(known, point) for known in polynomials]
