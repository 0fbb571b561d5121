"""Tests of what a FIRE job asserts. Its files hold no propagators, so the identities are all to go by."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from operator import add
from typing import TypeAlias

from flint import nmod_mat

from air.algebra.random_points import RandomPoints
from air.family.integral import Integral
from air.family.masks import corner
from air.formats.read.fire_job.job import FAMILY, Job
from air.formats.read.fire_job.symmetries import Indices, Symmetry
from air.reduce.pilot.selection import Selection

Identity: TypeAlias = Counter[tuple[Indices, int]]
"""The factor of each shift times an index, at one point of the symbols. The one past the last is 1."""
Row: TypeAlias = Counter[Indices]


def doubts(job: Job, tops: Collection[int]) -> Iterator[str]:
    """Yield a notice if the identities or the zero sectors are not those of a whole Feynman integral."""
    path, size, random = job.config.start, job.start.size, RandomPoints()
    prime = random.prime(2**62)
    identities = _identities(job, random.point(len(job.field.symbols), prime), prime)
    seed = tuple(random.point(size, prime))
    commutator = _seeded(_commutator(_mixed(identities, prime), _mixed(identities, prime)), seed)
    if not _follows(commutator, [_seeded(identity, seed) for identity in identities], prime):
        yield (
            f"{path}: its identities do not close under commutation, as a full set does. They are taken as "
            "given; if one is mistyped, the tables are wrong"
        )
    zero = {lines for lines in job.start.zero_sectors if any(not lines & ~top for top in tops)}
    highest = (lines for lines in sorted(zero) if {lines | 1 << k for k in range(size)} & zero <= {lines})
    corners = (corner(lines, size) for lines in highest)
    if kept := next((one for one in corners if not _is_scaleless(one, identities, prime)), None):
        yield (
            f"{path} sets sectors to zero that its identities do not, such as that of "
            f"{Integral(FAMILY, kept)}. They are taken as given, which is right for a cut"
        )


def _is_scaleless(corner: Indices, identities: Sequence[Identity], prime: int) -> bool:
    """Return whether the identities make a corner vanish outright, and so all that is under it too."""
    rows = [_seeded(identity, corner) for identity in identities]
    if _follows(Counter([corner]), rows, prime):
        return True
    # Beside a light-like leg it takes a Lorentz identity, which is a sum of those one step down.
    seeds = [(*corner[:k], index - 1, *corner[k + 1 :]) for k, index in enumerate(corner)]
    rows += (_seeded(identity, seed) for seed in seeds for identity in identities)
    return _follows(Counter([corner]), rows, prime)


def _follows(row: Row, rows: Sequence[Row], prime: int) -> bool:
    places = {indices: k for k, indices in enumerate(set(row).union(*rows))}
    matrix = nmod_mat(len(places), len(rows) + 1, prime)
    for k, one in enumerate([*rows, row]):
        for indices, value in one.items():
            matrix[places[indices], k] = value % prime
    reduced, rank = matrix.rref()
    # It follows unless its own place, the last, holds a pivot.
    return not rank or any(int(reduced[rank - 1, k]) for k in range(len(rows)))


def keeps_identities(job: Job, selection: Selection) -> Callable[[Symmetry, Integral], bool]:
    """Return a test of whether a symmetry takes a master's identities to identities, as a true one does."""
    point, prime = selection.point, selection.prime
    identity = _mixed(_identities(job, point, prime), prime)

    def test(symmetry: Symmetry, master: Integral) -> bool:
        terms = [
            (image, factor * value.residue(point, prime) % prime)
            for indices, factor in _seeded(identity, master.indices).items()
            if factor and not job.vanishes(Integral(FAMILY, indices))
            for moved, value in symmetry.image(indices).items()
            if not job.vanishes(image := Integral(FAMILY, moved))
        ]
        return bool(terms) and not selection.value(*zip(*terms, strict=True))

    return test


def _identities(job: Job, point: Sequence[int], prime: int) -> list[Identity]:
    return [
        Counter(
            {(shift, (*powers, 1).index(1)): value.residue(point, prime) for shift, powers, value in template}
        )
        for template in job.start.templates
    ]


def _mixed(identities: Sequence[Identity], prime: int) -> Identity:
    """Return a random sum, which fails a linear test if any of the identities does."""
    total: Identity = Counter()
    for identity, weight in zip(identities, RandomPoints().point(len(identities), prime), strict=True):
        total.update({term: weight * factor % prime for term, factor in identity.items()})
    return total


def _seeded(identity: Identity, seed: Indices) -> Row:
    row: Row = Counter()
    for (shift, k), factor in identity.items():
        if index := (*seed, 1)[k]:
            row[tuple(map(add, seed, shift))] += factor * index
    return row


def _commutator(first: Identity, second: Identity) -> Identity:
    """Return the commutator. Two terms fail to commute only where one shifts the index of the other."""
    total: Identity = Counter()
    for outer, inner, sign in ((first, second, 1), (second, first, -1)):
        for (shift, k), factor in outer.items():
            for (further, j), other in inner.items():
                if j < len(shift) and shift[j]:
                    total[tuple(map(add, shift, further)), k] += sign * factor * other * shift[j]
    return total
