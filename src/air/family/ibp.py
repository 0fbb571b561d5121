"""Integration-by-parts and Lorentz-invariance identities, derived from the propagators.

Both say that an integral does not change when the momenta move along a vector field. If q_i moves by the
sum of flow[i, j] * q_j, then

    0 = d * (the trace of the flow over loop momenta) - sum over k of nu_k * (change of D_k) / D_k.

A line's regulator adds to its nu_k.
"""

from collections.abc import Iterable, Mapping
from itertools import combinations, combinations_with_replacement
from typing import TypeAlias

from air.algebra.rational import Rational
from air.algebra.sparse import accumulate
from air.family.kinematics import Pair, field_of
from air.family.lines import Routing
from air.family.topology import Momenta, Template, Term
from air.family.vectors import identity as unit_vectors
from air.family.vectors import null_space

Identity: TypeAlias = dict[tuple[int | None, int | None], Rational]
"""The coefficient of nu_k * D_m / D_k under (k, m); None stands for a factor that is absent."""


def templates_of(
    momenta: Momenta, dimension: Rational, regulators: Mapping[int, Rational]
) -> tuple[tuple[Template, ...], tuple[Template, ...]]:
    """Return the IBP templates, and the Lorentz templates, of a complete set of independent propagators."""
    loops, externals = len(momenta.loops), range(len(momenta.externals))
    products = _products(momenta)
    one = dimension.field.one
    by_parts = [
        _identity(momenta, products, {i: {j: one}})
        | ({(None, None): dimension} if i == j and dimension else {})
        for i in range(loops)
        for j in range(loops + len(externals))
    ]
    gram = momenta.gram
    rotations = [
        {loops + i: {loops + a: gram[i][b], loops + b: -gram[i][a]} for i in externals}
        for a, b in combinations(externals, 2)
    ]
    lorentz = (_identity(momenta, products, flow) for flow in rotations)
    return _templates(by_parts, momenta, regulators), _templates(lorentz, momenta, regulators)


def null_templates(momenta: Momenta, regulators: Mapping[int, Rational]) -> tuple[Template, ...]:
    """Return the identities that special kinematics add.

    Where the Gram determinant vanishes, some sum n of the legs is orthogonal to them all.
    Moving a leg along n changes no invariant, and so no integral. The IBPs do not always imply that.
    """
    loops, externals, one = len(momenta.loops), range(len(momenta.externals)), field_of(momenta).one
    nulls = [
        {k: one * entry for k, entry in enumerate(null, loops)}
        for null in null_space(momenta.gram, len(externals))
    ]
    products = _products(momenta) if nulls else {}
    flows = ({loops + leg: null} for null in nulls for leg in externals)
    return _templates((_identity(momenta, products, flow) for flow in flows), momenta, regulators)


def _products(momenta: Momenta) -> dict[Pair, dict[int | None, Rational]]:
    """Write each product of two momenta as a sum of propagators, with the constant under None."""
    routing, one = Routing(momenta), field_of(momenta).one
    units, columns = unit_vectors(routing.width), [*range(len(momenta.propagators)), None]
    pairs = combinations_with_replacement(range(routing.width), 2)
    rows = {(i, j): routing.expand([(1, units[i], units[j])]) for i, j in pairs}
    return {pair: {m: one * x for m, x in zip(columns, row, strict=True) if x} for pair, row in rows.items()}


def _identity(
    momenta: Momenta,
    products: Mapping[Pair, Mapping[int | None, Rational]],
    flow: Mapping[int, Mapping[int, Rational]],
) -> Identity:
    identity: Identity = {}
    for k, propagator in enumerate(momenta.propagators):
        change: dict[int | None, Rational] = {}
        for pair, weight in propagator.products.items():
            for moved, other in (pair, pair[::-1]):
                for j, speed in flow.get(moved, {}).items():
                    if speed:
                        accumulate(change, -weight * speed, products[min(j, other), max(j, other)])
        identity.update(((k, m), value) for m, value in change.items())
    return identity


def _templates(
    identities: Iterable[Identity], momenta: Momenta, regulators: Mapping[int, Rational]
) -> tuple[Template, ...]:
    return tuple(_template(one, len(momenta.propagators), regulators) for one in identities if one)


def _template(identity: Identity, size: int, regulators: Mapping[int, Rational]) -> Template:
    terms: dict[tuple[tuple[int, ...], tuple[int, ...]], Rational] = {}
    for (raised, lowered), coefficient in identity.items():
        shift = tuple((i == raised) - (i == lowered) for i in range(size))
        terms[shift, tuple(int(i == raised) for i in range(size))] = coefficient
    for (shift, powers), coefficient in list(terms.items()):
        for k, regulator in regulators.items():
            if powers[k]:
                accumulate(terms, regulator, {(shift, (0,) * size): coefficient})
    return tuple(Term(*key, terms[key]) for key in sorted(terms))
