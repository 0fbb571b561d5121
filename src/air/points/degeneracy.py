"""The points at which a family degenerates: where a mass, an invariant or the Gram determinant vanishes.

A reduction that is regular there still holds, provided that the dimension regulates its integrals there. But
its masters are those of general kinematics, and some of them may vanish or be related.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import combinations

import numpy as np
from flint import fmpz_mpoly

from air.algebra.printing import factor_order
from air.algebra.rational import Rational, factored
from air.family.integral import Integral
from air.family.symanzik import Exponents, symanzik
from air.family.topology import Topology
from air.trace.program import ProgramBuilder
from air.trace.tape import Residues, Tape


class Degeneracies:
    """The irreducible polynomials on whose zeros the sectors of some integrals degenerate."""

    def __init__(self, topology: Topology, integrals: Iterable[Integral]) -> None:
        sectors: dict[str, set[int]] = {}
        for integral in integrals:
            sectors.setdefault(integral.family, set()).add(integral.sector.lines)
        values = {value for name in sectors for value in _critical(topology, name, sectors[name])}
        parts = (part for value in values if value for part in (value.numerator, value.denominator))
        found = {str(factor): factor for part in parts for factor, _ in factored(part)[1]}
        self.factors = sorted(found.values(), key=factor_order)
        builder = ProgramBuilder(topology.field)
        outputs = np.array([builder.polynomial(factor) for factor in self.factors], dtype=np.uint32)
        self._tape = Tape.of(builder.build(), outputs)

    def met(self, prime: int, points: Residues) -> dict[int, list[fmpz_mpoly]]:
        """Return the polynomials that vanish modulo the prime, for each row of `points` that has any."""
        values, failed = self._tape.evaluate(prime, points)
        is_zero = values == 0
        is_zero[failed] = False
        rows = np.flatnonzero(is_zero.any(axis=1)).tolist()
        return {row: [self.factors[k] for k in np.flatnonzero(is_zero[row])] for row in rows}


def _critical(topology: Topology, name: str, sectors: set[int]) -> Iterator[Rational]:
    """Yield the values whose zeros and poles change the Gram matrix's rank, or a sector's Newton polytope."""
    family, field = topology.named_families[name], topology.field
    if family.momenta is None:
        # Templates do not say what their symbols mean, so each is taken for a scale.
        yield from (field.symbol(symbol) for symbol in field.symbols if symbol != topology.dimension.symbol)
        return
    yield from _gram_determinant(family.momenta.gram)
    tops: list[int] = []
    for lines in sorted(sectors, key=int.bit_count, reverse=True):
        if not any(lines & top == lines for top in tops):
            tops.append(lines)
            for polynomial in symanzik(family, lines):
                first: dict[Rational, list[Exponents]] = {}
                for powers, value in polynomial.items():
                    first.setdefault(value, []).append(powers)
                yield from (
                    value
                    for value, some in first.items()
                    if not all(_is_inner(one, polynomial) for one in some)
                )


def _is_inner(powers: Exponents, others: Iterable[Exponents]) -> bool:
    """Tell whether a monomial lies midway between two others. The Newton polytope then does not need it."""
    lines = [k for k, power in enumerate(powers) if power]

    def moved(source: int, goal: int) -> Exponents:
        return tuple(power - (k == source) + (k == goal) for k, power in enumerate(powers))

    return any(moved(i, j) in others and moved(j, i) in others for i, j in combinations(lines, 2))


def _gram_determinant(gram: Sequence[Sequence[Rational]]) -> Iterator[Rational]:
    """Yield the determinant; or where that is zero throughout, the common factor of the largest minors."""

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Rational:
        total = gram[0][0].field.number(not rows)
        for k, column in enumerate(columns):
            if entry := gram[rows[0]][column]:
                total += (-1) ** k * entry * minor(rows[1:], columns[:k] + columns[k + 1 :])
        return total

    for rank in range(len(gram), 0, -1):
        minors = [value for some in combinations(range(len(gram)), rank) if (value := minor(some, some))]
        if minors:
            yield Rational.of(reduce(fmpz_mpoly.gcd, (value.numerator for value in minors)))
            return
