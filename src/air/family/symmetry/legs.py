"""Linear maps of the external momenta that keep all their scalar products, and so every integral."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations, combinations_with_replacement, islice, product
from operator import mul

from air.family.lines import Gram
from air.family.symmetry.form import PRIME, residue
from air.family.vectors import Matrix, Vector, echelon, identity, moved, null_space, quotient, scaled, times

Pairs = tuple[tuple[Vector, Vector], ...]

# Special kinematics can have very many; those left out are made up for by reflections.
MOST_EXCHANGES = 96


class Isometries:
    """Row i of each matrix is the image of external momentum i."""

    def __init__(self, gram: Gram) -> None:
        self.gram = gram
        self.size = len(gram.matrix)
        self._images = cache(lambda vector: [times(vector, matrix) for matrix in self.exchanges])
        self.extension = cache(self._extension)

    def keeps_products(self, matrix: Matrix) -> bool:
        pairs = combinations_with_replacement(range(self.size), 2)
        return all(self.gram.dot(matrix[i], matrix[j]) == self.gram.matrix[i][j] for i, j in pairs)

    @cached_property
    def exchanges(self) -> list[Matrix]:
        """Return the isometries with entries 0 and ±1, simplest first. They include all exchanges of legs."""
        unit = identity(self.size)
        found = [unit, tuple(scaled(-1, row) for row in unit)]
        found += filter(self.keeps_products, islice(self._search(), MOST_EXCHANGES))
        return sorted(dict.fromkeys(found), key=lambda m: sum(bool(entry) for row in m for entry in row))

    def _search(self) -> Iterator[Matrix]:
        gram = [[residue(entry) for entry in row] for row in self.gram.matrix]
        by_square: dict[int, list[tuple[tuple[int, ...], list[int]]]] = {}
        for vector in filter(any, _small_vectors(self.size)):
            lowered = [sum(map(mul, vector, row)) for row in gram]
            by_square.setdefault(sum(map(mul, vector, lowered)) % PRIME, []).append((vector, lowered))

        def extend(chosen: tuple[tuple[int, ...], ...]) -> Iterator[Matrix]:
            i = len(chosen)
            if i == self.size:
                yield chosen
                return
            for vector, lowered in by_square[gram[i][i]]:
                fits = all(sum(map(mul, old, lowered)) % PRIME == gram[i][j] for j, old in enumerate(chosen))
                if fits and len(echelon((*chosen, vector))) > i:
                    yield from extend((*chosen, vector))

        return extend(())

    def matching(self, pairs: Pairs) -> list[int]:
        """Return the numbers of the exchanges that take the first of each pair to the second."""
        numbers = list(range(len(self.exchanges)))
        for vector, image in pairs:
            images = self._images(vector)
            numbers = [k for k in numbers if images[k] == image]
        return numbers

    def _extension(self, pairs: Pairs) -> Matrix | None:
        """Look for an isometry that takes the first of each pair to the second, by Witt's theorem."""
        dot = self.gram.dot
        if any(dot(a, c) != dot(b, e) for k, (a, b) in enumerate(pairs) for c, e in pairs[: k + 1]):
            return None
        sides = (a for a, _ in pairs), (b for _, b in pairs), (a + b for a, b in pairs)
        if len({len(echelon(rows)) for rows in sides}) > 1:
            return None
        plans = [
            (start, mirrors)
            for start in self.exchanges[:8]
            if (mirrors := self._mirrors(tuple((times(a, start), b) for a, b in pairs))) is not None
        ]
        if not plans:
            return None
        # A reflection leaves alone the momenta that are orthogonal to its mirror.
        matrix, mirrors = min(
            plans, key=lambda plan: sum(sum(map(bool, m)) * len(str(dot(m, m))) for m in plan[1])
        )
        for mirror in mirrors:
            matrix = tuple(self._reflected(row, mirror) for row in matrix)
        return matrix if self.keeps_products(matrix) else None

    def _reflected(self, vector: Vector, mirror: Vector) -> Vector:
        dot = self.gram.dot
        return moved(vector, quotient(-2 * dot(vector, mirror), dot(mirror, mirror)), mirror)

    def _mirrors(self, pairs: Pairs) -> list[Vector] | None:
        """Return reflections that put one vector after another in its place, each keeping those before it."""
        mirrors: list[Vector] = []
        for k, (vector, image) in enumerate(pairs):
            for mirror in mirrors:
                vector = self._reflected(vector, mirror)
            gap = moved(vector, -1, image)
            if any(gap) and not self.gram.dot(gap, gap):
                detour = self._detour(vector, image, [placed for _, placed in pairs[:k]])
                if detour is None:
                    return None
                mirrors.append(detour)
                gap = moved(self._reflected(vector, detour), -1, image)
            if any(gap):
                mirrors.append(gap)
        return mirrors

    def _detour(self, vector: Vector, image: Vector, placed: Sequence[Vector]) -> Vector | None:
        """Return a mirror whose reflection turns a light-like gap, which is no mirror, into one that is."""
        dot = self.gram.dot
        free = null_space(map(self.gram.lowered, placed), self.size)
        for mirror in (*free, *(moved(a, n, b) for n in (1, -1, 2) for a, b in combinations(free, 2))):
            if dot(mirror, mirror) and dot(vector, mirror) and dot(image, mirror):
                return mirror
        return None


def _small_vectors(size: int) -> Iterator[tuple[int, ...]]:
    if size <= 6:
        yield from product((0, 1, -1), repeat=size)
        return
    yield from product((1, -1), repeat=size) if size <= 10 else ((1,) * size, (-1,) * size)
    yield from (tuple(sign * (k == i) for k in range(size)) for i in range(size) for sign in (1, -1))
