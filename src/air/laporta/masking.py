"""The paper's mask f[i] for a long coefficient. The kernel's eliminator makes the other, K(i)."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpz_mpoly

from air.algebra.rational import Field
from air.laporta.coefficients import Coefficients, Entry, Products
from air.reduce.request import Masking

Values: TypeAlias = tuple[fmpq | None, ...]
"""At each check point; None where a denominator vanishes on the way."""


class Mask(NamedTuple):
    """f[number] is a sum of products of one or two coefficients, or the inverse of one."""

    number: int
    products: Sequence[tuple[str, ...]]
    inverted: bool
    values: Values
    residue: int


class CoefficientMasking(Coefficients):
    """Names each coefficient that is too long, and each that is made from a name.

    The paper takes a coefficient for zero if it vanishes at all check points. Here it must vanish at the
    pilot's point, which no choice of the user's can spoil; a poor check point is only reported.
    """

    def __init__(self, field: Field, masking: Masking, count: int, notice: Callable[[str], None]) -> None:
        super().__init__(field)
        self._max_length = masking.max_length
        self._notice = notice
        self._points = [
            [fmpq(point[symbol].numerator, point[symbol].denominator) for symbol in field.symbols]
            for point in masking.check_values
        ]
        self._point_texts = [
            ", ".join(f"{symbol}: {point[symbol]}" for symbol in field.symbols)
            for point in masking.check_values
        ]
        self._poor: set[int] = set()
        self._values: dict[int, Values] = {}
        self._by_residue: dict[int, Entry] = {}
        self._count = count
        self.new: list[Mask] = []

    def restore(self, number: int, values: Values, residue: int) -> Entry:
        """Restore a mask from the only numbers of it that are kept in memory."""
        mask = self._by_residue[residue] = Entry(residue, None, f"f[{number}]")
        self._values[residue] = values
        return mask

    def _sum(self, residue: int, products: Products) -> Entry:
        for a, b in products:
            if a.value is None or b.value is None:
                break
        else:
            return self._shortened(super()._sum(residue, products))
        if known := self._by_residue.get(residue):
            return known
        texts = [(a.text,) if b.residue == 1 else (a.text, b.text) for a, b in products]
        factors = [(self._evaluate(a), self._evaluate(b)) for a, b in products]
        values = tuple(_dot((a[k], b[k]) for a, b in factors) for k in range(len(self._points)))
        return self._mask(texts, False, values, residue)

    def _inverse(self, residue: int, coefficient: Entry) -> Entry:
        if coefficient.value is not None:
            return self._shortened(super()._inverse(residue, coefficient))
        if known := self._by_residue.get(residue):
            return known
        values = tuple(1 / value if value else None for value in self._evaluate(coefficient))
        return self._mask([(coefficient.text,)], True, values, residue)

    def _shortened(self, coefficient: Entry) -> Entry:
        if len(coefficient.text) <= self._max_length:
            return coefficient
        return self._by_residue.get(coefficient.residue) or self._mask(
            [(coefficient.text,)], False, self._at_points(coefficient), coefficient.residue
        )

    def _mask(
        self, products: Sequence[tuple[str, ...]], inverted: bool, values: Values, residue: int
    ) -> Entry:
        self._count += 1
        mask = self.restore(self._count, values, residue)
        self.new.append(Mask(self._count, products, inverted, values, residue))
        for k, value in enumerate(values):
            if not value and k not in self._poor:
                self._poor.add(k)
                self._notice(
                    f"check point {k + 1}, {{{self._point_texts[k]}}}, is poor: {mask.text} "
                    f"{'has no value' if value is None else 'vanishes'} there. The results are safe, for a "
                    "random point decides what is zero"
                )
        return mask

    def _evaluate(self, coefficient: Entry) -> Values:
        if coefficient.value is None:
            return self._values[coefficient.residue]
        # Apart from the masks' values, which may be None where this one's are not.
        if -coefficient.residue not in self._values:
            self._values[-coefficient.residue] = self._at_points(coefficient)
        return self._values[-coefficient.residue]

    def _at_points(self, coefficient: Entry) -> Values:
        assert coefficient.value is not None
        tops, bottoms = map(
            self._polynomial_values, (coefficient.value.numerator, coefficient.value.denominator)
        )
        return tuple(top / bottom if bottom else None for top, bottom in zip(tops, bottoms, strict=True))

    def _polynomial_values(self, polynomial: fmpz_mpoly) -> list[fmpq]:
        if polynomial.is_constant():
            return [fmpq(sum(polynomial.coeffs()))] * len(self._points)
        over_fractions = fmpq_mpoly(polynomial)
        return [over_fractions(*point) for point in self._points]


def _dot(pairs: Iterable[tuple[fmpq | None, fmpq | None]]) -> fmpq | None:
    total = fmpq()
    for a, b in pairs:
        if a is None or b is None:
            return None
        total += a * b
    return total
