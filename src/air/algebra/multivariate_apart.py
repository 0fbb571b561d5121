"""Multivariate partial fractions from an expanded quotient.

kernel/apart/decomposition.hpp has the method. It works modulo primes, and a text is accepted when it has
the value of the quotient at a random point, modulo a prime that had no part in it.
"""

from collections.abc import Sequence
from contextlib import suppress

from air import kernel
from air.algebra.random_points import RandomPoints
from air.algebra.rational import DIMENSION
from air.errors import AirError

_MOST_TRIES = 8


def apart_texts(
    quotients: Sequence[str], symbols: Sequence[str], threads: int = 1, dimension: str = DIMENSION
) -> list[str]:
    """Return the partial fractions of quotients that are in the canonical text of algebra/printing.py."""
    for _ in range(_MOST_TRIES):
        try:
            with suppress(kernel.UnluckyError):
                return _split(quotients, symbols, threads, dimension)
        except kernel.TooLargeError as error:
            raise AirError(f"{error}; fix some of the symbols") from None
    raise AirError("a coefficient has a pole at every point tried")


def _split(quotients: Sequence[str], symbols: Sequence[str], threads: int, dimension: str) -> list[str]:
    texts, rng, primes = list(quotients), RandomPoints(), list[int]()
    images = {k: list[bytes]() for k, text in enumerate(texts) if "/" in text}
    denominators = {texts[k].partition("/")[2] for k in images}
    factors = {factor for below in denominators for factor in kernel.denominator_factors(f"1/{below}")}
    alphabet, last = kernel.Alphabet(symbols, dimension, list(factors)), rng.prime(kernel.MAX_LANE_PRIME)
    check = kernel.TextEvaluator(symbols, rng.point(len(symbols), last), last)
    values = {k: check.evaluate(texts[k]) for k in images}
    while members := list(images):
        # Long integers take many primes, and trying to lift them after each would cost their cube.
        for _ in range(1 + len(primes) // 4):
            primes.append(rng.prime(kernel.MAX_LANE_PRIME))
            split = kernel.Splitter(alphabet, primes[-1]).split_texts([texts[k] for k in members], threads)
            for k, image in zip(members, split, strict=True):
                images[k].append(image)
        remainders, expected = kernel.Remainders(primes, last), [values[k] for k in members]
        spelled = alphabet.spell(remainders, list(images.values()), check, expected, threads)
        for k, text in zip(members, spelled, strict=True):
            if text:
                texts[k] = text.decode()
                del images[k]
    return texts
