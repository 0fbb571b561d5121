"""Templates moved so that their seeds lie among the integrals that they relate."""

from collections.abc import Callable
from itertools import product
from math import comb, prod
from operator import add

from air.family.topology import Template, Term


def centred(template: Template, may_add: Callable[[int], bool]) -> list[Template]:
    """Return the same identity, in a form in which no index is lowered in every term.

    Else relations within a sector would come only from seeds with many dots in the sectors above it. But the
    moved template borrows from those sectors. Unless `may_add` says that the mask of lines which this adds to
    a seed leaves it regulated, the template gets their indices as factors, and its first form stays too.
    """
    steps = [max(-max(shifts), 0) for shifts in zip(*(term.shift for term in template), strict=True)]
    if not any(steps):
        return [template]
    moved = _moved(template, steps)
    if may_add(sum(1 << k for k, step in enumerate(steps) if step)):
        return [moved]
    # An IBP lowers an index by one at most, so only a seed with the index 0 gains the line.
    return [template, tuple(term._replace(powers=tuple(map(add, term.powers, steps))) for term in moved)]


def _moved(template: Template, steps: list[int]) -> Template:
    return tuple(
        Term(tuple(map(add, shift, steps)), kept, coefficient * factor)
        for shift, powers, coefficient in template
        for kept in product(*(range(power + 1) for power in powers))
        if (factor := prod(comb(n, k) * c ** (n - k) for n, k, c in zip(powers, kept, steps, strict=True)))
    )
