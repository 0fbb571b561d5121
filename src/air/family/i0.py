"""The sign of the i0 of each line. The symmetries, the integrands and the integration all take it from here.

A square has Feynman's i0 however it is written: `k^2 - m2 + i0`, and `m2 - k^2 - i0`. Any other line shows
no sign of its own. In a family it has that of the first square, and so the same one in every sector, as the
identities demand. A cut line is a delta function, and has none.
"""

from collections.abc import Iterable

from air.family.lines import Gram, Line, Routing
from air.family.masks import lines_in
from air.family.topology import Family
from air.family.vectors import Scalar, sign


def line_signs(family: Family, lines: int = -1) -> dict[int, int]:
    """Return the sign of the i0 of each line of a sector, by its position; by default of all propagators.

    The sign s says that the propagator D, as it is written, stands for D + s*i0. It is 0 for a cut line.
    """
    return {
        k: 0 if family.cuts >> k & 1 else square_i0(line.scale)
        for k, line in enumerate(oriented(family).lines)
        if (lines | family.regulated) >> k & 1
    }


def square_i0(factor: Scalar) -> int:
    """Return the sign of the i0 of factor * (k^2 - m2). Symbols are taken to be positive."""
    return sign(factor) or 1


def linear_i0(family: Family) -> int:
    """Return the sign of the i0 that all uncut lines of a family have which are no squares."""
    assert family.momenta
    first = next((line for line in Routing(family.momenta).lines if line.momentum), None)
    return family.inherited_i0 or (square_i0(first.scale) if first else 1)


def integrand_i0(squares: Iterable[int]) -> int:
    """Return the sign of the i0 of an integrand's linear lines, given those of its squares.

    The factors of a product have no order, so it is negative only if all squares are written so.
    """
    return max(squares, default=1)


def oriented(family: Family, gram: Gram | None = None) -> Routing:
    """Return the lines of a family such that each uncut one is its scale times a line with +i0."""
    assert family.momenta
    return Routing(family.momenta, gram, negated=~family.cuts if linear_i0(family) < 0 else 0)


def keeps_i0(factor: Scalar, image: Line) -> bool:
    """Return whether `factor` times the propagator of an oriented line has +i0, as every square has."""
    return bool(image.momentum) or sign(factor * image.scale) == 1


def is_ambiguous(family: Family) -> bool:
    """Return whether a linear line stands beside a square whose i0 has the other sign."""
    lines, own = oriented(family).lines, linear_i0(family)
    present = [(k, lines[k]) for k in lines_in(family.top)]
    has_linear = any(not line.momentum and not family.cuts >> k & 1 for k, line in present)
    return has_linear and any(line.momentum and square_i0(line.scale) != own for _, line in present)
