"""The coefficient of a master: one type, from the kernel that makes it to the sink that prints it.

A table may hold gigabytes, and most of its coefficients go from the kernel to a store unread. So one stays
packed as the kernel made it, and is unpacked only for arithmetic. Nothing here imports algebra before that.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from air.errors import AirError

if TYPE_CHECKING:
    from air.algebra.rational import Rational

_LONGEST_SHOWN = 60


class Coefficient:
    """A rational function of some symbols, with exact arithmetic.

    `str` gives its canonical text, and `sympy.sympify` a SymPy expression. Coefficients in the same symbols
    can be added, multiplied and divided, also with integers and fractions.

    Attributes:
        symbols: The symbols of its table, the dimension first.
        packed: The bytes that the kernel and the stores hold.

    Examples:
        >>> table = air.table_of(air.trace_of("examples/box_a/topology.yaml", ["B(2,0,1,0)"], quiet=True))
        >>> value = table["B(2,0,1,0)"]["B(1,0,1,0)"]
        >>> print(value, value.derivative("s"), (2 * value).at({"d": 4}))
        (-d+3)/s (d-3)/s^2 -2/s
    """

    __slots__ = ("packed", "symbols")

    def __init__(self, packed: bytes, symbols: tuple[str, ...]) -> None:
        self.packed = packed
        self.symbols = symbols

    @staticmethod
    def of(value: Rational) -> Coefficient:
        """Pack a rational function."""
        from air.algebra.printing import coefficient_text

        return Coefficient(coefficient_text(value).encode(), value.field.symbols)

    @property
    def value(self) -> Rational:
        """The quotient of two FLINT polynomials, `numerator` and `denominator`, in lowest terms."""
        from air.algebra.parser import parse_rational
        from air.algebra.rational import Field

        if self.has_factors:
            raise AirError(
                "this coefficient holds opaque factors; give it to `sympy.sympify` to compute with it"
            )
        return parse_rational(str(self), Field(self.symbols), "a coefficient")

    @property
    def has_factors(self) -> bool:
        """Whether it holds opaque factors of a sum, such as `T(a,b)`. Only SymPy can then compute with it."""
        return b" " in self.packed

    @property
    def is_masked(self) -> bool:
        """Whether it is a mask of `air tidy`, which has no value until it is melted."""
        return b"f[" in self.packed and not self.has_factors

    def derivative(self, symbol: str) -> Coefficient:
        """Return the derivative in one of the symbols."""
        return Coefficient.of(self.value.derivative(symbol))

    def at(self, point: Mapping[str, int | Fraction]) -> Coefficient:
        """Return the function of the other symbols. A pole raises ZeroDivisionError."""
        from air.algebra.rational import Field

        field = Field(tuple(name for name in self.symbols if name not in point))
        return Coefficient.of(self.value.substitute({x: field.number(point[x]) for x in point}, field))

    def __add__(self, other: Coefficient | int | Fraction) -> Coefficient:
        return Coefficient.of(self.value + _unpacked(other))

    def __mul__(self, other: Coefficient | int | Fraction) -> Coefficient:
        return Coefficient.of(self.value * _unpacked(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Coefficient:
        return self * -1

    def __sub__(self, other: Coefficient | int | Fraction) -> Coefficient:
        return Coefficient.of(self.value - _unpacked(other))

    def __rsub__(self, other: int | Fraction) -> Coefficient:
        return Coefficient.of(other - self.value)

    def __truediv__(self, other: Coefficient | int | Fraction) -> Coefficient:
        return Coefficient.of(self.value / _unpacked(other))

    def __rtruediv__(self, other: int | Fraction) -> Coefficient:
        return Coefficient.of(other / self.value)

    def __bool__(self) -> bool:
        return self.packed != b"0"

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Coefficient) and self.packed == other.packed:
            return True
        if self.has_factors or (isinstance(other, Coefficient) and other.has_factors):
            return False
        if isinstance(other, Coefficient):  # one of them may be in partial fractions
            return self.symbols == other.symbols and self.value == other.value
        return self.value == other if isinstance(other, int | Fraction) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.packed if self.has_factors else self.value)

    def __str__(self) -> str:
        return self.packed.decode()

    def __repr__(self) -> str:
        return (
            "<Coefficient "
            f"{self.packed[:_LONGEST_SHOWN].decode()}{'...' * (len(self.packed) > _LONGEST_SHOWN)}>"
        )

    def _sympy_(self) -> object:
        from air.algebra.symbolic import expression, with_factors

        def quotient(text: str) -> object:
            return expression(Coefficient(text.encode(), self.symbols).value)

        return with_factors(str(self), quotient, self.symbols)


def _unpacked(one: Coefficient | int | Fraction) -> Rational | int | Fraction:
    return one.value if isinstance(one, Coefficient) else one


def sums_of_products(
    sums: Iterable[Iterable[tuple[Coefficient, Coefficient]]], symbols: tuple[str, ...], threads: int = 1
) -> list[Coefficient]:
    """Let the kernel add up the products of each list of pairs, in symbols that include theirs."""
    from air.algebra.rational import Field
    from air.algebra.rewriter import Rewriter

    texts = ["+".join(f"({left})*({right})" for left, right in pairs) or "0" for pairs in sums]
    totals = Rewriter(Field(symbols)).parts(texts, threads)
    return [Coefficient(total[0][0].encode() if total else b"0", symbols) for total in totals]


def in_partial_fractions(
    coefficients: Sequence[Coefficient], dimension: str, threads: int = 1
) -> list[Coefficient]:
    """Let the kernel split coefficients of one table. Together they share their Groebner bases."""
    from air.algebra.multivariate_apart import apart_texts

    symbols = coefficients[0].symbols if coefficients else ()
    texts = apart_texts(list(map(str, coefficients)), symbols, threads, dimension)
    return [Coefficient(text.encode(), symbols) for text in texts]
