"""Kira's `symbol_to_replace_by_one`, put back by dimensional analysis into relations that hold at 1."""

from collections.abc import Mapping, Sequence
from operator import mul
from typing import NamedTuple

from flint import fmpz_mpoly

from air.algebra.rational import Rational
from air.errors import AirError
from air.family.integral import Integral
from air.family.kinematics import Gram
from air.family.topology import Combination, Propagator


class Unit(NamedTuple):
    symbol: str
    dimensions: Mapping[str, int]
    """The declared mass dimension of each invariant. Any other symbol has none."""

    def dimension(self, value: Rational) -> int | None:
        """Return the mass dimension of a value, or None if its terms differ in it."""
        above, below = (set(self._weights(part)) for part in (value.numerator, value.denominator))
        return above.pop() - below.pop() if len(above) == len(below) == 1 else None

    def suits(self, gram: Gram, families: Mapping[str, Sequence[tuple[Propagator, Rational]]]) -> bool:
        """Return whether every propagator has the mass dimension 2, which `restored` takes for granted."""
        lines = [line for family in families.values() for line, _ in family]
        squares = filter(None, [*sum(gram, ()), *(line.constant for line in lines)])
        factors = (factor for line in lines for factor in line.products.values())
        return set(map(self.dimension, squares)) <= {2} and set(map(self.dimension, factors)) <= {0}

    def is_homogeneous(self, relation: Combination) -> bool:
        return len(found := set(self._of_terms(relation).values())) <= 1 and None not in found

    def restored(self, relation: Combination, where: str) -> Combination:
        """Return the homogeneous relation that equals this one where the symbol is 1."""
        if self.is_homogeneous(relation):
            return relation
        lifted = {
            integral: value
            for integral, old in relation.items()
            if (value := self._lifted(old.substitute({self.symbol: old.field.one}, old.field), where))
        }
        dimensions = {integral: found or 0 for integral, found in self._of_terms(lifted).items()}
        highest = max(dimensions.values(), default=0)
        powers = {integral: self._power(highest - own, where) for integral, own in dimensions.items()}
        return {one: value * value.field.symbol(self.symbol) ** powers[one] for one, value in lifted.items()}

    def _of_terms(self, relation: Combination) -> dict[Integral, int | None]:
        return {
            integral: None if (own := self.dimension(value)) is None else own - 2 * sum(integral.indices)
            for integral, value in relation.items()
        }

    def _weights(self, polynomial: fmpz_mpoly) -> list[int]:
        dimensions = [self.dimensions.get(name, 0) for name in polynomial.context().names()]
        return [int(sum(map(mul, powers, dimensions))) for powers in polynomial.monoms()]

    def _lifted(self, value: Rational, where: str) -> Rational:
        """Multiply each term by the power of the symbol that gives it the dimension of the highest."""
        place, parts = value.field.symbols.index(self.symbol), []
        for part in (value.numerator, value.denominator):
            weights = self._weights(part)
            terms = {
                (*powers[:place], self._power(max(weights) - weight, where), *powers[place + 1 :]): number
                for (powers, number), weight in zip(part.terms(), weights, strict=True)
            }
            parts.append(part.context().from_dict(terms))
        return Rational.of(*parts)

    def _power(self, dimension: int, where: str) -> int:
        own = self.dimensions[self.symbol]
        if not own or dimension % own:
            raise AirError(f"{where}: this holds at {self.symbol} = 1, and no whole power of it restores it")
        return dimension // own
