"""What the symbols of a topology stand for while it is read."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from air import limits
from air.algebra.dimension import Dimension
from air.algebra.parser import Evaluator
from air.algebra.rational import DIMENSION, Field, Rational
from air.errors import AirError


class Scope(NamedTuple):
    """Each symbol is free, and in `field`, or else `fixed` at a number."""

    field: Field
    fixed: Mapping[str, Fraction]
    dimension: Dimension = Dimension()

    def values(self, field: Field) -> dict[str, Rational]:
        """Return what the names that are no symbols stand for. `d` is the dimension, unless it is a mass."""
        values = {name: field.number(value) for name, value in self.fixed.items()}
        taken = {*field.symbols, *self.fixed}
        if DIMENSION not in taken and self.dimension.symbol in taken:
            values[DIMENSION] = self.dimension.value(field, self.fixed)
        return values

    def evaluator(self, where: str, variables: Sequence[str] = (), length: int = 0) -> Evaluator:
        """Return an evaluator whose field begins with further `variables`, such as momenta or indices."""
        for name in variables:
            if name in self.field.symbols or name in self.fixed:
                raise AirError(f"{where}: {name} is a momentum or an index here, and a symbol elsewhere")
        field = Field((*variables, *self.field.symbols))
        return Evaluator(field, where, self.values(field), length)

    def coefficients(self, value: Rational, variables: int, where: str) -> dict[tuple[int, ...], Rational]:
        """Return the coefficients, in `field`, of a polynomial in the first `variables` generators."""
        self.check_size(value, where)
        if any(value.denominator.degrees()[:variables]):
            raise AirError(f"{where}: a momentum stands in a denominator; write k^2 - m^2 for 1/(k^2 - m^2)")
        ring = self.field.ring
        below = ring.from_dict({powers[variables:]: number for powers, number in value.denominator.terms()})
        groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
        for powers, number in value.numerator.terms():
            groups.setdefault(tuple(map(int, powers[:variables])), {})[powers[variables:]] = int(number)
        return {powers: Rational.of(ring.from_dict(terms), below) for powers, terms in groups.items()}

    @staticmethod
    def check_size(value: Rational, where: str) -> None:
        """Identities are derived from such values, so they get less room than other expressions."""
        for part in (value.numerator, value.denominator):
            if len(part) > limits.KINEMATIC_TERMS or part.total_degree() > limits.KINEMATIC_DEGREE:
                raise AirError(
                    f"{where}: expanded, this passes the limit of {limits.KINEMATIC_TERMS:,} terms, "
                    f"or that of {limits.KINEMATIC_DEGREE} on the exponents"
                )
            if any(number.bit_length() > limits.DIGITS * 10 // 3 for number in part.coeffs()):
                raise AirError(f"{where}: a number has more digits than the limit of {limits.DIGITS:,}")
