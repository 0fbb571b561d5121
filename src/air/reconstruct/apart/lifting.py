"""What the passes of `--form apart` keep from round to round, and how they have each round end."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct.apart.finishing import Outlining, Spelling, unpacked
from air.reconstruct.apart.fitting import Earlier, Fitting, PointAnsatz
from air.reconstruct.apart.splitting import Poles, Splitting
from air.reconstruct.costs import Demands
from air.reconstruct.expanded.degree_bounds import DegreeBounds
from air.reconstruct.expanded.interpolation import Ansatz, Finisher
from air.reconstruct.expanded.lifting import Check, Lifting
from air.sample.sampler import Functions, Numbers, Residues

_NO_FRACTIONS = b"\0"
# A round ends with its samples, its fractions and their text. These are fitted to the peaks of six problems.
_BYTES_PER_TERM, _BYTES_PER_IMAGE, _BYTES_PER_MEMBER = 48, 16, 2000


class SplitLifting(Lifting):
    """Splits the expanded numerators modulo each prime. Only the partial fractions are lifted and printed."""

    def __init__(self, poles: Poles, degree_bounds: DegreeBounds, threads: int) -> None:
        super().__init__(poles.symbols, degree_bounds, threads)
        self.poles = poles

    def clear(self) -> None:
        super().clear()
        self._images: list[list[bytes]] = []
        self._texts: dict[int, bytes] = {}

    def memory(self, sizes: NDArray[np.int64], primes: int) -> NDArray[np.int64]:
        return sizes * (_BYTES_PER_TERM + _BYTES_PER_IMAGE * max(primes, 1)) + _BYTES_PER_MEMBER

    @property
    def earlier(self) -> Earlier:
        return Earlier(tuple(self.primes), tuple(self._images))

    def _splitting(self, members: Numbers, check: Check) -> Splitting:
        bounds = self.degree_bounds
        return Splitting(self.poles.narrowed(members), bounds.shifts[members], bounds.divisors, check.values)

    def _spelling(self, source: Splitting | Fitting, functions: Functions, rng: RandomPoints) -> Spelling:
        prime = rng.prime(kernel.MAX_LANE_PRIME)
        return Spelling(source, self.earlier, prime, *_at_random(functions, prime, rng))

    def finisher(self, members: Numbers, functions: Functions, check: Check, rng: RandomPoints) -> Finisher:
        return self._spelling(self._splitting(members, check), functions, rng)

    def add(self, ansatz: Ansatz, check: Check, found: Residues) -> NDArray[np.bool_]:
        outcomes = list(unpacked(found))
        self.primes.append(check.prime)
        self._images.append([image for _, image in outcomes])
        self._texts = {position: text for position, (text, _) in enumerate(outcomes) if text}
        return np.array(list(map(any, outcomes)))

    def keep(self, kept: Numbers, sizes: NDArray[np.int64]) -> None:
        self._images = [[image[position] for position in kept.tolist()] for image in self._images]

    def texts(
        self, members: Numbers, ansatz: Ansatz, functions: Functions, check: Check, memory: int
    ) -> Iterator[tuple[int, bytes]]:
        functions.progress.stage("lifting")
        while self._texts:
            yield self._texts.popitem()


class OutlineLifting(SplitLifting):
    """Gives outlines, for which one prime is enough. The bounds hold the dimension at one value."""

    def finisher(self, members: Numbers, functions: Functions, check: Check, rng: RandomPoints) -> Finisher:
        return Outlining(self._splitting(members, check))


class FitLifting(SplitLifting):
    """Fits the numbers of known outlines. A further prime has samples only for those that are uncertain."""

    def __init__(
        self,
        poles: Poles,
        degree_bounds: DegreeBounds,
        functions: Functions,
        outlines: Mapping[int, bytes],
        order: kernel.BlockOrder,
        memory: int,
        rng: RandomPoints,
    ) -> None:
        """Allow one dense system so much `memory`. Where blocks pay, they are taken in this `order`."""
        super().__init__(poles, degree_bounds, functions.threads)
        self._outlines, self._functions, self._order, self._memory = outlines, functions, order, memory
        self._dense = degree_bounds.variables.tolist().index(poles.symbols.index(poles.dimension))
        self._prime = rng.prime(kernel.MAX_LANE_PRIME)
        factors = self._common_factors(np.arange(len(functions)), functions, self._prime, rng)
        common = factors.shape[1] - 1 - np.argmax(factors[:, ::-1] != 0, axis=1)
        self._degrees = np.maximum(degree_bounds.bounds[:, self._dense] - common, 0).astype(np.int32)

    def _common_factors(
        self, members: Numbers, functions: Functions, prime: int, rng: RandomPoints
    ) -> Residues:
        bounds, symbols = self.degree_bounds, len(functions.field.symbols)
        nodes = rng.point(int(bounds.bounds[members, self._dense].max()) + 1, prime)
        points = np.repeat(rng.residues(2 * symbols, prime).reshape(2, symbols), len(nodes), axis=0)
        points[:, bounds.variables[self._dense]] = 2 * nodes
        powers = np.array([pow(node, int(bounds.strides[self._dense]), prime) for node in nodes], np.uint64)
        found = kernel.common_factors(prime, powers, functions.values(prime, points), self.threads)
        return found.reshape(len(members), -1)

    def demands(self, members: Numbers, prime: int = 0) -> Demands:
        """Return what the members need of the next prime, in blocks if those are cheaper."""
        earlier, splitter = self.earlier, kernel.Splitter(self.poles.alphabet(), prime or self._prime)
        known = [(outline, earlier.of(k)) for k, outline in enumerate(self._outlines_of(members))]

        def in_order(order: kernel.BlockOrder) -> Demands:
            given = earlier.remainders(prime), known, order, self._memory
            return Demands.of(order, *splitter.demands(*given, self.threads))

        demands, rows = in_order(self._order), self._degrees[members] + 1
        is_kept = demands.is_cheaper(rows, self._functions.pruned(members), self._memory)
        return demands if is_kept else in_order(kernel.BlockOrder.NONE)

    def ansatz(self, members: Numbers, demands: Demands) -> PointAnsatz:
        return PointAnsatz.around(
            self._degrees[members], demands, len(self.degree_bounds.variables), self._dense
        )

    def next_ansatz(self, members: Numbers, ansatz: Ansatz, check: Check) -> Ansatz:
        return self.ansatz(members, self.demands(members, check.prime))

    def _outlines_of(self, members: Numbers) -> list[bytes]:
        return [self._outlines.get(member, _NO_FRACTIONS) for member in members.tolist()]

    def finisher(self, members: Numbers, functions: Functions, check: Check, rng: RandomPoints) -> Finisher:
        fitting = Fitting(
            self.poles.narrowed(members),
            self._outlines_of(members),
            np.maximum(-self.degree_bounds.denominators.monomials[members], 0).astype(np.int32),
            self._common_factors(members, functions, check.prime, rng),
            self.earlier,
            *_at_random(functions, check.prime, rng),
            functions.device,
        )
        return self._spelling(fitting, functions, rng)


def _at_random(functions: Functions, prime: int, rng: RandomPoints) -> tuple[list[int], Residues]:
    """Return a point, and the whole coefficients there."""
    point = rng.point(len(functions.field.symbols), prime)
    return point, replace(functions, clearing=None).values(prime, np.array([point], np.uint64)).ravel()
