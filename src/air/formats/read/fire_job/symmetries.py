"""The symmetries of a FIRE job: the permutations of its .start file, and LiteRed's in its .lbases file.

An .lbases file is `{rules, maps, symmetries}`. A map takes a sector to another, and a symmetry to itself.
Both are `{{problem, sector}, permutation, {{sum, k}, ...}}`: the numerator k becomes that sum of
`{"coefficient", shift}`, and the other indices are permuted.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from air.algebra.rational import Rational
from air.algebra.sparse import accumulate
from air.algebra.syntax import parse
from air.errors import AirError
from air.formats.read.fire_job.values import Variables, integers, members, nested, plain_text, sector_of

Indices: TypeAlias = tuple[int, ...]
Sum: TypeAlias = dict[Indices, Rational]


class Symmetry(NamedTuple):
    """It holds for the integrals that are positive at all of `lines`, and at none of `absent`."""

    where: str
    lines: int
    absent: int
    permutation: Indices
    """Which index, counted from 1, comes to each place. Where it is 0, none does."""
    signs: tuple[Rational, ...]
    """Each index gives its sign to the power of that index."""
    numerators: tuple[tuple[int, Sum], ...] = ()

    def holds_in(self, lines: int) -> bool:
        return lines & self.lines == self.lines and not lines & self.absent

    def image(self, indices: Indices) -> Sum:
        """Return the sum of integrals that the one with these indices equals."""
        factor = self.signs[0] ** 0
        for sign, index in zip(self.signs, indices, strict=True):
            factor *= sign**index
        total = {tuple(indices[k - 1] if k else 0 for k in self.permutation): factor}
        for position, numerator in self.numerators:
            for _ in range(-indices[position]):
                total, before = {}, total
                for shift, coefficient in numerator.items():
                    moved = {tuple(map(int.__add__, old, shift)): value for old, value in before.items()}
                    accumulate(total, coefficient, moved)
        return total


def read_permutations(value: Any, size: int, variables: Variables, where: str) -> Iterator[Symmetry]:
    """Read SBasisS, without the identity."""
    for number, entry in enumerate(members(value, where), 1):
        parts = members(entry, where)
        permutation, signs, region = members([*parts, [0] * size] if len(parts) == 2 else parts, where, 3)
        permutation = integers(permutation, size, where, 1, size)
        signs, region = integers(signs, size, where, -1, 1), integers(region, size, where, -1, 1)
        if len(set(permutation)) < size or 0 in signs:
            raise AirError(f"{where}: a symmetry is a permutation of the indices, with a sign for each")
        if -1 in signs or list(permutation) != sorted(permutation):
            lines, absent = (sum(1 << k for k in range(size) if region[k] == sign) for sign in (1, -1))
            factors = tuple(map(variables.field.number, signs))
            yield Symmetry(f"{where}: symmetry {number}", lines, absent, permutation, factors)


def read_lbases(path: Path, size: int, variables: Variables) -> tuple[int, list[Symmetry], list[Symmetry]]:
    """Return the number of a file's reduction rules, its maps and its symmetries."""
    parts = members(nested(plain_text(path), str(path)), str(path))
    rules, maps, symmetries = members([*parts, []] if len(parts) == 2 else parts, str(path), 3)

    @cache
    def coefficient(text: str) -> Rational:
        return variables.value(parse(text, str(path), implicit=True), str(path))

    def numerator(entry: Any, where: str) -> tuple[int, Sum]:
        terms, position = members(entry, where, 2)
        total: Sum = {}
        for term in members(terms, where):
            text, shift = members(term, where, 2)
            one = {integers(shift, size, where, -1, 0): variables.field.one}
            accumulate(total, coefficient(str(text)), one)
        return integers([position], 1, where, 1, size)[0] - 1, total

    def symmetry(entry: Any, where: str) -> Symmetry:
        place, permutation, product = members(entry, where, 3)
        lines = sector_of(members(place, where, 2)[1], size, where)
        permutation = integers(permutation, size, where, 0, size)
        numerators = tuple(numerator(factor, where) for factor in members(product, where))
        taken = [k - 1 for k in permutation if k] + [position for position, _ in numerators]
        if sorted(taken) != list(range(size)) or any(lines >> position & 1 for position, _ in numerators):
            raise AirError(f"{where}: each line must be permuted, and each other index permuted or replaced")
        return Symmetry(where, lines, ~lines, permutation, (variables.field.one,) * size, numerators)

    def each(entries: Any, kind: str) -> list[Symmetry]:
        return [symmetry(one, f"{path}: {kind} {n}") for n, one in enumerate(members(entries, str(path)), 1)]

    return len(members(rules, str(path))), each(maps, "map"), each(symmetries, "symmetry")
