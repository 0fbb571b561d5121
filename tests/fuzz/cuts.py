"""Random families with cuts, bounded or not, and integrals of them that are positive and converge.

That they converge is shown by counting powers of the light-cone components k*n, k*m, l*n and l*m, with no
part of AIR. Such an integral may be refused, but is never 0, and no order of the lines changes its result.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

DIMENSIONS = np.arange(4.25, 12, 0.5)
LIGHT_CONE = {"external_momenta": ["n", "m"], "kinematics": {"n^2": "0", "m^2": "0", "n*m": "2"}}
WITH_VELOCITY = {"external_momenta": ["n", "v"], "kinematics": {"n^2": "0", "v^2": "1", "n*v": "1"}}


class Line(NamedTuple):
    """On the cuts it is a sum of `terms` with positive factors, each a product of some components."""

    text: str
    terms: list
    is_collinear: bool = False
    """Whether it is 2*k*l, which is at least its terms times sin(angle/2)^2 in the transverse plane."""


class CutFamily:
    """One or two particles on their shells, with some of their components measured."""

    def __init__(self, random):
        self.random = random
        self.loops = ["k", "l"][: random.choice([1, 2, 2, 2])]
        self.components = [(loop, leg) for loop in self.loops for leg in "nm"]
        self.is_decay = random.random() < 0.12
        self.masses = {loop: "-m2" * (not self.is_decay and random.random() < 0.3) for loop in self.loops}
        self.in_squares = random.choice([0, 0, 0.5, 1])
        self.cuts = [f"{loop}^2{mass}" for loop, mass in self.masses.items()]
        self.measured, left = [], random.sample(range(len(self.components)), len(self.components))
        if self.is_decay:
            self.cuts.append(f"(n+m-{'-'.join(self.loops)})^2")
        count = 0 if self.is_decay else random.choice([0, 1, 2, 2][: 2 * len(self.loops)])
        for value in ["a", "7/3"][:count]:
            size = random.choice([1, 1, 1, 2, len(left)])
            if some := left[:size]:
                self.measured.append(some)
                self.cuts.append(f"{self._sum(some)}-{value}")
            left = left[size:]
        self.lines = [self._line() for _ in range(random.choice([1, 2, 3][: len(self.loops) + 1]))]
        if len(self.loops) == 2 and random.random() < 0.7:
            self.lines[0] = self._pair()
        self.has_velocity = random.random() < 0.3

    def _sum(self, some):
        """Return twice the sum of some components, as a linear line or as the square that it is on shell."""
        parts = [self.components[k] for k in some]
        (loop, _), legs = parts[0], "+".join(leg for _, leg in parts)
        if all(other == loop for other, _ in parts) and self.random.random() < self.in_squares:
            return f"({loop}+{legs})^2{self.masses[loop]}" + "-4" * (len(parts) > 1)
        return "+".join(f"2*{loop}*{leg}" for loop, leg in parts)

    def _line(self):
        some = self.random.sample(range(len(self.components)), self.random.choice([1, 1, 2]))
        has_energy = self.random.random() < 0.4
        return Line(self._sum(some) + "+w" * has_energy, [[k] for k in some] + [[]] * has_energy)

    def _pair(self):
        """Return the square of k + l, or of that plus a leg, less the masses."""
        leg, rest = self.random.choice([("", ""), ("", ""), ("", "+w"), ("+n", ""), ("+m", "")])
        more = {"": [], "+n": [[0], [2]], "+m": [[1], [3]]}[leg] + [[]] * bool(rest)
        return Line(f"(k+l{leg})^2{''.join(self.masses.values())}{rest}", [[0, 3], [1, 2], *more], True)

    def keys_and_lines(self):
        """Return the keys of the topology, and its propagators with the cuts first."""
        texts = [*self.cuts, *(line.text for line in self.lines)]
        if self.has_velocity:
            texts = [text.replace("m2", "M").replace("m", "(2*v-n)") for text in texts]
        kinematics = WITH_VELOCITY if self.has_velocity else LIGHT_CONE
        return {"name": "A", "loop_momenta": self.loops, **kinematics}, texts

    def convergent(self):
        """Return the powers of the uncut lines, up to 3, with which the integral converges in some dimension.

        The measure of a particle is d(k*n) d(k*m) kT^(d-4), and kT^2 is at most the product of the two. In a
        region each component scales as a power of a large number, and the integral must fall off in them all.
        """
        powers = sorted(product(range(4), repeat=len(self.lines)), key=sum)
        if self.is_decay:
            return powers
        regions = np.array([one for one in product(range(-3, 4), repeat=len(self.components)) if any(one)])
        for some in self.measured:
            regions = regions[regions[:, some].max(axis=1) == 0]
        for k, mass in enumerate(self.masses.values()):
            regions = regions[regions[:, 2 * k] + regions[:, 2 * k + 1] >= 0] if mass else regions
        sizes = np.array(
            [np.max([regions[:, k].sum(axis=1) for k in line.terms], axis=0) for line in self.lines]
        )

        def converges(indices, d):
            angle = sum(
                2 * index for index, line in zip(indices, self.lines, strict=True) if line.is_collinear
            )
            return d - 3 > angle and (regions.sum(axis=1) * (d - 2) / 2 < indices @ sizes).all()

        return [one for one in powers if any(converges(np.array(one), d) for d in DIMENSIONS)]
