"""The denominator of every output, as powers of a few irreducible factors that all of them share.

One generic line shows each denominator as a polynomial in one variable. The known factors are divided out of
these; of the outputs that still have a rest, the simplest is the witness from which more factors are found.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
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
# The numerators stay through all passes, so they get only one part in so many of the memory.
_SHARE_OF_NUMERATORS = 16
# A residue passes for a fraction by chance about once in a thirtieth of so many tries. With one symbol that
# costs an attempt. With more the degrees would not be found, so it must be far rarer.
_SLACK_ON_AXIS, _SLACK = 1 << 28, 1 << 38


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

    def binomial(
        self, factor: Sequence[int], symbols: Sequence[fmpz_mpoly], dimensions: Sequence[int]
    ) -> fmpz_mpoly | None:
        """Return the polynomial of a factor on the line, if it is as short as `2*d-7` or `s+t`.

        At the zero of such a one, a symbol or the ratio of two is a short fraction.
        """
        if len(factor) > 2:
            return None
        zero = [(origin - factor[0] * slope) % self.prime for origin, slope in zip(*self._line, strict=True)]
        terms = zip([*symbols, symbols[0] ** 0], [*zero, 1], [*dimensions, 0], strict=True)
        for (x, top, own), (y, bottom, other) in combinations(terms, 2):
            ratio = top * pow(bottom, -1, self.prime) % self.prime if bottom and own == other else 0
            if ratio and (short := fraction_of(ratio, self.prime, _SLACK if symbols[1:] else _SLACK_ON_AXIS)):
                return short.denominator * x - short.numerator * y
        return None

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
    witnesses = []
    for witness, on_line in line.witnesses(functions.threads):
        short = [line.binomial(one, factors[:count], dimensions) for one in on_line]
        for one, factor in zip(on_line, short, strict=True):
            if factor is not None:
                factors.append(factor)
                columns.append(line.rests.divide(one, functions.threads))
        witnesses += [witness] * any(factor is None for factor in short)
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
