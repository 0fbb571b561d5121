"""The denominator of every output, as powers of a few irreducible factors that all of them share.

One generic line shows each denominator as a polynomial in one variable. The known factors are divided out of
these; of the outputs that still have a rest, the simplest is the witness from which more factors are found.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly, nmod_poly
from numpy.typing import NDArray

from air import kernel
from air.algebra.printing import factor_order, factor_text
from air.algebra.random_points import RandomPoints
from air.reconstruct.expanded.factors import find_factors, fraction_of
from air.reconstruct.expanded.lines import scan
from air.sample.sampler import Clearing, Exponents, Functions, Numbers, Residues, distinct_rows, run_indices

_FIRST_NODES = 32
_SHARE_OF_NUMERATORS = 16


class Denominators(NamedTuple):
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
    It then keeps the numerators themselves, if there is room: they are as good as a round of samples.
    """

    def __init__(self, functions: Functions, rng: RandomPoints, memory: int) -> None:
        self.prime = prime = rng.prime(kernel.MAX_LANE_PRIME)
        count = len(functions.field.symbols)
        self._line = (rng.point(count, prime), rng.point(count, prime)) if count > 1 else ([0], [1])
        self.rests = kernel.Denominators(prime)
        self.used = np.zeros(len(functions), dtype=np.uint32)
        self.numbers = np.zeros(len(functions), dtype=np.intp)
        self.powers = np.zeros((len(functions), 3), dtype=np.int32)

        # Some outputs, with the coefficients of each from its highest power down to its lowest.
        self._numerators: list[tuple[Numbers, Residues]] = []
        self._room = memory // _SHARE_OF_NUMERATORS if count == 1 else -1

        def judge(outputs: Numbers, nodes: Residues, values: Residues) -> NDArray[np.bool_]:
            above = np.empty((len(outputs) * (self._room >= 0), len(nodes) // 2 + 3), dtype=np.uint64)
            self.used[outputs], self.numbers[outputs], powers = self.rests.fit(
                nodes, values, above, functions.threads
            )
            self.powers[outputs] = powers.reshape(-1, 3)
            is_found = self.used[outputs] > 0
            if len(above):
                self._keep(outputs[is_found], above[is_found])
            return is_found

        scan(functions, prime, self._line, _FIRST_NODES, judge, rng, memory)

    def _keep(self, outputs: Numbers, above: Residues) -> None:
        low, high, _ = self.powers[outputs].T[:, :, None]
        falling = np.arange(above.shape[1])[::-1]
        terms = above[:, ::-1][(low <= falling) & (falling <= np.maximum(high, 0))]
        self._room -= terms.nbytes
        self._numerators = [*self._numerators, (outputs, terms)] if self._room >= 0 else []

    def numerators(self, denominators: Denominators, stride: int) -> Residues:
        """Return the terms of each over these denominators, by falling power, if they were kept."""
        if not self._numerators:
            return np.empty(0, dtype=np.uint64)
        outputs, terms = map(np.concatenate, zip(*self._numerators, strict=True))
        spans, starts = np.maximum(self.powers[:, 1] - self.powers[:, 0], 0), np.empty_like(outputs)
        starts[outputs] = np.cumsum(spans[outputs] + 1) - spans[outputs] - 1
        # The fit has made each denominator monic.
        scales = np.ones(len(denominators.exponents), dtype=np.uint64)
        for factor, column in zip(denominators.factors, denominators.exponents.T, strict=True):
            powers = [pow(int(factor.leading_coefficient()), k, self.prime) for k in range(column.max() + 1)]
            scales = kernel.multiply(scales, np.array(powers, dtype=np.uint64)[column], self.prime)
        sizes = spans // stride + 1
        terms = terms[run_indices(starts, sizes, stride)]
        return kernel.multiply(terms, np.repeat(scales[denominators.rows], sizes), self.prime)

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
