"""From a matching of lines to the change of momenta that brings it about, and its proof.

Some lines of each sector serve as its loop momenta. The matching fixes their images up to signs. For each
choice of signs, the other lines say where some of the external momenta must go; an isometry has to take them
there.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product as choices
from typing import NamedTuple

from air.family.lines import Product, Routing, Shape
from air.family.symmetry.energy import Energies
from air.family.symmetry.form import Order
from air.family.symmetry.legs import Isometries, Pairs
from air.family.vectors import Matrix, Vector, determinant, echelon, identity, inverse, product, scaled, times

Matching = Mapping[int, int]
"""The line of the target for each line of the source."""


class Change(NamedTuple):
    """A proven change of momenta from one family to another."""

    matrix: Matrix
    """Row i is what momentum i of the source becomes."""
    images: tuple[Vector, ...]
    """Each propagator of the source, as `Routing.expand` gives it in the target."""
    lines: tuple[int | None, ...]
    """The line that each line becomes, if it becomes a single one, with the same sign of i0."""
    length: int

    def performs(self, matching: Matching) -> bool:
        return list(map(self.lines.__getitem__, matching)) == list(matching.values())


class Frames:
    """A family with some of its lines taken as the loop momenta."""

    def __init__(self, routing: Routing, cuts: int) -> None:
        self.routing = routing
        self.cuts = cuts
        self._rank = cache(lambda lines: len(echelon(row[: routing.loops] for row in self.momenta(lines))))
        self.inverse, self.shape = cache(self._inverse), cache(self._shape)
        self.energies = Energies(routing, cuts)

    def momenta(self, lines: tuple[int, ...]) -> Matrix:
        return tuple(self.routing.lines[k].momentum or (0,) * self.routing.width for k in lines)

    def basis(self, lines: Matching) -> tuple[int, ...] | None:
        chosen: tuple[int, ...] = ()
        for line in lines:
            if self._rank((*chosen, line)) > len(chosen):
                chosen += (line,)
                if len(chosen) == self.routing.loops:
                    return chosen
        return None

    def _inverse(self, basis: tuple[int, ...]) -> Matrix | None:
        """Return the family's momenta in the frame."""
        return inverse(self.momenta(basis) + identity(self.routing.width)[len(basis) :])

    def _shape(self, basis: tuple[int, ...], line: int) -> Shape:
        return self.routing.shape(line, self.inverse(basis) or ())


class Changes:
    """The changes of momenta from one family to another, or to itself. Sectors share those already proven."""

    def __init__(self, source: Frames, target: Frames, legs: Isometries) -> None:
        self.source, self.target, self.legs = source, target, legs
        self._loops = source.routing.loops
        self._signs = [(1, *signs) for signs in choices((1, -1), repeat=self._loops - 1)]
        self._change, self._image = cache(self._built), cache(self._line_image)
        self._proven: dict[Matrix, Change | None] = {}
        self._known: list[Change] = []
        self._taking: dict[tuple[int, int | None], int] = {}
        """For a line and its image, a bit for each of the known changes that does that."""

    def known(self, order: Order, images: Mapping[Order, int]) -> Change | None:
        """Return the shortest change that takes the lines in `order` to one of `images`, which are ranked.

        It looks only among the exchanges of legs that are proven already.
        """
        candidates, first = (1 << len(self._known)) - 1, next(iter(images))
        for line, image in zip(order, first, strict=True):
            places = first if len(images) > 1 else (image,)
            candidates &= sum([self._taking.get((line, place), 0) for place in places])
        found = []
        while candidates:
            number = candidates.bit_length() - 1
            candidates ^= 1 << number
            change = self._known[number]
            if (rank := images.get(tuple([change.lines[k] or 0 for k in order]))) is not None:
                found.append((change.length, rank, number))
        return self._known[min(found)[-1]] if found else None

    def by_exchanges(self, matching: Matching) -> Iterator[Change]:
        """Yield the changes that perform the matching and at most exchange legs."""
        for basis, images, signs, pairs in self._demands(matching):
            for k in self.legs.matching(pairs):
                change = self._change(basis, images, signs, self.legs.exchanges[k])
                if change and change.performs(matching):
                    yield change

    def by_reflections(self, matching: Matching) -> Iterator[Change]:
        """Yield the changes that perform the matching with any isometry. Their images are long."""
        for basis, images, signs, pairs in self._demands(matching):
            isometry = self.legs.extension(pairs)
            change = None if isometry is None else self._change(basis, images, signs, isometry)
            if change and change.performs(matching):
                yield change

    def _demands(self, matching: Matching) -> Iterator[tuple[Order, Order, tuple[int, ...], Pairs]]:
        basis = self.source.basis(matching)
        if basis is None or self.target.inverse(images := tuple(matching[k] for k in basis)) is None:
            return
        shapes = [
            (self.source.shape(basis, line), self.target.shape(images, image))
            for line, image in matching.items()
            if line not in basis
        ]
        if any(old.quadratic.keys() != new.quadratic.keys() for old, new in shapes):
            return
        weights = {(*ij, x, new.quadratic[ij]) for old, new in shapes for ij, x in old.quadratic.items()}
        for signs in self._signs:
            if all(signs[i] * signs[j] * x == y for i, j, x, y in weights):
                pairs = dict.fromkeys(
                    (a, b if sign > 0 else scaled(-1, b))
                    for old, new in shapes
                    for sign, a, b in zip(signs, old.linear, new.linear, strict=True)
                    if any(a) or any(b)
                )
                yield basis, images, signs, tuple(pairs)

    def _built(self, basis: Order, images: Order, signs: tuple[int, ...], isometry: Matrix) -> Change | None:
        rows = tuple(map(scaled, signs, self.target.momenta(images)))
        rows += tuple((0,) * self._loops + row for row in isometry)
        matrix = up_to_sign(product(self.source.inverse(basis) or (), rows))
        if matrix not in self._proven:
            change = self._proven[matrix] = self._prove(matrix)
            if change and isometry in self.legs.exchanges:
                for step in enumerate(change.lines):
                    self._taking[step] = self._taking.get(step, 0) | 1 << len(self._known)
                self._known.append(change)
        return self._proven[matrix]

    def _prove(self, matrix: Matrix) -> Change | None:
        """Substitute exactly into every propagator. Nothing that led to `matrix` is trusted."""
        loops = self._loops
        if determinant([row[:loops] for row in matrix[:loops]]) not in (1, -1):
            return None
        if not self.legs.keeps_products(tuple(row[loops:] for row in matrix[loops:])):
            return None
        rows = [
            self._image(k, tuple([_moved(one, matrix) for one in line.products]))
            for k, line in enumerate(self.source.routing.lines)
        ]
        images, lines, lengths = zip(*rows, strict=True)
        energies, flows = self.source.energies, self.target.energies.flows
        if not energies.are_kept(matrix, tuple(flows.get(lines[k] or 0, ()) for k in energies.free)):
            return None
        return Change(matrix, images, lines, sum(lengths))

    def _line_image(self, number: int, products: tuple[Product, ...]) -> tuple[Vector, int | None, int]:
        """Return a line's image from its new products, the single line that this may be, and its length."""
        line, target = self.source.routing.lines[number], self.target.routing
        image = target.expand(products, line.constant)
        used = [k for k, weight in enumerate(image) if weight]
        single = len(used) == 1 and used[0] < len(target.lines)
        exact = single and image[used[0]] * target.lines[used[0]].scale == 1
        image = image if line.scale == 1 else scaled(line.scale, image)
        return image, used[0] if exact else None, sum(1 if isinstance(image[k], int) else 2 for k in used)


def _moved(term: Product, matrix: Matrix) -> Product:
    factor, first, second = term
    left = times(first, matrix)
    return factor, left, left if second is first else times(second, matrix)


def up_to_sign(matrix: Matrix) -> Matrix:
    """Fix the sign of the matrix, since reversing all momenta changes no scalar product."""
    lead = next(entry for entry in matrix[0] if entry)
    return tuple(scaled(-1, row) for row in matrix) if isinstance(lead, int) and lead < 0 else matrix
