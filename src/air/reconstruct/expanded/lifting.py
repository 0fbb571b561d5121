"""From the numerators modulo some primes to the coefficients' text."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.algebra.random_points import RandomPoints
from air.reconstruct.expanded.contents import Contents
from air.reconstruct.expanded.degree_bounds import DegreeBounds
from air.reconstruct.expanded.interpolation import Ansatz, Finisher
from air.sample.sampler import Functions, Numbers, Residues, run_indices

_TERMS_PER_LIFT = 1 << 22
_BYTES_PER_MEMBER = 160


class Check(NamedTuple):
    """The members' numerators at a point off the grid. There are no values if a round needs none."""

    prime: int
    point: list[int]
    values: Residues


def bytes_per_term(primes: int) -> int:
    """Return the bytes of a sample, and of a residue for each prime, of which some are copied."""
    return 8 + 12 * max(primes, 1)


def text_per_term(primes: int) -> int:
    """Return the length of a monomial, and of 15 digits for each prime."""
    return 20 + 15 * primes


# The text exists twice for a moment, beside the residues and the exponents.
BYTES_TO_EXPAND = 6 * text_per_term(2)


class Lifting(ABC):
    """Collects the images of one pass's members, prime after prime. Its length is the number of primes."""

    def __init__(self, symbols: Sequence[str], degree_bounds: DegreeBounds, threads: int) -> None:
        self.symbols, self.degree_bounds, self.threads = symbols, degree_bounds, threads
        self.clear()

    def clear(self) -> None:
        self.primes: list[int] = []

    def __len__(self) -> int:
        return len(self.primes)

    def memory(self, sizes: NDArray[np.int64], primes: int) -> NDArray[np.int64]:
        """Return the most bytes that each member of so many terms takes in a pass of so many primes."""
        return sizes * bytes_per_term(primes) + _BYTES_PER_MEMBER

    def needs_check(self) -> bool:
        """Return whether the next round must be compared with values off its grid."""
        return True

    def known_rounds(self, members: Numbers) -> list[tuple[Check, Residues]]:
        """Return what to `add` next in the place of new rounds, since it is known without a sample."""
        return []

    def most_rounds(self) -> int:
        """Return how many rounds may be done before the next try at the texts."""
        return 1

    def finisher(
        self, members: Numbers, functions: Functions, check: Check, rng: RandomPoints
    ) -> Finisher | None:
        """Return what the next round does with its numerators, where it has interpolated them."""
        return None

    def next_ansatz(self, members: Numbers, ansatz: Ansatz, check: Check) -> Ansatz:
        """Return what the round of this check has to sample, now that the earlier primes are known."""
        return ansatz

    @abstractmethod
    def add(self, ansatz: Ansatz, check: Check, found: Residues) -> NDArray[np.bool_]:
        """Take the result of the round of this check, and return which members fit their ansatz."""

    @abstractmethod
    def keep(self, kept: Numbers, sizes: NDArray[np.int64]) -> None:
        """Forget all members but those at these positions, which have so many terms."""

    @abstractmethod
    def texts(
        self, members: Numbers, ansatz: Ansatz, functions: Functions, check: Check, memory: int
    ) -> Iterator[tuple[int, bytes]]:
        """Yield the position and the text of each member that holds modulo the check's prime."""


def runs(sizes: NDArray[np.int64], terms: int) -> list[Numbers]:
    """Cut the members of these sizes into runs of about so many terms."""
    ends = np.flatnonzero(np.diff(np.cumsum(sizes) // terms)) + 1
    return np.split(np.arange(len(sizes)), ends)


class _Image(NamedTuple):
    residues: Residues
    offsets: NDArray[np.int64]
    """For each member that is still open."""

    def narrowed(self, kept: Numbers, sizes: NDArray[np.int64]) -> "_Image":
        """Free the residues of what is done by copying the rest, which pays once that is most of them."""
        offsets = self.offsets[kept]
        if 2 * sizes.sum() > len(self.residues) or not len(kept):
            return _Image(self.residues, offsets)
        borders = np.stack([offsets, offsets + sizes], axis=1).ravel()
        runs = np.diff(borders, prepend=0, append=len(self.residues))
        is_kept = np.repeat(np.arange(len(runs)) % 2 == 1, runs)
        return _Image(self.residues[is_kept], np.cumsum(sizes) - sizes)


class ExpandedLifting(Lifting):
    """Gives an expanded numerator over a factored denominator."""

    def __init__(
        self, symbols: Sequence[str], masters: NDArray[np.uint32], degree_bounds: DegreeBounds, threads: int
    ) -> None:
        """`masters` has for each output the number of a master of which it is a coefficient."""
        super().__init__(symbols, degree_bounds, threads)
        self._masters, self._last = masters, kernel.LastContents()
        self._spelling = degree_bounds.denominators.spelling(symbols, degree_bounds.divisors.tolist())

    def clear(self) -> None:
        super().clear()
        self._images: list[_Image] = []
        self._contents, self._checked = Contents(), 1

    def needs_check(self) -> bool:
        """Return whether a check is due. It takes a replay, and only stops those with wrong bounds."""
        return len(self) >= 4 * self._checked

    def known_rounds(self, members: Numbers) -> list[tuple[Check, Residues]]:
        bounds = self.degree_bounds
        if len(self) or not len(bounds.image):
            return []
        sizes = bounds.bounds[:, 0].astype(np.intp) + 1
        terms = bounds.image[run_indices((np.cumsum(sizes) - sizes)[members], sizes[members])]
        return [(Check(int(bounds.prime), [], terms[:0]), terms)]

    def most_rounds(self) -> int:
        """Return so many that a quarter of the primes is wasted at most."""
        return len(self) // 4 + 1

    def add(self, ansatz: Ansatz, check: Check, found: Residues) -> NDArray[np.bool_]:
        self.primes.append(check.prime)
        self._images.append(_Image(found, np.cumsum(ansatz.sizes) - ansatz.sizes))
        if not len(check.values):
            return np.ones(len(ansatz.sizes), dtype=bool)
        self._checked = len(self)
        return np.asarray(found[-len(check.values) :] == check.values)

    def keep(self, kept: Numbers, sizes: NDArray[np.int64]) -> None:
        for k in range(len(self)):
            self._images[k] = self._images[k].narrowed(kept, sizes)

    def texts(
        self, members: Numbers, ansatz: Ansatz, functions: Functions, check: Check, memory: int
    ) -> Iterator[tuple[int, bytes]]:
        degree_bounds, images = self.degree_bounds, self._images
        remainders = kernel.Remainders(self.primes, check.prime)
        source, numbers = ansatz.term_source(check.prime, check.point)
        sizes = ansatz.sizes
        self._contents.update(
            members,
            lambda k: [image.residues[image.offsets[k] : image.offsets[k] + sizes[k]] for image in images],
            self.primes,
            len(ansatz.exponents) * functions.length // self.threads,
        )
        # The text exists twice for a moment, and takes the place of the samples, which are gone by now.
        terms = min(_TERMS_PER_LIFT // len(self), memory // (12 * text_per_term(len(self)))) + 1
        for some in runs(ansatz.sizes, terms):
            functions.progress.stage("lifting")
            outputs = members[some]
            numerators = (
                numbers[some],
                degree_bounds.denominators.rows[outputs].astype(np.uint32),
                self._masters[outputs],
                degree_bounds.shifts[outputs],
                np.maximum(degree_bounds.denominators.monomials[outputs], 0),
                [image.residues for image in images],
                np.stack([image.offsets[some] for image in images], axis=1).astype(np.uint64),
                check.values[some],
                self._contents.for_kernel(outputs),
            )
            texts = kernel.lift(source, remainders, numerators, self._spelling, self._last, self.threads)
            yield from compress(zip(some.tolist(), texts, strict=True), texts)
