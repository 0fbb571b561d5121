"""Relations among the masters that the sectors leave when each is solved on its cut."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

from air import kernel
from air.family.integral import Integral, Prefer, Sector, weight
from air.family.topology import SectorMap
from air.reduce.pilot.encoding import Encoding, Terms
from air.reduce.pilot.sectors import Sectors

# Every sector gets the seeds with at most one dot, and up to this many dots and numerators together.
LEAST_DEPTH = 2
# A relation recurs in the later candidates, so a search that takes them piece by piece ends early.
_PIECES, _LEAST_PIECE = 16, 1024


class Relations:
    """An echelon form over the masters of the cuts. Each row eliminates the least preferred master in it."""

    def __init__(self, pilot: kernel.Pilot, encoding: Encoding, sectors: Sectors, prefer: Prefer) -> None:
        self.pilot, self.encoding, self.sectors, self.prefer = pilot, encoding, sectors, prefer
        self.seen: dict[bytes, Integral] = {}
        """Every master of a cut that has come up."""
        self.rows: list[tuple[int, bytes]] = []
        """The pilot's candidates that count, each with the master that it eliminates."""
        self.supplied: dict[bytes, Sector] = {}
        """The masters that only the identities of a higher sector eliminate, each with that sector."""
        self._rules: dict[bytes, dict[bytes, int]] = {}
        self._users: dict[bytes, set[bytes]] = {}
        """For each master, at least the rules that hold it."""
        self._places = {sector: place for place, group in enumerate(sectors.groups) for sector in group}

    def note(self, masters: Iterable[bytes]) -> None:
        for master in masters:
            if master not in self.seen:
                self.seen[master] = self.encoding.unpack(master)

    def masters(self) -> list[bytes]:
        return [master for master in self.seen if master not in self._rules]

    def reduce(self, terms: Terms) -> dict[bytes, int]:
        self.note(master for master, _ in terms if not self.encoding.is_name(master))
        total: dict[bytes, int] = {}
        for master, value in terms:
            for other, factor in self._rules.get(master, {master: 1}).items():
                total[other] = total.get(other, 0) + value * factor
        return {master: rest for master, value in total.items() if (rest := value % self.encoding.prime)}

    def impose(self, candidate: int, row: dict[bytes, int]) -> None:
        """Add the relation `row`, to which the candidate reduces. It must hold more than names."""
        prime = self.encoding.prime
        pivot = self._pivot(row)
        scale = -pow(row[pivot], -1, prime)
        self._rules[pivot] = {
            master: value * scale % prime for master, value in row.items() if master != pivot
        }
        changed = [other for other in self._users.pop(pivot, ()) if pivot in self._rules[other]]
        for other in changed:
            self._rules[other] = self.reduce(list(self._rules[other].items()))
        for master in self._rules[pivot]:
            self._users.setdefault(master, set()).update((pivot, *changed))
        self.rows.append((candidate, pivot))

    def _pivot(self, row: dict[bytes, int]) -> bytes:
        return max(filter(self.seen.__contains__, row), key=self._hardness)

    def _group(self, integral: Integral) -> tuple[Sector, ...]:
        return self.sectors.groups[self._places[integral.sector]]

    def _hardness(self, master: bytes) -> tuple[Any, ...]:
        integral = self.seen[master]
        sector = integral.sector if integral.family in self.sectors.whole else self._group(integral)[0]
        return sector.lines.bit_count(), self._places[sector], weight(integral, self.prefer)

    def absorb(
        self, add: Callable[[], object], among: Collection[Sector] | None = None, on_cuts: bool = False
    ) -> None:
        """Impose those of the candidates that `add` makes which say something new. Few do, so it bisects.

        With `among`, only the masters of these sectors may be eliminated. With `on_cuts`, most of those few
        are expected to show it on their own cuts.
        """
        first = self.pilot.candidates()
        add()
        prime = self.encoding.prime
        factors = self.encoding.rng.residues(self.pilot.candidates() - first, prime)

        def reduced(begin: int, end: int, select: bool = False) -> Terms:
            return self.pilot.reduce_candidates(first + begin, factors[begin:end], select)

        def take(place: int) -> None:
            row = self.reduce(reduced(place, place + 1, True))
            if row and (among is None or self._group(self.seen[self._pivot(row)])[0] in among):
                self.impose(first + place, row)

        whole = reduced(0, len(factors)) if len(factors) else []
        if on_cuts and self.reduce(whole):
            for candidate in self._new_on_cuts(range(first, first + len(factors))):
                take(candidate - first)
        spans = [(0, len(factors), whole)]
        while spans:
            begin, end, terms = spans.pop()
            if not (row := self.reduce(terms)):
                continue
            if end - begin > 1:
                middle = begin + min((end - begin) // 2, max(len(factors) // _PIECES, _LEAST_PIECE))
                lower = reduced(begin, middle)
                upper = [*row.items(), *((master, prime - value) for master, value in lower)]
                spans += [(middle, end, upper), (begin, middle, lower)]
            else:
                take(begin)

    def _new_on_cuts(self, candidates: Iterable[int]) -> Iterator[int]:
        """Yield those that say something new without their subsectors, where nearly all the cost lies."""
        on_cuts = Relations(self.pilot, self.encoding, self.sectors, self.prefer)
        for candidate in candidates:
            if row := on_cuts.reduce(self.pilot.reduce_on_cuts(candidate)):
                on_cuts.impose(candidate, row)
                yield candidate

    def find(self, maps: list[SectorMap]) -> None:
        """Impose the symmetries and the identities of higher sectors, until they bring up no new master."""
        done: set[bytes] = set()
        while len(done) < len(self.seen):
            fresh = {master: integral for master, integral in self.seen.items() if master not in done}
            done.update(fresh)
            self.absorb(partial(self._add_symmetries, maps, fresh, False), on_cuts=True)
            self.absorb(partial(self._add_symmetries, maps, fresh, True), self.sectors.above_gaps)
            firsts: dict[int, Sector] = {}
            known = len(self.rows)
            self.absorb(lambda: self._add_redundant(firsts))  # noqa: B023
            for candidate, master in self.rows[known:]:
                self.supplied[master] = firsts[max(first for first in firsts if first <= candidate)]

    def _add_symmetries(self, maps: list[SectorMap], masters: dict[bytes, Integral], gapped: bool) -> None:
        """Add the images of the masters. A map acts on their span, so these are all that it has to say."""
        by_sector: dict[object, list[Integral]] = {}
        for integral in masters.values():
            by_sector.setdefault(self._group(integral)[0], []).append(integral)
        for number, one in enumerate(maps):
            if one.source in self.sectors.replaced or (one.source in self.sectors.above_gaps) != gapped:
                continue
            integrals = by_sector.get(one.source, [])
            depth = max((integral.dots + integral.rank for integral in integrals), default=0)
            if one.undotted:
                cuts = Sector("", one.undotted).positions
                if any(integral.indices[k] > 1 for integral in integrals for k in cuts):
                    integrals = _integrals(one, depth, depth)
            elif None in one.images or not integrals:
                integrals = _integrals(one, depth + 1, 0)
            for integral in integrals:
                self.pilot.add_symmetry(number, self.encoding.pack(integral))

    def _add_redundant(self, firsts: dict[int, Sector]) -> None:
        """Add the equations that vanish on their cut, seeded as far as the masters that they may relate.

        `firsts` gets the number of each sector's first candidate.
        """
        reach = {
            (self._group(master)[0].lines.bit_count(), master.dots + master.rank)
            for master in map(self.seen.__getitem__, self.masters())
        }
        chosen = {
            place: sector
            for place, (sector, *_) in enumerate(self.sectors.groups)
            if sector.family not in self.sectors.whole and sector not in self.sectors.above_gaps
        }
        depths = [
            (
                place,
                max([LEAST_DEPTH, *(depth for lines, depth in reach if lines < sector.lines.bit_count())]),
            )
            for place, sector in chosen.items()
        ]
        firsts.update(zip(self.pilot.add_redundant(depths).tolist(), chosen.values(), strict=True))


def _integrals(sector_map: SectorMap, dots: int, rank: int) -> list[Integral]:
    """Return the integrals of the map's source for which it holds, up to so many dots and numerators."""
    (family, lines), positions = sector_map.source, range(len(sector_map.images))

    def steps(mask: int, most: int) -> list[tuple[int, ...]]:
        some = [k for k in positions if mask >> k & 1]
        return [one for count in range(most + 1) for one in combinations_with_replacement(some, count)]

    return [
        Integral(family, tuple((lines >> k & 1) + up.count(k) - down.count(k) for k in positions))
        for up in steps(lines & ~sector_map.undotted, dots)
        for down in steps(~lines, rank)
    ]
