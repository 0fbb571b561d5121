"""Named sums in parts that are cheap to reconstruct.

A symbol that only the coefficients of sums hold, such as a colour factor, is a spectator. A sum is a
polynomial in the spectators over one denominator, and each of its coefficients is reduced as a target of its
own, in the field without them. So is each mass dimension in a sum, for only then can a scale be set to one.
A sum with more such parts than integrals is reduced integral by integral.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from operator import itemgetter, mul
from typing import NamedTuple

from flint import fmpz_mpoly

from air.algebra.coefficient import Coefficient, sums_of_products
from air.algebra.rational import Field, Rational, factored
from air.family.conversion import converted, held_symbols
from air.family.dimensions import line_dimensions, mass_dimensions
from air.family.integral import Integral, Row, canonical_order
from air.family.topology import Combination
from air.reduce.request import Request


class Split(NamedTuple):
    """A request without spectators, and how its targets make up those of the user."""

    request: Request
    targets: list[Integral]
    sums: Mapping[Integral, Mapping[Integral, Coefficient]]
    """The parts of each sum that was split, each with its factor."""
    field: Field
    """That of the factors and of the results."""

    def parts(self, targets: Iterable[Integral]) -> list[Integral]:
        return [part for target in targets for part in self.sums.get(target, (target,))]

    def joined(self, rows: Iterable[Row], threads: int) -> Iterator[Row]:
        """Yield the rows of the user's targets from the rows of their parts."""
        owners = {part: name for name, parts in self.sums.items() for part in parts}
        missing = {name: len(parts) for name, parts in self.sums.items()}
        pieces: dict[Integral, dict[Integral, list[tuple[Coefficient, Coefficient]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for target, terms in rows:
            if (name := owners.get(target)) is None:
                yield target, terms
                continue
            for master, coefficient in terms:
                pieces[name][master].append((self.sums[name][target], coefficient))
            missing[name] -= 1
            if not missing[name]:
                sums = pieces.pop(name, {})
                masters = sorted(sums, key=canonical_order)
                totals = sums_of_products(map(sums.pop, masters), self.field.symbols, threads)
                yield name, [(m, total) for m, total in zip(masters, totals, strict=True) if total]


def split(request: Request, targets: Sequence[Integral]) -> Split:
    """Return the request as it is if it has no spectators and no named sums among its targets."""
    named = [target for target in targets if not target.indices and target not in request.masters]
    if not named and not request.definitions:
        return Split(request, list(targets), {}, request.field)
    kept = {key: terms for key, terms in request.definitions.items() if key.indices or key in request.masters}
    physics = replace(request, definitions=kept)
    field = Field.of(
        held_symbols(physics) | ({request.dimension.symbol} & {*request.field.symbols}),
        request.dimension.symbol,
    )
    narrow = physics if field == request.field else converted(physics, field)
    weights = mass_dimensions(narrow.topology, narrow.definitions)
    lines = line_dimensions(narrow.topology, narrow.definitions)
    sums, definitions = {}, dict(narrow.definitions)
    one = Coefficient.of(request.field.one)
    for name in named:
        parts = _parts(request.definitions[name], request.field, field, weights, lines) or [(one, {})]
        if len(parts) == 1 and parts[0][0].packed == one.packed:
            definitions[name] = parts[0][1]
            continue
        names = [Integral(f"{name} {k}") for k in range(len(parts))]
        sums[name] = {part: factor for part, (factor, _) in zip(names, parts, strict=True)}
        definitions |= {part: terms for part, (_, terms) in zip(names, parts, strict=True)}
    whole = Split(replace(narrow, definitions=definitions, targets=()), [], sums, request.field)
    return whole._replace(targets=whole.parts(targets))


def _parts(
    terms: Combination,
    wide: Field,
    narrow: Field,
    weights: Sequence[int],
    lines: Mapping[str, Sequence[Fraction]],
) -> list[tuple[Coefficient, Combination]]:
    sampled = [wide.symbols.index(name) for name in narrow.symbols]
    spectators = [k for k in range(len(wide.symbols)) if k not in sampled]
    common = _spectator_denominator(terms.values(), wide, spectators)
    own, other = (itemgetter(*places, 0, 0) for places in (sampled, spectators))
    ring, parts = narrow.ring, defaultdict[tuple[tuple[int, ...], Fraction], dict[Integral, Rational]](dict)
    for integral, value in terms.items():
        if not common.is_one():
            value *= Rational.of(common)
        bottom = value.denominator.project_to_context(ring)
        offset = Fraction(sum(map(mul, weights, map(int, bottom.monomial(0))))) + sum(
            map(mul, lines.get(integral.family, ()), integral.indices)
        )
        groups: dict[tuple[tuple[int, ...], int], dict[tuple[int, ...], int]] = defaultdict(dict)
        for powers, number in zip(value.numerator.monoms(), value.numerator.coeffs(), strict=True):
            inner = own(powers)[:-2]
            groups[other(powers)[:-2], int(sum(map(mul, weights, inner)))][inner] = int(number)
        for (powers, degree), group in groups.items():
            top = ring.from_dict(group)
            parts[tuple(map(int, powers)), degree - offset][integral] = (
                Rational(top, bottom) if len(groups) == 1 else Rational.of(top, bottom)
            )
        if len(parts) > len(terms):
            return [(Coefficient.of(value), {integral: narrow.one}) for integral, value in terms.items()]

    def factor(powers: tuple[int, ...]) -> Coefficient:
        exponents = dict(zip(spectators, powers, strict=True))
        monomial = wide.ring.from_dict({tuple(exponents.get(k, 0) for k in range(len(wide.symbols))): 1})
        return Coefficient.of(Rational.of(monomial, common))

    return [(factor(key[0]), parts[key]) for key in sorted(parts)]


def _spectator_denominator(values: Iterable[Rational], field: Field, spectators: Sequence[int]) -> fmpz_mpoly:
    """Return the least common multiple of the factors in the denominators that hold a spectator."""
    common = field.ring.constant(1)

    def holds(polynomial: fmpz_mpoly) -> bool:
        return any(map(polynomial.degrees().__getitem__, spectators))

    for value in values if spectators else ():
        if holds(value.denominator) and holds(rest := value.denominator / value.denominator.gcd(common)):
            for factor, power in factored(rest)[1]:
                if holds(factor):
                    common *= factor**power
    return common
