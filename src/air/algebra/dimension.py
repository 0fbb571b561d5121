"""The dimension of space-time, as the user writes it."""

from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from air.algebra.parser import parse_rational
from air.algebra.rational import DIMENSION, Field, Rational
from air.algebra.syntax import parse, symbols_in
from air.errors import AirError

REGULATORS = ("eps", "ep", "epsilon")
"""The names that `air export` takes for the regulator in d = 4 - 2*eps."""
_LIKELY = {"d": "{}", "dd": "{}", "dim": "{}", "dimension": "{}"} | dict.fromkeys(
    (*REGULATORS, "epsilonuv", "epsilonir", "varepsilon", "curlyepsilon"), "4-2*{}"
)


class Dimension(NamedTuple):
    """The dimension is constant + slope * symbol."""

    symbol: str = DIMENSION
    constant: Fraction = Fraction(0)
    slope: Fraction = Fraction(1)

    @staticmethod
    def of(document: Mapping[str, object], source: str = "the topology") -> "Dimension":
        """Return what the key `dimension` of a topology says."""
        if "dimension" not in document:
            return Dimension()
        text, where = str(document["dimension"]), f"{source}: dimension"
        field = Field.of(symbols_in(parse(text, where)))
        value = parse_rational(text, field, where)
        if (
            len(field.symbols) != 1
            or value.numerator.degrees() != (1,)
            or not value.denominator.is_constant()
        ):
            raise AirError(
                f"{where}: write a name, such as D, or a linear function of one, such as 4-2*ep. "
                f"To set the dimension to a number, use `fixed: {{{DIMENSION}: ...}}`"
            )
        (name,) = field.symbols
        slope = value.derivative(name)
        found = Dimension(name, (value - slope * field.symbol(name)).as_fraction(), slope.as_fraction())
        if name == DIMENSION and found.is_regulated:
            raise AirError(f"{where}: {DIMENSION} is the dimension itself; give the regulator another name")
        return found

    @property
    def is_regulated(self) -> bool:
        """Return whether the symbol is a regulator, and not the dimension itself."""
        return self.constant != 0 or self.slope != 1

    def at(self, symbol: Fraction) -> Fraction:
        """Return the dimension at a value of the symbol."""
        return self.constant + self.slope * symbol

    def symbol_at(self, dimension: Fraction) -> Fraction:
        """Return the value of the symbol in so many dimensions."""
        return (dimension - self.constant) / self.slope

    def value(self, field: Field, fixed: Mapping[str, Fraction]) -> Rational:
        """Return the dimension as an element of the field; its symbol is in that, or else `fixed`."""
        if self.symbol in fixed:
            return field.number(self.at(fixed[self.symbol]))
        return field.symbol(self.symbol) * self.slope + self.constant

    def point(
        self, values: Mapping[str, Fraction], symbols: Collection[str], where: str
    ) -> dict[str, Fraction]:
        """Return the values by the names in `symbols`. `d` sets the dimension, unless it is one of them."""
        point = dict(values)
        if DIMENSION in point and DIMENSION not in symbols and self.symbol in symbols:
            value = self.symbol_at(point.pop(DIMENSION))
            if point.setdefault(self.symbol, value) != value:
                raise AirError(
                    f"{where}: {DIMENSION} and {self.symbol} set the dimension to different values"
                )
        return point

    def warnings(self, symbols: Iterable[str]) -> list[str]:
        """Return a notice for each of these symbols that looks like the dimension or its regulator."""
        found = []
        for name in sorted(set(symbols) - {self.symbol, DIMENSION}):
            if key := _LIKELY.get(name.lower(), "").format(name):
                advice = f"add `dimension: {key}` to the topology"
                if self != Dimension():
                    advice = f"write it through {self.symbol} or {DIMENSION}"
                found.append(
                    f"{name} is taken for a constant, unrelated to the dimension {self.symbol}, "
                    f"also in a series; if the dimension is {key}, {advice}"
                )
        return found
