"""Templates moved so that their seeds lie among the integrals that they relate."""

from itertools import product
from math import comb, prod

from air.family.topology import Template, Term


def centred(template: Template) -> Template:
    """The same identity, in which no index is lowered in every term.

    Else relations within a sector would come only from seeds with many dots in the sectors above it.
    """
    steps = [max(-max(shifts), 0) for shifts in zip(*(term.shift for term in template), strict=True)]
    if not any(steps):
        return template
    return tuple(
        Term(tuple(map(int.__add__, shift, steps)), kept, coefficient * factor)
        for shift, powers, coefficient in template
        for kept in product(*(range(power + 1) for power in powers))
        if (factor := prod(comb(n, k) * c ** (n - k) for n, k, c in zip(powers, kept, steps, strict=True)))
    )
