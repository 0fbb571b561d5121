"""The denominator of every output, as powers of a few irreducible factors that all of them share.

One generic line shows each denominator as a polynomial in one variable. The known factors are divided out of
these; of the outputs that still have a rest, the simplest is the witness from which more factors are found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpz_mpoly, nmod_poly
from numpy.typing import NDArray

from air import kernel
from air.algebra.printing import factor_order, factor_text
from air.algebra.random_points import RandomPoints
from air.reconstruct.expanded.factors import find_factors, fraction_of
from air.reconstruct.expanded.lines import scan
from air.sample.sampler import Clearing, Exponents, Functions, Numbers, Residues, distinct_rows

_FIRST_NODES = 32


@dataclass(frozen=True)
class Denominators:
    """Output k has `factors` to the powers exponents[rows[k]], and the symbols to the powers monomials[k]."""

    factors: tuple[fmpz_mpoly, ...]
    exponents: Exponents
    rows: Numbers
    monomials: Exponents

    def clearing(self, functions: Functions) -> Clearing:
        return Clearing.of(functions.field, self.factors, self.exponents, self.rows, self.monomials)

    def spelling(self, symbols: Sequence[str], divisors: Sequence[int]) -> kernel.Spelling:
        texts = [factor_text(factor) for factor in self.factors]
        products = [
            [
                text if power == 1 else f"{text}^{power}"
                for text, power in zip(texts, row, strict=True)
                if power
            ]
            for row in self.exponents.tolist()
        ]
        return kernel.Spelling(symbols, divisors, [("*".join(items), len(items)) for items in products])


class Slice:
    """All outputs on one generic line. `used` is about twice the total degree of each.

    With one symbol the line is its axis, so `powers` are those of the numerators, as a scan would find them.
    """

    def __init__(self, functions: Functions, rng: RandomPoints, memory: int) -> None:
        self.prime = prime = rng.prime(kernel.MAX_LANE_PRIME)
        count = len(functions.field.symbols)
        self._line = (rng.point(count, prime), rng.point(count, prime)) if count > 1 else ([0], [1])
        self.rests = kernel.Denominators(prime)
        self.used = np.zeros(len(functions), dtype=np.uint32)
        self.numbers = np.zeros(len(functions), dtype=np.intp)
        self.powers = np.zeros((len(functions), 3), dtype=np.int32)

        def judge(outputs: Numbers, nodes: Residues, values: Residues) -> NDArray[np.bool_]:
            self.used[outputs], self.numbers[outputs], powers = self.rests.fit(
                nodes, values, functions.threads
            )
            self.powers[outputs] = powers.reshape(-1, 3)
            return self.used[outputs] > 0

        scan(functions, prime, self._line, _FIRST_NODES, judge, rng, memory)

    def witnesses(self, threads: int) -> Iterator[tuple[int, list[list[int]]]]:
        """Yield the simplest output that has a rest, then the simplest with a further factor, and so on.

        With each come its new factors on the line.
        """
        rests, by_cost = kernel.Denominators(self.rests), np.argsort(self.used, kind="stable")
        while len(by_cost := by_cost[rests.degrees()[self.numbers[by_cost]] > 0]):
            rest = nmod_poly(rests.polynomial(self.numbers[by_cost[0]]).tolist(), self.prime)
            factors = [list(map(int, factor.coeffs())) for factor, _ in rest.factor()[1]]
            for factor in factors:
                rests.divide(factor, threads)
            yield int(by_cost[0]), factors

    def short_roots(self, threads: int) -> list[Fraction]:
        """Return the poles that are fractions so short that the one prime shows them."""
        linear = (one for _, factors in self.witnesses(threads) for one in factors if len(one) == 2)
        return [-root for constant, _ in linear if (root := fraction_of(constant, self.prime))]

    def restrict(self, factor: fmpz_mpoly) -> list[int]:
        """Return the factor on the line, made monic."""
        variables = [nmod_poly(list(pair), self.prime) for pair in zip(*self._line, strict=True)]
        total = nmod_poly([], self.prime)
        for powers, coefficient in factor.terms():
            term = nmod_poly([int(coefficient % self.prime)], self.prime)
            for variable, power in zip(variables, powers, strict=True):
                term *= variable ** int(power)
            total += term
        if total.degree() != factor.total_degree():
            raise kernel.UnluckyError
        return [int(coefficient) for coefficient in (total / total.leading_coefficient()).coeffs()]


def find_denominators(
    functions: Functions, line: Slice, dimensions: Sequence[int], rng: RandomPoints
) -> Denominators:
    """Find the denominator of each output.

    `dimensions` are weights under which the outputs are homogeneous, or all zero.
    """
    field, count = functions.field, len(functions.field.symbols)
    factors = list(field.ring.gens())
    columns = [line.rests.divide(line.restrict(factor), functions.threads) for factor in factors]
    for root in line.short_roots(functions.threads) if count == 1 else ():
        factors.append(root.denominator * factors[0] - root.numerator)
        columns.append(line.rests.divide(line.restrict(factors[-1]), functions.threads))
    witnesses = [witness for witness, _ in line.witnesses(functions.threads)]
    together = functions.pruned(np.array(witnesses)) if witnesses else functions
    for place, witness in enumerate(witnesses):
        number = line.numbers[witness]
        known = np.array([[column[number] for column in columns]], dtype=np.int32)
        clearing = Clearing.of(
            field, factors[count:], known[:, count:], np.zeros(1, dtype=np.intp), known[:, :count]
        )
        cleared = together.pruned(np.array([place])).cleared(clearing)
        for factor in find_factors(cleared, int(line.used[witness]), dimensions, line.prime, rng):
            factors.append(factor)
            columns.append(line.rests.divide(line.restrict(factor), functions.threads))
        if line.rests.degrees()[number] > 0:
            raise kernel.UnluckyError
    if line.rests.degrees()[line.numbers].any():
        raise kernel.UnluckyError

    order = sorted(range(count, len(factors)), key=lambda k: factor_order(factors[k]))
    powers = np.stack(columns, axis=1)
    exponents, rows = distinct_rows(powers[:, order])
    return Denominators(
        tuple(factors[k] for k in order), exponents, rows[line.numbers], powers[line.numbers, :count]
    )
