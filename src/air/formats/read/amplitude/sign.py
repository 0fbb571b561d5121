"""The owner of a minus sign in a denominator, which for a linear line shows its i0.

A sign belongs to the factor that follows it, with plain numbers in between: to the line in 1/(-2*k.v*(d-3)),
and to the prefactor in 1/(-2*(d-3)*k.v).
"""

from air.algebra.rational import Rational
from air.errors import AirError
from air.formats.read.amplitude.terms import Arithmetic, Value


class Sign:
    """Follows the factors of one product in a denominator, from left to right."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._is_negative = self._is_doubtful = False

    def turn(self) -> None:
        self._is_negative = not self._is_negative

    def passed(self, inverse: Value, is_bracketed: bool) -> Value:
        """Return the inverse of the next factor. If that is a line, it takes up the waiting sign."""
        if isinstance(inverse, Rational) and (inverse.is_number() or not is_bracketed):
            is_negative = inverse.is_number() and inverse.as_fraction() < 0
            self._is_negative ^= is_negative
            self._is_doubtful |= is_negative or (self._is_negative and not inverse.is_number())
            return inverse
        is_negative, is_doubtful = self._is_negative, self._is_doubtful
        self._is_negative = self._is_doubtful = False
        if not is_negative or not isinstance(inverse, dict) or len(inverse) != 1:
            return inverse
        arithmetic, integrands = self._arithmetic, self._arithmetic.integrands
        ((key, coefficient),) = inverse.items()
        if [power for _, power in key.lines] != [1] or (
            is_doubtful and integrands.is_square(key.lines[0][0])
        ):
            return inverse
        if is_doubtful:
            raise AirError(
                "it is unclear whether the minus sign in this denominator is that of its linear line, "
                "whose i0 it would turn; write the line in brackets of its own, and divide by the rest "
                "apart from it"
            )
        # A square is kept with a positive sign, beside the sign that it was written with.
        turn = integrands.written[key.lines[0][0]][1] or 1
        line = arithmetic.products.value(integrands.propagators[key.lines[0][0]]) * turn
        rest = {key._replace(lines=()): -coefficient * turn}
        return arithmetic.product(rest, arithmetic.terms(arithmetic.inverse(-line)))
