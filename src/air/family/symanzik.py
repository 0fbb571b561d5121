"""The Symanzik polynomials.

If the sum of x_k * D_k is k.A.k + 2 B.k + C, then U = det A and F = B.adj(A).B - U * C. For the bubble of
`k^2 - m2` and `(k+p)^2` that is U = x1 + x2 and F = m2 * x1 * U - p^2 * x1 * x2.
"""

from collections.abc import Iterable
from functools import cache
from random import Random
from typing import TypeAlias

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from air.algebra.rational import Rational
from air.family.kinematics import field_of
from air.family.topology import Family, Momenta

Exponents: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = dict[Exponents, Rational]
"""The coefficient of each monomial in the Feynman parameters, of which there is one for every index."""


def symanzik(family: Family, lines: int | None = None) -> tuple[Polynomial, Polynomial]:
    """Return U and F of the sector `lines`, by default of all propagators."""
    momenta, size = family.momenta, family.size
    if momenta is None:
        raise ValueError(f"{family.name} is not given by propagators")
    field = field_of(momenta)
    ring = fmpz_mpoly_ctx.get((*(f"x_{k}_" for k in range(size)), *field.symbols), "lex")
    first, second, scale = _scaled(momenta, -1 if lines is None else lines, ring, list(ring.gens()[size:]))

    def collected(polynomial: fmpz_mpoly, divisor: fmpz_mpoly) -> Polynomial:
        groups: dict[Exponents, dict[Exponents, int]] = {}
        for powers, coefficient in polynomial.terms():
            groups.setdefault(tuple(map(int, powers[:size])), {})[powers[size:]] = int(coefficient)
        return {key: Rational.of(field.ring.from_dict(terms), divisor) for key, terms in groups.items()}

    loops = len(momenta.loops)
    return collected(first, scale**loops), collected(second, scale ** (loops + 2))


def monomials(momenta: Momenta, lines: int) -> set[Exponents]:
    """Return the monomials of U + F in the sector `lines`."""
    return {tuple(map(int, powers)) for powers in generic_polynomial(momenta, lines).monoms()}


def generic_polynomial(momenta: Momenta, lines: int) -> fmpz_mpoly:
    """Return U + F of a sector, up to a common scale of the parameters, with numbers for the symbols.

    The symbols take values of 128 bits, which is quicker and as good as certain to hide no monomial.
    """
    ring = fmpz_mpoly_ctx.get(("x", len(momenta.propagators)), "lex")
    random = Random(0)
    point = [ring.constant(random.getrandbits(128)) for _ in field_of(momenta).symbols]
    first, second, _ = _scaled(momenta, lines, ring, point)
    return first + second


def _scaled(
    momenta: Momenta, lines: int, ring: fmpz_mpoly_ctx, symbols: list[fmpz_mpoly]
) -> tuple[fmpz_mpoly, fmpz_mpoly, fmpz_mpoly]:
    """Return c^L * U and c^(L+2) * F in `ring`, whose first generators are the parameters, and c."""
    loops, externals = len(momenta.loops), range(len(momenta.externals))
    present = [(ring.gen(k), line) for k, line in enumerate(momenta.propagators) if lines >> k & 1]
    entries = [value for _, line in present for value in (*line.products.values(), line.constant)]
    entries += [value for row in momenta.gram for value in row]
    scale = 2 * common_denominator(entries, field_of(momenta).ring)
    zero = ring.constant(0)

    def lifted(value: Rational) -> fmpz_mpoly:
        polynomial = value.numerator * (scale / value.denominator)
        if polynomial.is_constant():
            return ring.constant(sum(polynomial.coeffs()))
        return polynomial.compose(*symbols, ctx=ring)

    # The matrix (A | B), of the loop momenta against all momenta.
    matrix = [[zero] * (loops + len(externals)) for _ in range(loops)]
    for parameter, line in present:
        for (i, j), weight in line.products.items():
            half = parameter * lifted(weight) / 2
            matrix[i][j] = matrix[i][j] + half
            if j < loops:
                matrix[j][i] = matrix[j][i] + half

    @cache
    def minor(columns: tuple[int, ...]) -> fmpz_mpoly:
        """Return a minor of the first rows.

        Expanding along one multiplies by linear forms, and never divides.
        """
        total = zero if columns else ring.constant(1)
        for place, column in enumerate(reversed(columns)):
            if not (entry := matrix[len(columns) - 1][column]).is_zero():
                total = total + (-1) ** place * entry * minor(tuple(c for c in columns if c != column))
        return total

    first = minor(tuple(range(loops)))
    constant = sum((parameter * lifted(line.constant) for parameter, line in present), zero)
    second = -first * constant * lifted(field_of(momenta).one)
    gram = [[lifted(value) for value in row] for row in momenta.gram]
    for i in range(loops):
        for b in externals:
            # By Cramer's rule, this is component i of adj(A).B.
            solved = (-1) ** (loops - 1 - i) * minor((*range(i), *range(i + 1, loops), loops + b))
            second = second + solved * sum((gram[a][b] * matrix[i][loops + a] for a in externals), zero)
    return first, second, scale


def common_denominator(values: Iterable[Rational], ring: fmpz_mpoly_ctx) -> fmpz_mpoly:
    common = ring.constant(1)
    for value in values:
        if not value.denominator.is_one():
            common = common * (value.denominator / common.gcd(value.denominator))
    return common
