"""The lines of a sector as they are on its cuts, where any multiple of a cut line may be added to them.

With `k^2` and `l^2` cut, the line `(k+l)^2` is `2*k*l`. Only that form shows that k may become small while l
becomes large. A region lets a few scalar products outweigh the rest, so there is a form for each set of
products that the cuts can be solved for.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from random import Random

from air.family.kinematics import Form, field_of, loop_products, propagator_of
from air.family.lines import Routing, Shape
from air.family.masks import lines_in
from air.family.symmetry.energy import Energies
from air.family.topology import Family, Momenta, Propagator
from air.family.vectors import (
    Scalar,
    Vector,
    identity,
    inverse,
    moved,
    product,
    quotient,
    scaled,
    times,
    total,
)


def on_shell_forms(routing: Routing, lines: int, cuts: int) -> Iterator[Momenta]:
    """Yield the propagators with the cuts solved for some scalar products, which the others then lack."""
    momenta, positions = routing.momenta, lines_in(lines)
    pairs, one = loop_products(momenta), field_of(momenta).one
    rows = {
        k: scaled(quotient(1, routing.lines[k].scale), (*(products.get(p, 0) for p in pairs), constant))
        for k, (products, constant) in enumerate(momenta.propagators)
    }
    cut = lines_in(cuts)
    for columns in _pivots(routing, positions, cuts):
        weights = dict(zip(positions, zip(*columns, strict=True), strict=True))
        if solving := inverse(tuple(weights[k] for k in cut)):
            solved = product(solving, tuple(rows[k] for k in cut))
            new = {k: moved(rows[k], -1, times(weights[k], solved)) for k in positions}
            new = rows | new | dict(zip(cut, solved, strict=True))
            propagators = (
                Propagator({p: one * x for p, x in zip(pairs, row, strict=False) if x}, one * row[-1])
                for row in new.values()
            )
            yield momenta._replace(propagators=tuple(propagators))


def inner_families(family: Family, lines: int, energies: Energies) -> Iterator[Family]:
    """Yield the sector as an integral over some unbounded cut momenta, with the others as further legs."""
    routing = energies.routing
    squares = lines_in(family.cuts & ~routing.linear)
    for basis, frame in routing.frames(squares):
        shapes = {k: routing.shape(k, frame) for k in lines_in(lines)}
        loose = [i for i, k in enumerate(basis) if not energies.bounds(routing.momenta.propagators[k])]
        for size in range(1, len(basis)):
            for inner in combinations(loose, size):
                squared = {i: -routing.lines[k].constant for i, k in enumerate(basis) if i not in inner}
                if not all(squared.values()):
                    yield _inner_family(family, shapes, inner, squared)


def _inner_family(
    family: Family, shapes: Mapping[int, Shape], inner: Sequence[int], squared: Mapping[int, Scalar]
) -> Family:
    """Return the lines that hold the `inner` momenta. The others have these squares, and generic products."""
    assert family.momenta
    field, old, random = field_of(family.momenta), family.momenta.gram, Random(0)
    place = {i: n for n, i in enumerate(inner)} | {i: n for n, i in enumerate(squared, len(inner) + len(old))}
    products = {(i, j): value for i, row in enumerate(old) for j, value in enumerate(row)}
    for n, square in enumerate(squared.values(), len(old)):
        products[n, n] = field.one * square
        for m in range(n):
            products[m, n] = products[n, m] = field.number(random.getrandbits(40))
    legs = range(len(old) + len(squared))
    gram = tuple(tuple(products[m, n] for n in legs) for m in legs)
    held = {}
    for k, (quadratic, linear, constant) in shapes.items():
        terms = [((place[i], place[j]), value) for (i, j), value in quadratic.items()]
        terms += [((place[i], n), x) for i, row in enumerate(linear) for n, x in enumerate(row, len(inner))]
        form: Form = {(min(pair), max(pair)): field.one * value for pair, value in terms if value}
        line = propagator_of(form | {None: field.one * constant}, len(inner), gram, field)
        if line.products:
            held[k] = line
    momenta = Momenta(tuple(f"q{i}" for i in inner), tuple(f"p{n}" for n in legs), gram, tuple(held.values()))
    cuts = sum(1 << n for n, k in enumerate(held) if family.cuts >> k & 1)
    regulators = {n: family.regulators[k] for n, k in enumerate(held) if k in family.regulators}
    part = Family(family.name, len(held), (), momenta=momenta, cuts=cuts)
    return replace(part, regulators=regulators, dimension=family.dimension)


def _pivots(routing: Routing, positions: Sequence[int], cuts: int) -> Iterator[tuple[Vector, ...]]:
    """Yield sets of as many scalar products as there are cuts, each as its coefficients in the lines.

    The cut squares serve as loop momenta and are solved for their own squares; uncut ones complete them.
    """
    squares = [k for k in positions if routing.lines[k].momentum]
    frames = list(routing.frames(squares))
    cut = [[i for i, k in enumerate(basis) if cuts >> k & 1] for basis, _ in frames]
    most, seen = max(map(len, cut)), set()
    for (_, frame), own in zip(frames, cut, strict=True):
        if len(own) < most:
            continue
        shapes = [routing.shape(k, frame) for k in positions]
        fixed = [tuple(shape.quadratic.get((i, i), 0) for shape in shapes) for i in own]
        others = dict.fromkeys(
            scaled(quotient(1, next(filter(None, column))), column)
            for column in _columns(routing, shapes)
            if any(entry for k, entry in zip(positions, column, strict=True) if cuts >> k & 1)
        )
        for chosen in combinations(others, cuts.bit_count() - most):
            if (key := frozenset((*fixed, *chosen))) not in seen:
                seen.add(key)
                yield (*fixed, *chosen)


def _columns(routing: Routing, shapes: Sequence[Shape]) -> Iterator[Vector]:
    """Yield the coefficients in the lines of each scalar product, and of each light-cone component."""
    gram, legs = routing.gram, identity(routing.width - routing.loops)
    for pair in sorted({pair for shape in shapes for pair in shape.quadratic}):
        yield tuple(shape.quadratic.get(pair, 0) for shape in shapes)
    held = dict.fromkeys([*legs, *(vector for shape in shapes for vector in shape.linear)])
    sums = [moved(a, sign, b) for a, b in combinations(held, 2) for sign in (1, -1)]
    light_like = [gram.lowered(n) for n in (*held, *sums) if not gram.dot(n, n)]
    for component in dict.fromkeys([*legs, *light_like]):
        for i in range(routing.loops):
            yield tuple(total(zip(shape.linear[i], component, strict=True)) for shape in shapes)
