"""Multivariate partial fractions: the order of the denominators, and the way from an expanded quotient.

kernel/apart/decomposition.hpp has the method. It works modulo primes, and a text is accepted when it has
the value of the quotient at a random point, modulo a prime that had no part in it.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from flint import fmpz
from numpy.typing import NDArray

from air import kernel
from air.algebra.factored_text import denominator_factors
from air.algebra.random_points import RandomPoints
from air.algebra.rational import DIMENSION
from air.errors import AirError

_MOST_TRIES = 8
_MIXED, _KINEMATIC, _IN_DIMENSION = range(3)


class Alphabet:
    """The factors of some denominators, in the order in which their poles are taken off.

    Those that mix the dimension with the kinematics come first, and those in the dimension alone last.
    Otherwise factors of a higher degree come first, then those of more terms, and then the text decides.
    """

    def __init__(self, symbols: Sequence[str], factors: Iterable[str], dimension: str = DIMENSION) -> None:
        self.symbols = symbols
        self.factors = sorted(set(factors), key=lambda factor: _rank(factor, dimension))
        self.places = {factor: k for k, factor in enumerate(self.factors)}
        place = symbols.index(dimension) if dimension in symbols else None
        kinds = [_rank(factor, dimension)[0] for factor in self.factors]
        degrees = [-_rank(factor, dimension)[1] for factor in self.factors]
        self.borders = kinds.count(_MIXED), len(kinds) - kinds.count(_IN_DIMENSION)
        """Where the factors in the kinematics alone begin and end."""
        self.native = kernel.Alphabet(symbols, place, self.factors, degrees, self.borders)


@lru_cache(maxsize=4096)
def _rank(factor: str, dimension: str) -> tuple[int, int, int, str]:
    terms = [re.findall(r"([^\W\d]\w*)(?:\^(\d+))?", term) for term in re.split("[-+]", factor)]
    degree = max(sum(int(power or 1) for _, power in term) for term in terms)
    names = {name for term in terms for name, _ in term}
    kind = _KINEMATIC if dimension not in names else _MIXED if len(names) > 1 else _IN_DIMENSION
    return kind, -degree, -len(terms), factor


class Images:
    """The partial fractions of numbered coefficients modulo more and more primes."""

    def __init__(
        self, alphabet: Alphabet, prime: int, point: Sequence[int], values: NDArray[np.uint64], threads: int
    ) -> None:
        """A text must have its coefficient's value at the point, modulo this prime."""
        self._alphabet, self._prime, self._values, self._threads = alphabet, prime, values, threads
        self._check = kernel.TextEvaluator(alphabet.symbols, point, prime)
        self.primes: list[int] = []
        self.open: dict[int, list[NDArray[np.uint64]]] = {}

    def add(self, prime: int, images: Mapping[int, NDArray[np.uint64]]) -> None:
        """Take the images modulo one more prime, and give up the coefficients that have none."""
        self.open = {k: [*(self.open[k] if self.primes else ()), image] for k, image in images.items()}
        self.primes.append(prime)

    def texts(self) -> dict[int, bytes]:
        """Return the texts that hold, and close their coefficients."""
        members, together = list(self.open), [image for own in self.open.values() for image in own]
        remainders = kernel.Remainders(self.primes, self._prime)
        spelled = self._alphabet.native.spell(
            remainders, together, self._check, self._values[members], self._threads
        )
        found = {k: text for k, text in zip(members, spelled, strict=True) if text}
        self.open = {k: own for k, own in self.open.items() if k not in found}
        return found


def apart_texts(
    quotients: Sequence[str], symbols: Sequence[str], threads: int = 1, dimension: str = DIMENSION
) -> list[str]:
    """Return the partial fractions of quotients that are in the canonical text of algebra/printing.py."""
    texts = list(quotients)
    members = [k for k, text in enumerate(texts) if "/" in text]
    for _ in range(_MOST_TRIES):
        try:
            with suppress(kernel.UnluckyError):
                found = _split([texts[k] for k in members], symbols, threads, dimension)
                break
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; fix some of the symbols") from None
    else:
        raise AirError("a coefficient has a pole at every point tried")
    for k, text in zip(members, found, strict=True):
        texts[k] = text
    return texts


def _split(quotients: Sequence[str], symbols: Sequence[str], threads: int, dimension: str) -> list[str]:
    tops, contents, denominators = [], [], []
    for text in quotients:
        top, _, bottom = text.partition("/")
        content, powers = denominator_factors(bottom)
        tops.append(top.strip("()"))
        contents.append(fmpz(content))
        denominators.append(powers)
    alphabet = Alphabet(symbols, (factor for powers in denominators for factor in powers), dimension)
    orders = np.zeros((len(tops), len(alphabet.factors)), dtype=np.int32)
    for row, powers in zip(orders, denominators, strict=True):
        row[[alphabet.places[factor] for factor in powers]] = list(powers.values())

    rng = RandomPoints()
    point = rng.point(len(symbols), last := rng.prime(kernel.MAX_LANE_PRIME))
    check = kernel.TextEvaluator(symbols, point, last)
    values = np.array([check.evaluate(text.encode()) for text in quotients], dtype=np.uint64)
    images, texts = Images(alphabet, last, point, values, threads), dict[int, bytes]()
    while members := [k for k in range(len(tops)) if k not in texts]:
        # Long integers take many primes, and trying to lift them after each would cost their cube.
        for _ in range(1 + len(images.primes) // 4):
            prime = rng.prime(kernel.MAX_LANE_PRIME)
            if not all(residues := [int(contents[k] % prime) for k in members]):
                raise kernel.UnluckyError
            scales = np.array([pow(residue, -1, prime) for residue in residues], dtype=np.uint64)
            splitter = kernel.Splitter(alphabet.native, prime)
            split = splitter.split_texts([tops[k] for k in members], scales, orders[members], threads)
            images.add(prime, dict(zip(members, split, strict=True)))
        texts |= images.texts()
    return [texts[k].decode() for k in range(len(tops))]
