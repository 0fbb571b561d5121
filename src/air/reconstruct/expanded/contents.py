"""The integer under a numerator, found from several of its terms together.

At fixed kinematics the terms are long fractions a/b with much the same b. One of them alone needs primes for
the digits of both a and b. Several share the cost of b: their numerators and it are a short vector of a
lattice. Each prime costs a whole round of samples, so on a long tape that repays the lattice reduction.
"""

from collections.abc import Callable, Sequence
from math import gcd, prod
from operator import mul
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpz_mat

from air.reconstruct.costs import is_lattice_cheaper
from air.sample.sampler import Numbers, Residues

Images: TypeAlias = Callable[[int], Sequence[Residues]]
"""For the position of a member, the residues of its terms modulo each prime."""

_TERMS, _LEAST_PRIMES = 4, 4
# A vector must be this much shorter than that of a random lattice.
_SLACK_BITS = 6


class Content(NamedTuple):
    """The terms at `places`, times `value`, are `numerators`. No factor is common to all these numbers."""

    value: int
    places: Numbers
    numerators: list[int]

    def holds(self, residues: Residues, prime: int) -> bool:
        pairs = zip(residues[self.places].tolist(), self.numerators, strict=True)
        return not any((self.value * residue - numerator) % prime for residue, numerator in pairs)


class Contents:
    """Holds the contents that are known of the open members of one pass."""

    def __init__(self) -> None:
        self._known: dict[int, Content] = {}
        self._hardest = -1

    def update(self, members: Numbers, images: Images, primes: Sequence[int], round_steps: int) -> None:
        """Take in the last prime. `round_steps` are the multiply-adds that another would cost.

        A round is saved only if all members are finished without it, so the search ends at the first failure.
        """
        positions = {member: k for k, member in enumerate(members.tolist())} if self._known else {}
        self._known = {
            member: content
            for member, content in self._known.items()
            if member in positions and content.holds(images(positions[member])[-1], primes[-1])
        }
        waiting = len(members) - len(self._known)
        if len(primes) < _LEAST_PRIMES or not is_lattice_cheaper(waiting, round_steps):
            return
        modulus = prod(primes)
        units = [(rest := modulus // prime) * pow(rest, -1, prime) for prime in primes]
        for position in np.argsort(members != self._hardest, kind="stable").tolist():
            if (member := int(members[position])) in self._known:
                continue
            if not (content := _find(images(position), units, modulus)):
                self._hardest = member
                return
            self._known[member] = content

    def for_kernel(self, members: Numbers) -> dict[int, tuple[int, list[int]]]:
        """Return for the position of each known content the bits of its longest numerator, and its words."""
        found = {}
        for position, member in enumerate(members.tolist() if self._known else ()):
            if content := self._known.get(member):
                words = [content.value >> k & (1 << 64) - 1 for k in range(0, content.value.bit_length(), 64)]
                found[position] = max(map(int.bit_length, content.numerators), default=0), words
        return found


def _find(images: Sequence[Residues], units: Sequence[int], modulus: int) -> Content | None:
    """Find a content by lattice reduction. `units` are the factors of the Chinese remainder theorem."""
    places = np.flatnonzero(images[-1])
    if len(places) > _TERMS:  # the outer terms are the shortest
        places = np.concatenate([places[: _TERMS // 2], places[-_TERMS // 2 :]])
    if (count := len(places)) < 2:
        return Content(1, places[:0], [])
    rows = np.stack([image[places] for image in images], axis=1).tolist()
    first = [1, *(sum(map(mul, row, units)) % modulus for row in rows)]
    others = [[modulus * (j == k) for j in range(-1, count)] for k in range(count)]
    short = list(map(int, fmpz_mat([first, *others]).lll().tolist()[0]))
    longest = max(map(int.bit_length, short))
    if (
        not short[0]
        or gcd(*short) > 1
        or (longest + _SLACK_BITS) * (count + 1) > count * modulus.bit_length()
    ):
        return None
    value, *numerators = short if short[0] > 0 else [-number for number in short]
    return Content(value, places, numerators)
