"""The kinematics of a job that has both `numerical_points` and `extra_relations`.

Kira eliminates at each point, so its relations need hold only there: those of four-dimensional legs are true
only where a Gram determinant vanishes. AIR eliminates once, and in general kinematics they would be false.
"""

from collections.abc import Collection, Iterable
from fractions import Fraction
from pathlib import Path

from air.algebra.printing import polynomial_text
from air.errors import AirError
from air.family.integral import Integral, Sector
from air.family.masks import corner
from air.jobs.evaluate import opened_points
from air.points.degeneracy import Degeneracies
from air.points.poles import vanishes_at
from air.reduce.request import Request
from air.sample.fractions import residues_of
from air.wording import quoted


def check_points(path: Path, request: Request) -> None:
    """Refuse a faulty file before any work is done."""
    with opened_points(path, request, None) as points:
        if None in points.primes:
            raise AirError(f"{path}: a line such as `prime 2147483647` must stand before the points")


def common_values(
    path: Path, request: Request, invariants: Collection[str], tops: Iterable[Sector]
) -> dict[str, Fraction]:
    """Return the invariants that have one value at all points. No point may be more special than those."""
    symbols = request.field.symbols
    corners = [Integral(name, corner(lines, request.families[name].size)) for name, lines in tops]
    degeneracies = Degeneracies(request.topology, corners)
    with opened_points(path, request, None) as points:
        first = next(points.read()).values
        common = {name: Fraction(first[name]) for name in symbols if name in invariants and name in first}
        for point in points.read():
            common = {name: value for name, value in common.items() if point.values.get(name) == value}
        for number, (values, prime) in enumerate(points.read(), 1):
            if not prime or prime == 2 or any(not values[name].denominator % prime for name in symbols):
                continue  # no tape can be evaluated there
            met = degeneracies.met(prime, residues_of([[values[name] for name in symbols]], prime))
            for factor in met.get(0, ()):
                if not vanishes_at(factor, common, None):
                    raise AirError(
                        f"{path}, point {number}: the family degenerates at {quoted(polynomial_text(factor))}"
                        " = 0, and extra_relations may hold only there. Give such kinematics a file of their "
                        "own, in rational numbers for which this is exactly 0"
                    )
    return common
