"""The arithmetic of `air tidy`, which does only what is cheap."""

from air.algebra.rational import Field
from air.laporta.coefficients import Coefficients, Entry, Products


class Postponing(Coefficients):
    """A coefficient is explicit; or unsimplified, with a text but no value; or postponed, with neither.

    Whatever is made from one longer than `max_substitute` is postponed. Its residue is always known.
    """

    def __init__(self, field: Field, max_substitute: int, max_simplify: int | None) -> None:
        super().__init__(field)
        self._max_substitute = max_substitute
        self._max_simplify = max_simplify

    def is_short(self, coefficient: Entry) -> bool:
        return 0 < len(coefficient.text) <= self._max_substitute

    def _sum(self, residue: int, products: Products) -> Entry:
        if not all(self.is_short(a) and self.is_short(b) for a, b in products):
            return Entry(residue, None)
        text = "+".join([f"({a.text})*({b.text})" if b.residue != 1 else f"({a.text})" for a, b in products])
        explicit = all(a.value is not None and b.value is not None for a, b in products)
        if explicit and (self._max_simplify is None or len(text) <= self._max_simplify):
            return super()._sum(residue, products)
        return Entry(residue, None, text if len(text) <= self._max_substitute else "")

    def _inverse(self, residue: int, coefficient: Entry) -> Entry:
        if not self.is_short(coefficient):
            return Entry(residue, None)
        if coefficient.value is None:
            return Entry(residue, None, f"1/({coefficient.text})")
        return super()._inverse(residue, coefficient)
