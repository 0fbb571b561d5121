"""The regions of a sector in which its integrals diverge for every dimension.

Each facet w.a + c = 0 of the Newton polytope of U + F brings a factor Gamma(w.nu + c*d/2). Where c is zero,
d has no part in it. The facets a_k = 0 are harmless.

Uncut squares with integer powers have no such facet. For with c = 0, each leading monomial has the least
weight that U allows in the parameters that become small: else an exchange of two such lines would lower it,
and keep its coefficient. So w is a sum of an ultraviolet and an infrared scaling, and each has its own c.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import mul

from flint import fmpz_mpoly

from air.algebra.cones import Ray, dual_cone
from air.algebra.rational import factored
from air.family.lines import Routing
from air.family.masks import lines_in
from air.family.singularities.on_shell import inner_families, on_shell_forms
from air.family.symanzik import Exponents, generic_polynomial
from air.family.symmetry.energy import Energies
from air.family.topology import Family, Propagator
from air.family.zero import is_regulated


def unregulated_scalings(
    family: Family, lines: int, monomials: Iterable[Exponents], bounded: int = 0
) -> list[Ray] | None:
    """Return the scalings of a sector's Feynman parameters along which its integrals diverge for every d.

    `monomials` are those of U + F, and `bounded` has the cut lines whose terms cannot grow. Return None if
    the sector has no scale.
    """
    assert family.momenta
    positions, loops = lines_in(lines), len(family.momenta.loops)
    points = [(*(powers[k] for k in positions), 1) for powers in monomials]
    free, facets = dual_cone(points, len(positions) + 1)
    if any(is_regulated(family.regulators, family.dimension, positions, scaling) for scaling in free):
        return None
    walls = {tuple(not point[k] for point in points) for k in range(len(positions))}
    in_u = [point for point in points if sum(point) == loops + 1]
    on_shell = [positions.index(k) for k in lines_in(bounded & lines)]

    # A divergence survives such a cut only if that line may stay on shell in it: a mass would add x * U to F.
    shifts = [[-scaling[k] for scaling in free] for k in on_shell]
    cone = dual_cone(shifts, len(free)) if free else ([], [])
    found = [
        tuple(_weight(mixture, column) for column in zip(*free, strict=True))
        for mixture in (*cone[0], *cone[1])
    ]
    for facet in facets:
        if is_regulated(family.regulators, family.dimension, positions, facet):
            continue
        if tuple(not _weight(facet, point) for point in points) in walls:
            continue
        least = min(_weight(facet, point) for point in in_u)
        rows = [[-facet[k] - least, *shift] for k, shift in zip(on_shell, shifts, strict=True)]
        if any(ray[0] for ray in dual_cone([*rows, [1] + [0] * len(free)], len(free) + 1).rays):
            found.append(facet)
    return found


def diverges_on_cuts(family: Family, lines: int, energies: Energies) -> bool:
    """Return whether a sector has a region on its cuts which nothing regulates.

    A massless momentum is a light-like direction for the others, which no polytope of them all shows. So the
    integrals over some of the momenta are searched too, with the rest held on their shells.
    """
    found = _search(family, lines, energies.bounds)
    if found is None:
        return False
    inner = inner_families(family, lines, energies)
    return found or any(_search(one, (1 << one.size) - 1, lambda _: False) for one in inner)


def _search(family: Family, lines: int, is_bounded: Callable[[Propagator], bool]) -> bool | None:
    """Return whether some form that the lines take on the cuts diverges; None if one shows no scale."""
    assert family.momenta
    positions, cuts, diverges = lines_in(lines), lines_in(family.cuts), False
    for momenta in on_shell_forms(Routing(family.momenta), lines, family.cuts):
        polynomial = generic_polynomial(momenta, lines)
        monomials = [tuple(map(int, powers)) for powers in polynomial.monoms()]
        bounded = sum(1 << k for k in cuts if is_bounded(momenta.propagators[k]))
        if (scalings := unregulated_scalings(family, lines, monomials, bounded)) is None:
            return None
        diverges = diverges or not all(_cancels(polynomial, positions, one, cuts) for one in scalings)
    return diverges


def _cancels(polynomial: fmpz_mpoly, positions: Sequence[int], scaling: Ray, cuts: Sequence[int]) -> bool:
    """Return whether the integral of the leading terms of U + F in a region plainly vanishes on the cuts."""
    ring = polynomial.context()
    leading = {
        powers: value
        for powers, value in polynomial.terms()
        if not _weight(scaling, (*(powers[k] for k in positions), 1))
    }
    still = {k for k, weight in zip(positions, scaling, strict=False) if k in cuts and not weight}
    return _vanishes(ring.from_dict(leading), ring.constant(1), set(cuts), still)


def _vanishes(polynomial: fmpz_mpoly, jacobian: fmpz_mpoly, cuts: set[int], still: set[int]) -> bool:
    """Return whether the integral of a power of the polynomial, with a rational Jacobian, plainly vanishes.

    It does if a parameter is a mere factor. The parameter y of a cut runs over all real numbers, so a sole
    factor a*y + b gives a delta function of a, whose zeros are followed up. A parameter that is not `still`
    measures the divergence itself, and so is not zero.
    """
    if not polynomial:
        return True
    factors = [factor for factor, _ in factored(polynomial)[1]]

    def vanishes_at(zero: fmpz_mpoly, slope: fmpz_mpoly, rest: fmpz_mpoly, left: set[int]) -> bool:
        if len(zero) == 1 and not any(zero.degrees()[k] for k in still):
            return True
        return any(
            _vanishes(rest.resultant(zero, k), others.resultant(zero, k), left - {k}, still)
            for k in sorted(left)
            if zero.degrees()[k] == 1
            and (others := jacobian * zero.derivative(k) * (slope / zero)).resultant(zero, k)
        )

    for k, degree in enumerate(jacobian.degrees()):
        holding = [factor for factor in factors if factor.degrees()[k]]
        if degree or len(holding) != 1:
            continue
        if len(holding[0]) == 1:
            return True
        if k in cuts and holding[0].degrees()[k] == 1:
            slope, rest = holding[0].derivative(k), polynomial.subs({k: 0})
            if all(vanishes_at(zero, slope, rest, cuts - {k}) for zero, _ in factored(slope)[1]):
                return True
    return False


def _weight(scaling: Sequence[int], point: Sequence[int]) -> int:
    return int(sum(map(mul, scaling, point)))
