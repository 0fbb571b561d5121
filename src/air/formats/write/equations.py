"""A system of equations for another solver, in Kira's syntax with integer weights."""

from collections.abc import Collection, Iterator, Sequence

from air.algebra.printing import coefficient_text
from air.family.integral import Integral, Prefer, weight
from air.family.topology import Combination


def equation_lines(
    equations: Sequence[Combination],
    targets: Collection[Integral],
    masters: Collection[Integral],
    symbols: Sequence[str],
    prefer: Prefer = "numerators",
) -> Iterator[str]:
    """Yield the system, so numbered that a solver which eliminates the largest unknown ends in `masters`."""
    targets, masters = set(targets), set(masters)
    unknowns = sorted(
        {*targets, *masters, *(integral for equation in equations for integral in equation)},
        key=lambda integral: (integral not in masters, not integral.indices, weight(integral, prefer)),
    )
    numbers = {integral: number for number, integral in enumerate(unknowns, 1)}
    yield f"# symbols {' '.join(symbols)}\n"
    for integral in reversed(unknowns):
        roles = " target" * (integral in targets) + " master" * (integral in masters)
        yield f"# unknown {numbers[integral]} {integral}{roles}\n"
    for equation in equations:
        for integral in sorted(equation, key=numbers.__getitem__, reverse=True):
            yield f"{numbers[integral]}*({coefficient_text(equation[integral])})\n"
        yield "\n"
