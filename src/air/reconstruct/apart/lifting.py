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
        memory: int | None,
    ) -> None:
        """Allow one dense system so much `memory`. Without it the points never lie on lines."""
        super().__init__(poles, degree_bounds, functions.threads)
        self._outlines, self._tape, self._memory = outlines, functions.length, memory
        self._dense = degree_bounds.variables.tolist().index(poles.symbols.index(poles.dimension))
        self._degrees = degree_bounds.bounds[:, self._dense]

    def demands(self, members: Numbers, prime: int = 0) -> Demands:
        earlier, outlines = self.earlier, [self._outlines.get(one, _NO_FRACTIONS) for one in members.tolist()]
        known = [(outline, earlier.of(k)) for k, outline in enumerate(outlines)]
        counts = self.poles.alphabet().demands(earlier.remainders(prime), known, self.threads)
        return Demands(*counts.astype(np.intp).reshape(-1, len(Demands._fields)).T)

    def prefers_lines(self, members: Numbers, demands: Demands) -> bool:
        rows = self._degrees[members] + 1
        return self._memory is not None and demands.prefer_lines(rows, self._tape, self._memory)

    def ansatz(self, members: Numbers, demands: Demands, on_lines: bool) -> PointAnsatz:
        variables = len(self.degree_bounds.variables)
        return PointAnsatz.around(self._degrees[members], demands, on_lines, variables, self._dense)

    def next_ansatz(self, members: Numbers, ansatz: Ansatz, check: Check) -> Ansatz:
        demands = self.demands(members, check.prime)
        return self.ansatz(members, demands, self.prefers_lines(members, demands))

    def finisher(self, members: Numbers, functions: Functions, check: Check, rng: RandomPoints) -> Finisher:
        fitting = Fitting(
            self.poles.narrowed(members),
            [self._outlines[member] for member in members.tolist()],
            np.maximum(-self.degree_bounds.denominators.monomials[members], 0).astype(np.int32),
            self.earlier,
            *_at_random(functions, check.prime, rng),
            functions.device,
        )
        return self._spelling(fitting, functions, rng)


def _at_random(functions: Functions, prime: int, rng: RandomPoints) -> tuple[list[int], Residues]:
    """Return a point, and the whole coefficients there."""
    point = rng.point(len(functions.field.symbols), prime)
    return point, replace(functions, clearing=None).values(prime, np.array([point], np.uint64)).ravel()
