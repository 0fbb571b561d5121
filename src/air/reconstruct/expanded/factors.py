"""The irreducible factors of one function's denominator.

Let R be their product. On a line through a point a, the fit gives R(a + t b) / R(a), with no unknown factor.
Its coefficient of t^j is homogeneous of degree j in b, and so follows from a small grid of directions.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm
from operator import mul

import numpy as np
from flint import fmpz_mpoly, nmod_mpoly_ctx, nmod_poly

from air import kernel
from air.algebra.random_points import RandomPoints
from air.algebra.rational import factored
from air.reconstruct.expanded.lines import on_lines
from air.sample.sampler import Functions, Residues

_MOST_DIRECTIONS = 2_000_000
_MOST_PRIMES = 2000
# A fraction is believed if it is smaller than the modulus by this factor.
_SLACK = 1 << 24

Image = dict[tuple[int, ...], int]


def find_factors(
    functions: Functions, nodes: int, dimensions: Sequence[int], prime: int, rng: RandomPoints
) -> list[fmpz_mpoly]:
    """Find the irreducible factors of a denominator's unknown rest R, which no symbol divides.

    There is one function, and so many `nodes` on a line determine it.
    """
    scale = min(
        (k for k, weight in enumerate(dimensions) if weight), key=dimensions.__getitem__, default=None
    )
    image, modulus = _image(functions, nodes, scale, prime, rng), prime
    for _ in range(_MOST_PRIMES):
        fractions = [fraction_of(residue, modulus) for residue in image.values()]
        if None not in fractions:
            break
        prime = rng.prime(kernel.MAX_LANE_PRIME)
        other = _image(functions, nodes, scale, prime, rng)
        if other.keys() != image.keys():
            raise kernel.UnluckyError
        inverse = pow(modulus, -1, prime)
        image = {key: old + (other[key] - old) * inverse % prime * modulus for key, old in image.items()}
        modulus *= prime
    else:
        raise kernel.UnluckyError

    pairs = [one.as_integer_ratio() for one in fractions if one is not None]
    common = lcm(*(denominator for _, denominator in pairs))
    degree = max(sum(map(mul, powers, dimensions)) for powers in image)
    terms = {}
    for powers, (numerator, denominator) in zip(image, pairs, strict=True):
        missing = degree - sum(map(mul, powers, dimensions))
        whole = tuple(missing // dimensions[k] if k == scale else power for k, power in enumerate(powers))
        terms[whole] = numerator * common // denominator
    return [factor for factor, _ in factored(functions.field.ring.from_dict(terms))[1]]


def fraction_of(residue: int, modulus: int, slack: int = _SLACK) -> Fraction | None:
    """Return the fraction with this residue, which Euclid's algorithm meets just before a large quotient.

    The kernel's `fractions` would take a second prime to confirm it, and most factors need only one.
    """
    r0, r1, t0, t1 = modulus, residue, 0, 1
    while r1 and (quotient := r0 // r1) <= slack:
        r0, r1, t0, t1 = r1, r0 - quotient * r1, t1, t0 - quotient * t1
    return Fraction(r1, t1) if not residue or (r1 and gcd(r1, t1) == 1) else None


def _image(functions: Functions, nodes: int, scale: int | None, prime: int, rng: RandomPoints) -> Image:
    """Return r modulo `prime`, monic, with the symbol `scale` set to one."""
    count = len(functions.field.symbols)
    origin = [1 if k == scale else value for k, value in enumerate(rng.point(count, prime))]
    steps = rng.residues(-(-nodes // 8) * 8, prime)

    def radicals(directions: Residues) -> list[list[int]]:
        values = functions.values(prime, on_lines(origin, directions, steps, prime))
        fitted = kernel.Denominators(prime)
        used, numbers, _ = fitted.fit(
            steps, values.reshape(len(directions), -1), steps[:0], functions.threads
        )
        if not used.all():
            raise kernel.UnluckyError
        return [_radical(fitted.polynomial(number).tolist(), prime) for number in numbers.tolist()]

    moving = [k for k in range(count) if k != scale]
    axes = np.eye(count, dtype=np.uint64)[moving]
    if len(moving) != 1:
        axes = np.vstack([axes, rng.residues(count, prime) * axes.any(axis=0)])
    # The last direction is a generic one.
    on_axes = radicals(axes)
    along = dict(zip(moving, on_axes, strict=False))
    degrees, total = {k: len(along[k]) - 1 for k in moving}, len(on_axes[-1]) - 1
    first, *others = sorted(filter(degrees.get, moving), key=degrees.__getitem__, reverse=True) or [-1]
    if first < 0:
        raise kernel.UnluckyError

    parts: list[tuple[tuple[int, ...], int, int]] = [((), j, value) for j, value in enumerate(along[first])]
    if others:
        weights = np.vstack([np.eye(len(others)), np.ones(len(others))]).astype(np.int32)
        bounds = np.array([[*(degrees[k] for k in others), total]], dtype=np.int32)
        grid = kernel.Grid(len(others), weights, bounds, weights, _MOST_DIRECTIONS, 1)
        exponents = grid.exponents().reshape(-1, len(others))
        slopes = rng.residues(len(others) * (total + 1), prime).reshape(len(others), -1)
        directions = np.zeros((len(exponents), count), dtype=np.uint64)
        directions[:, first], directions[:, others] = 1, slopes[np.arange(len(others)), exponents]
        slices = radicals(directions)
        if any(len(one) != total + 1 for one in slices):
            raise kernel.UnluckyError
        samples = np.array(slices, dtype=np.uint64).T.copy()
        found = np.empty_like(samples)
        shapes = np.zeros(total + 1, dtype=np.uint32)
        grid.interpolate(prime, slopes, len(slopes), shapes, [(0, samples)], [1] * len(others), found, 1)
        terms = exponents[grid.terms(0)].tolist()
        parts = [(tuple(terms[k]), int(j), int(found[j, k])) for j, k in zip(*np.nonzero(found), strict=True)]
    if any(sum(powers) > j for powers, j, _ in parts):
        raise kernel.UnluckyError

    ring = nmod_mpoly_ctx.get(("x", count), ordering="lex", modulus=prime)
    local = nmod_mpoly_ctx.get(("y", len(others) + 1), ordering="lex", modulus=prime)
    shifted = local.from_dict({(j - sum(powers), *powers): value for powers, j, value in parts if value})
    polynomial = shifted.compose(*(ring.gen(k) - origin[k] for k in (first, *others)), ctx=ring)
    unit = pow(int(polynomial.leading_coefficient()), -1, prime)
    return {tuple(map(int, powers)): int(value) * unit % prime for powers, value in polynomial.terms()}


def _radical(coefficients: list[int], prime: int) -> list[int]:
    """Return the polynomial without repeated factors, scaled to be one at the origin."""
    polynomial = nmod_poly(coefficients, prime)
    polynomial //= polynomial.gcd(polynomial.derivative())
    if not polynomial[0]:
        raise kernel.UnluckyError
    return [int(coefficient) for coefficient in (polynomial / polynomial[0]).coeffs()]
