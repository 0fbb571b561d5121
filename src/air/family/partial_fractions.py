"""Partial fractions take integrals with linearly dependent propagators to families with independent ones.

A relation c_1 D_1 + ... + c_n D_n + c = 0 among lines gives a way to write 1, divided by c or, if c is zero,
by its last term. Multiplying by that again and again removes a line from every term (Leinartas).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from heapq import heappop, heappush

from air import limits
from air.algebra.rational import Rational
from air.algebra.sparse import accumulate
from air.errors import AirError
from air.family.i0 import linear_i0
from air.family.integral import Integral
from air.family.kinematics import Column, field_of, product_system, propagator_row
from air.family.masks import lines_in
from air.family.soundness import defect
from air.family.topology import DependentFamily, Family, Momenta, SeedRange, Topology
from air.family.zero import vanishes
from air.wording import listed

Indices = tuple[int, ...]
Relation = dict[int | None, Rational]
"""The coefficients of propagators, and under None a constant, in a sum that is zero."""


def relations(momenta: Momenta, positions: Sequence[int]) -> dict[int, Relation]:
    """Return, for each of the propagators that depends on those before it, the relation that shows it."""
    system = product_system()
    found: dict[int, dict[Column, Rational]] = {}
    for k in positions:
        if rest := system.add(propagator_row(momenta.propagators[k], k)):
            found[k] = rest
    return {k: {m: c for m, c in rest.items() if not isinstance(m, tuple)} for k, rest in found.items()}


def independent_parts(family: Family, where: str) -> Iterator[tuple[int, ...]]:
    """Yield every largest independent set of the top sector's lines, filled up with other propagators."""
    momenta, top = family.momenta, family.seeds.top or (1 << family.size) - 1
    assert momenta
    cuts, lines = lines_in(family.cuts), lines_in(top & ~family.cuts)
    others = [k for k in range(family.size) if k not in cuts + lines]
    if tied := relations(momenta, cuts):
        members = sorted(k + 1 for k in next(iter(tied.values())) if k is not None)
        raise AirError(f"{where}: the cut lines {listed(members)} are linearly dependent")
    for relation in relations(momenta, cuts + lines + others).values():
        for k in sorted(family.regulators.keys() & relation.keys()):
            raise AirError(
                f"{where}: line {k + 1} has a regulator and depends linearly on others, so partial fractions "
                "cannot remove it; give each independent set of lines as a family of its own"
            )

    def independent(positions: list[int]) -> list[int]:
        dependent = relations(momenta, positions)
        return [k for k in positions if k not in dependent]

    rank = len(independent(cuts + lines))

    def extended(chosen: list[int], rest: list[int]) -> Iterator[list[int]]:
        basis = independent(chosen + rest)
        if len(basis) == rank:
            yield basis
            # Every other basis shares a first few of these lines, and lacks the next.
            for place in reversed(range(len(chosen), rank)):
                yield from extended(basis[:place], rest[rest.index(basis[place]) + 1 :])

    for basis in extended(cuts, lines):
        yield tuple(sorted(independent(basis + others)))


def part_of(family: Family, name: str, positions: Sequence[int]) -> Family:
    """Return the family of some of the propagators, as yet without templates."""
    assert family.momenta

    def narrowed(lines: int) -> int:
        return sum(1 << place for place, k in enumerate(positions) if lines >> k & 1)

    momenta = family.momenta._replace(propagators=tuple(family.momenta.propagators[k] for k in positions))
    top = narrowed(family.seeds.top or (1 << family.size) - 1)
    seeds = SeedRange(top, None, (0, family.seeds.numerators[1]), (0, family.seeds.dots[1]))
    regulators = {positions.index(k): value for k, value in family.regulators.items()}
    cuts = narrowed(family.cuts)
    part = Family(name, len(positions), (), seeds, momenta=momenta, cuts=cuts)
    return replace(part, regulators=regulators, dimension=family.dimension, inherited_i0=linear_i0(family))


class PartialFractions:
    """Decomposes the integrals of a topology's dependent families, and keeps count of the work."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self._relations = cache(lambda family, positions: relations(family.momenta, positions))
        self.steps = 0

    def __call__(self, integral: Integral) -> dict[Integral, Rational]:
        """Return the integral as a sum over independent families; or itself, if it belongs to one.

        One that is not regulated stays whole too, to be refused: at a pinch, partial fractions would lose the
        delta function in 1/(a + i0) + 1/(-a + i0).
        """
        family = self.topology.dependent.get(integral.family)
        if family is None or defect(family, integral.sector.lines):
            return {integral: self.topology.field.one}
        total: dict[Integral, Rational] = {}
        self.steps = 0
        for indices, coefficient in self.independent_lines(family, integral).items():
            accumulate(total, coefficient, self._in_part(family, indices, integral))
        return total

    def _charge(self, coefficient: Rational) -> None:
        self.steps += 20 + len(coefficient.numerator) + len(coefficient.denominator)
        if self.steps > limits.PARTIAL_FRACTIONS:
            raise AirError(f"the partial fractions pass the limit of {limits.PARTIAL_FRACTIONS:,} terms")

    def _times(self, indices: Indices, relation: Relation, pivot: int | None) -> dict[Indices, Rational]:
        """Multiply the integral by 1, written as the rest of `relation` over minus its term `pivot`."""
        raised = [index + (k == pivot) for k, index in enumerate(indices)]
        others = ((m, -value / relation[pivot]) for m, value in relation.items() if m != pivot)
        return {tuple(index - (k == m) for k, index in enumerate(raised)): value for m, value in others}

    def independent_lines(self, family: Family, integral: Integral) -> dict[Indices, Rational]:
        """Return the integral as a sum of those of its family that have independent lines and a scale."""
        assert family.momenta
        terms = {integral.indices: field_of(family.momenta).one}
        done: dict[Indices, Rational] = {}
        # Each step lowers the indices in lexicographic order: largest first, no term is met twice.
        queue = [tuple(-index for index in integral.indices)]
        while queue:
            indices = tuple(-index for index in heappop(queue))
            if indices not in terms:
                continue
            coefficient, term = terms.pop(indices), Integral(family.name, indices)
            if vanishes(family, term):
                continue
            tied = self._relations(family, term.sector.positions)
            if not tied:
                done[indices] = coefficient
                continue
            self._charge(coefficient)
            last, relation = next(iter(tied.items()))
            step = self._times(indices, relation, None if None in relation else last)
            accumulate(terms, coefficient, step)
            for lowered in step:
                heappush(queue, tuple(-index for index in lowered))
        return done

    def _in_part(
        self, family: DependentFamily, indices: Indices, origin: Integral
    ) -> dict[Integral, Rational]:
        """Move an integral to a part that has its lines, in whose propagators its numerators are written."""
        lines = {k for k, index in enumerate(indices) if index > 0}
        fitting = [name for name, kept in family.parts.items() if lines.issubset(kept)]
        if not fitting:
            raise AirError(
                f"{origin} has lines outside seeds.top, for which no partial fractions were set up"
            )
        name = fitting[0]
        kept = family.parts[name]
        outside = tuple(k for k in range(family.size) if k not in kept)
        terms = {indices: self.topology.field.one}
        for k, relation in self._relations(family, kept + outside).items():
            for _ in range(-indices[k]):
                lowered: dict[Indices, Rational] = {}
                for term, coefficient in terms.items():
                    self._charge(coefficient)
                    accumulate(lowered, coefficient, self._times(term, relation, k))
                terms = lowered
        found = {Integral(name, tuple(term[k] for k in kept)): value for term, value in terms.items()}
        if any(abs(index) > limits.INDEX for integral in found for index in integral.indices):
            raise AirError(
                f"the partial fractions of {origin} take an index beyond the limit of {limits.INDEX}"
            )
        part = self.topology.families[name]
        return {integral: value for integral, value in found.items() if not vanishes(part, integral)}
