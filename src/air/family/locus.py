"""Special kinematics, to which the pilot's random points are confined.

The identities of general kinematics hold there too, but more of their combinations vanish. So the pilot finds
fewer masters, and a trace that is valid wherever on the locus it does not divide by zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz_mpoly, nmod_poly

from air.algebra.random_points import RandomPoints
from air.algebra.rational import factored, residue

PRIME_BOUND = 1 << 61
LEAST_PRIME = 1 << 20
"""Modulo a smaller prime of the user's, a test with random numbers fails too often."""


class Locus(NamedTuple):
    """The points at which some symbols have given values, or at which some polynomials vanish."""

    values: tuple[tuple[int, Fraction], ...] = ()
    """Each with the number of its symbol."""
    zeros: tuple[tuple[int, fmpz_mpoly], ...] = ()
    """Each with the number of the symbol that it is solved for, which the later ones do not hold."""
    prime: int | None = None
    """If the values are special only modulo a prime. Every symbol then has one."""

    def __hash__(self) -> int:
        return hash(repr(self))  # a polynomial has none

    @staticmethod
    def through(factors: Sequence[fmpz_mpoly], point: Sequence[int], prime: int) -> Locus | None:
        """Return the common zeros of irreducible polynomials that vanish at the point, modulo the prime.

        Return None where they may have several branches, on each of which other identities hold.
        """
        zeros = []
        while factors:
            first, *others = sorted(factors, key=lambda one: (one.total_degree(), str(one)))
            is_smooth = any(residue(first.derivative(k), point, prime) for k in range(len(point)))
            if not is_smooth or (others and first.total_degree() > 1):
                return None
            _, symbol = min((degree, k) for k, degree in enumerate(first.degrees()) if degree)
            zeros.append((symbol, first))
            rests = (one.resultant(first, symbol) for one in others)
            parts = {str(part): part for rest in rests for part, _ in factored(rest)[1]}
            factors = [part for part in parts.values() if not residue(part, point, prime)]
        return Locus(zeros=tuple(zeros))

    def draw(self, size: int, rng: RandomPoints) -> tuple[int, list[int]]:
        """Return a prime, and a random point of the locus modulo it."""
        while True:
            prime = self.prime or rng.prime(PRIME_BOUND)
            point = rng.point(size, prime)
            for symbol, value in self.values:
                point[symbol] = value.numerator * pow(value.denominator, -1, prime) % prime
            for symbol, polynomial in reversed(self.zeros):
                rest = polynomial.subs({k: x for k, x in enumerate(point) if k != symbol})
                terms = {powers[symbol]: int(term % prime) for powers, term in rest.terms()}
                if not (roots := nmod_poly([terms.get(k, 0) for k in range(max(terms) + 1)], prime).roots()):
                    break
                point[symbol] = min(int(root) for root, _ in roots)
            else:
                return prime, point
