"""The fixed dimensions at which a master may diverge.

A pole comes from a factor Gamma(n - c*d/2), with an integer n. Each loop adds at most 2 to c, as it does
where it is soft or holds a linear line. So L loops have their poles where c*d/2 is an integer for some c up
to 2L.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from air.family.topology import Topology
from air.family.vectors import value_at


def divergence_notices(
    topology: Topology, point: Mapping[str, int | Fraction] | None = None
) -> Iterator[str]:
    """Yield a notice if a master may have a pole at the values of the fixed symbols and of `point`."""
    values = {**topology.fixed, **(point or {})}
    families = topology.named_families.values()
    loops = max((len(family.momenta.loops) for family in families if family.momenta), default=1)
    regulators = (regulator for family in families for regulator in family.regulators.values())
    powers = [value_at(one, values) for one in regulators if values.keys() >= set(one.symbols())]
    # A regulator enters n with a weight of up to 2L too.
    reach, weights = range(1, 2 * loops + 1), range(-2 * loops, 2 * loops + 1)
    shifts = {Fraction(0)}
    for power in set(powers):
        shifts = {(shift + weight * power) % 1 for shift in shifts for weight in weights}
    if (symbol := topology.dimension.symbol) in values:
        dimension = topology.dimension.at(Fraction(values[symbol]))
        if any(c * dimension / 2 % 1 in shifts for c in reach):
            yield (
                f"at d={dimension} masters may diverge, and the results then differ from their limit, also "
                "for finite integrals: the tadpole 1/(k^2-m2)^3 comes out as 0 at d=4. For the limit keep "
                f"{symbol} a symbol, and expand in it"
            )
    if any(power.denominator == 1 for power in powers):
        yield (
            "where a regulator is an integer masters may diverge, and a coefficient that vanishes there may "
            "still give a finite term. For the limit keep the regulator a symbol"
        )
