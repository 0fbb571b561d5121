"""From families as a file declares them to a topology: completed, crossed, partial-fractioned, with
identities.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice
from operator import or_
from typing import NamedTuple

from air import limits
from air.algebra.rational import Rational
from air.errors import AirError
from air.family.crossed import crossed_form, exchange_of_invariants
from air.family.i0 import is_ambiguous, linear_i0
from air.family.ibp import templates_of
from air.family.kinematics import Form, Gram, completion, propagator_of
from air.family.masks import lines_in
from air.family.partial_fractions import independent_parts, part_of, relations
from air.family.presolve import presolved
from air.family.soundness import is_undecided
from air.family.topology import Affine, Crossing, DependentFamily, Family, Momenta, SeedRange, Topology
from air.family.zero import above_gaps, dropped_sector, nonzero_sectors
from air.wording import listed


class Declaration(NamedTuple):
    """All that a file says of one family. `where` is to stand before a key in a message."""

    family: Family
    """It has the lines that the user gave, and no `momenta`. Its `ranges` are all that were given."""
    where: str
    loops: tuple[str, ...] = ()
    propagators: Sequence[Form] = ()
    """A family of templates has none, and a crossed family has its parent's."""
    parent: str = ""
    legs: Sequence[Sequence[Rational]] = ()
    """In a crossed family, the components of the image of each leg."""
    masses: Collection[str] = ()
    """The symbols that a crossing must leave alone."""


def build(
    blank: Topology,
    declarations: Sequence[Declaration],
    externals: tuple[str, ...],
    gram: Gram,
    positive: Gram,
) -> tuple[Topology, list[str]]:
    """Add the families to a topology that has only its symbols, and return it with notices for the user.

    `gram` has the products of the external momenta, and `positive` is as `Momenta.positive_gram`.
    """
    independent: dict[str, Family] = {}
    dependent: dict[str, DependentFamily] = {}
    notices: list[str] = []
    for declared in declarations:
        if not declared.loops:
            independent[declared.family.name] = _with_seeds(declared.family, declared.where)
            continue
        dimension = blank.dimension.value(blank.field, blank.fixed)
        momenta = Momenta(declared.loops, externals, gram, (), positive if declared.family.cuts else ())
        family = _with_seeds(_completed(declared, momenta, dimension, notices), declared.where)
        if not declared.parent:
            notices += _doubts(family)
        room = limits.FAMILIES - len(declarations) - sum(len(one.parts) - 1 for one in dependent.values()) + 1
        parts = _parts(family, room, declared.where, notices)
        if parts:
            dependent[family.name] = DependentFamily(**vars(family), parts=parts)
        for part in [part_of(family, *named) for named in parts.items()] or [family]:
            independent[part.name] = _with_identities(part, dimension, notices)
    return replace(blank, families=independent, dependent=dependent), notices


def _completed(declared: Declaration, momenta: Momenta, dimension: Rational, notices: list[str]) -> Family:
    """Return the family with its `momenta`, and with numerators for the scalar products that it lacks."""
    family, field = declared.family, dimension.field

    def with_lines(forms: Sequence[Form]) -> Momenta:
        lines = (propagator_of(form, len(momenta.loops), momenta.gram, field) for form in forms)
        return momenta._replace(propagators=tuple(lines))

    added = completion(with_lines(declared.propagators))
    forms = [*declared.propagators, *(numerator.form for numerator in added)]
    if len(forms) > limits.INDICES:
        raise AirError(
            f"{declared.where}propagators: the family has {len(forms)} indices, and the limit is "
            f"{limits.INDICES}"
        )
    if declared.parent:
        exchange = exchange_of_invariants(with_lines(forms), declared.legs, declared.masses)
        family = replace(family, crossing=None if exchange is None else Crossing(declared.parent, exchange))
        forms = [crossed_form(form, len(momenta.loops), declared.legs, field) for form in forms]
    elif added:
        notices.append(
            f"{family.name} has too few propagators; missing scalar products: "
            f"{', '.join(one.product for one in added)}. Added as numerators, from index {family.size + 1} "
            f"on: {', '.join(one.text for one in added)}"
        )

    def sized(affine: Affine) -> Affine:
        if any(affine.slopes[len(forms) :]):
            raise AirError(f"{declared.where}zero_conditions: {family.name} has only nu1 to nu{len(forms)}")
        return affine._replace(slopes=affine.slopes[: len(forms)])

    conditions = tuple(
        one._replace(
            linear=sized(one.linear), thetas=tuple((weight, sized(step)) for weight, step in one.thetas)
        )
        for one in family.zero_conditions
    )
    family = replace(family, size=len(forms), added=len(added), momenta=with_lines(forms))
    is_symbolic = family.regulators and not dimension.is_number()
    return replace(family, zero_conditions=conditions, dimension=dimension if is_symbolic else None)


def _with_seeds(family: Family, where: str) -> Family:
    """Return the family with `seeds` around its ranges. Added numerators are no lines of their top."""

    def span(ends: Sequence[tuple[int, int]]) -> tuple[int, int]:
        return min(low for low, _ in ends), max(high for _, high in ends)

    ranges = [
        replace(one, top=family.top) if family.added and one.top is None else one for one in family.ranges
    ]
    tops = [part.top for part in ranges if part.top is not None]
    lines = [part.propagators for part in ranges if part.propagators]
    seeds = SeedRange(
        reduce(or_, tops) if len(tops) == len(ranges) else None,
        span(lines) if len(lines) == len(ranges) else None,
        span([part.numerators for part in ranges]),
        span([part.dots for part in ranges]),
    )
    if seeds.top is not None and family.cuts & ~seeds.top:
        raise AirError(f"{where}seeds.top: lacks a cut line, so every integral under it vanishes")
    return replace(family, seeds=seeds, ranges=() if ranges == [seeds] else tuple(ranges))


def _doubts(family: Family) -> Iterator[str]:
    """Yield a notice for each thing about a family of propagators that rests on the user's word."""
    if is_ambiguous(family):
        yield (
            f"{family.name} writes its squares with both signs. Its linear lines have the i0 of the first "
            f"square, as in k*v {'+' if linear_i0(family) > 0 else '-'} i0"
        )
    if is_undecided(family):
        yield (
            f"the cuts of {family.name} leave momenta unbounded, and no test shows that the dimension "
            "regulates all regions there. The results hold for integrals over the cuts only if it does; "
            "`air verify` integrates those that it can"
        )
    if lines := dropped_sector(family):
        yield (
            f"integrals of {family.name} are set to zero although they have a scale, as with the lines "
            f"{listed(lines_in(lines, 1), family.size)}; the results lack these"
        )


def _parts(family: Family, room: int, where: str, notices: list[str]) -> dict[str, tuple[int, ...]]:
    """Return the lines of each family that partial fractions lead to; none if the lines are independent."""
    assert family.momenta
    if not (tied := relations(family.momenta, range(family.size))):
        return {}
    members = sorted({k + 1 for relation in tied.values() for k in relation if k is not None})
    fact = f"{family.name}: the propagators {listed(members, family.size)} are linearly dependent"
    if family.zero_conditions:
        raise AirError(f"{where}zero_conditions: not possible here, as in {fact}")
    bases = list(islice(independent_parts(family, f"{where}propagators"), limits.PARTS + 1))
    if len(bases) > min(room, limits.PARTS):
        limit = limits.PARTS if room >= limits.PARTS else limits.FAMILIES
        raise AirError(f"{where}propagators: partial fractions pass the limit of {limit:,} families")
    # A part is named after what it lacks, so that its name means the same under any top sector.
    parts = {
        family.name + "".join(f"no{k + 1}" for k in range(family.size) if k not in kept): kept
        for kept in bases
    }
    notices.append(
        f"{fact}. Partial fractions take its integrals to the families {listed(parts)}, "
        "which lack the propagators in their names"
    )
    return parts


def _with_identities(family: Family, dimension: Rational, notices: list[str]) -> Family:
    """Return a family of independent propagators with its templates."""
    momenta, top = family.momenta, family.seeds.top
    assert momenta
    if top and family.zero_conditions and above_gaps(family, nonzero_sectors(family, top)):
        notices.append(
            f"a sector of {family.name} is set to zero, but not all under it. The reductions of those "
            "above it then lack terms, and depend on the equations that are used"
        )
    templates, lorentz = templates_of(momenta, dimension, family.regulators)
    # Where no graph has so many lines, some are numerators, and it is not known which.
    if family.top.bit_count() <= 3 * len(momenta.loops) + len(momenta.externals) - 2:
        templates, lorentz = presolved(templates, family.top), presolved(lorentz, family.top)
    return replace(family, templates=templates, lorentz_templates=lorentz)
