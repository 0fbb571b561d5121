"""The lines of a sector as they are on its cuts, where any multiple of a cut line may be added to them.

With `k^2` and `l^2` cut, the line `(k+l)^2` is `2*k*l`. Only that form shows that k may become small while l
becomes large. A region lets a few scalar products outweigh the rest, so there is a form for each set of
products that the cuts can be solved for.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from air.family.integral import Sector
from air.family.kinematics import field_of, loop_products
from air.family.lines import Routing, Shape
from air.family.topology import Momenta, Propagator
from air.family.vectors import (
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
    momenta, positions = routing.momenta, Sector("", lines).positions
    pairs, one = loop_products(momenta), field_of(momenta).one
    rows = {
        k: scaled(quotient(1, routing.lines[k].scale), (*(products.get(p, 0) for p in pairs), constant))
        for k, (products, constant) in enumerate(momenta.propagators)
    }
    cut = Sector("", cuts).positions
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
