"""The denominator of every output, as powers of a few irreducible factors that all of them share.

One generic line shows each denominator as a polynomial in one variable. The known factors are divided out of
these; of the outputs that still have a rest, the simplest is the witness from which more factors are found.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpz_mpoly, nmod_poly
from numpy.typing import NDArray

from air import kernel
from air.algebra.printing import factor_order, factor_text
from air.algebra.random_points import RandomPoints
from air.reconstruct.expanded.factors import find_factors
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
    """All outputs on one generic line. `used` is about twice the total degree of each."""

    def __init__(self, functions: Functions, rng: RandomPoints, memory: int) -> None:
        self.prime = prime = rng.prime(kernel.MAX_LANE_PRIME)
        self._line = origin, direction = tuple(
            rng.point(len(functions.field.symbols), prime) for _ in range(2)
        )
        self.rests = kernel.Denominators(prime)
        self.used = np.zeros(len(functions), dtype=np.uint32)
        self.numbers = np.zeros(len(functions), dtype=np.intp)

        def judge(outputs: Numbers, nodes: Residues, values: Residues) -> NDArray[np.bool_]:
            self.used[outputs], self.numbers[outputs] = self.rests.fit(nodes, values, functions.threads)
            return self.used[outputs] > 0

        scan(functions, prime, (origin, direction), _FIRST_NODES, judge, rng, memory)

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
    by_cost = np.argsort(line.used, kind="stable")
    while len(by_cost := by_cost[line.rests.degrees()[line.numbers[by_cost]] > 0]):
        witness, number = by_cost[:1], line.numbers[by_cost[0]]
        known = np.array([[column[number] for column in columns]], dtype=np.int32)
        clearing = Clearing.of(
            field, factors[count:], known[:, count:], np.zeros(1, dtype=np.intp), known[:, :count]
        )
        cleared = functions.pruned(witness).cleared(clearing)
        for factor in find_factors(cleared, int(line.used[witness[0]]), dimensions, line.prime, rng):
            factors.append(factor)
            columns.append(line.rests.divide(line.restrict(factor), functions.threads))
        if line.rests.degrees()[number] > 0:
            raise kernel.UnluckyError

    order = sorted(range(count, len(factors)), key=lambda k: factor_order(factors[k]))
    powers = np.stack(columns, axis=1)
    exponents, rows = distinct_rows(powers[:, order])
    return Denominators(
        tuple(factors[k] for k in order), exponents, rows[line.numbers], powers[line.numbers, :count]
    )
