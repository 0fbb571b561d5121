"""The nested substitutions that undo the masks, in whichever arithmetic is handed in.

Only the masks that a sum needs are read.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import TypeAlias

from air.algebra.rational import Field
from air.family.integral import Integral
from air.laporta.coefficients import Coefficient, Coefficients
from air.store.tree import Terms, Tree

Vector: TypeAlias = dict[Integral, Coefficient]
Trace: TypeAlias = Callable[[str], None]


def f_number(text: str) -> int:
    """0 for a coefficient that is not a mask."""
    return int(text[2:-1]) if text.startswith("f[") else 0


class Definitions:
    """The masks of a tree, each read once however many substitutions use it."""

    def __init__(self, tree: Tree, field: Field) -> None:
        self.tree = tree
        self.basis = tree.basis
        self.k_mask = cache(tree.k_mask)
        self.f_mask = cache(tree.f_mask)
        self.explicit = cache(Coefficients(field).read)

    def forget(self) -> None:
        """Free the memory."""
        for reader in (self.k_mask, self.f_mask, self.explicit):
            reader.cache_clear()

    def reduction(self, integral: Integral) -> Terms:
        terms = self.tree.equation(integral)
        return [(integral, "1")] if terms is None else terms

    def is_final(self, terms: Terms) -> bool:
        """Whether there is nothing to substitute: no masks, and only masters of the final basis."""
        return all(
            self.basis.get(unknown) == [(unknown, "1")] and not f_number(text) for unknown, text in terms
        )


class Substitution:
    def __init__(
        self, definitions: Definitions, arithmetic: Coefficients, trace: Trace | None = None
    ) -> None:
        self._definitions, self._arithmetic, self._trace = definitions, arithmetic, trace
        self._k_number = definitions.tree.k_number
        self._k: dict[int, Vector] = {}
        self._f: dict[int, Coefficient] = {}

    def unmask(self, terms: Terms) -> Vector:
        """The sum in true integrals. Those whose coefficient vanishes are left out."""

        def inner(terms: Terms) -> list[int]:
            return [self._k_number(unknown) for unknown, _ in terms]

        for number in _missing(inner(terms), self._k, lambda k: inner(self._definitions.k_mask(k))):
            if self._trace:
                self._trace(f"K({number})")
            self._k[number] = self._combine(self._definitions.k_mask(number))
        return self._combine(terms)

    def to_basis(self, vector: Vector) -> Vector:
        """The last step: from the masters of the IBP identities alone to those of RESULTS."""
        products = defaultdict(list)
        for integral, coefficient in vector.items():
            for master, text in self._definitions.basis.get(integral, [(integral, "1")]):
                products[master].append((coefficient, self._definitions.explicit(text)))
        return self._sums(products)

    def _combine(self, terms: Terms) -> Vector:
        products = defaultdict(list)
        for unknown, text in terms:
            factor = self._coefficient(text)
            if number := self._k_number(unknown):
                for integral, coefficient in self._k[number].items():
                    products[integral].append((coefficient, factor))
            else:
                products[unknown].append((factor, self._arithmetic.one))
        return self._sums(products)

    def _sums(self, products: Mapping[Integral, list[tuple[Coefficient, Coefficient]]]) -> Vector:
        dot = self._arithmetic.dot
        return {integral: total for integral, pairs in products.items() if (total := dot(pairs)).residue}

    def _coefficient(self, text: str) -> Coefficient:
        wanted = f_number(text)
        if not wanted:
            return self._definitions.explicit(text)

        def inner(number: int) -> list[int]:
            return [f_number(factor) for product in self._definitions.f_mask(number)[0] for factor in product]

        for number in _missing([wanted], self._f, inner):
            if self._trace:
                self._trace(f"f[{number}]")
            products, inverted = self._definitions.f_mask(number)
            factors = [[*map(self._coefficient, product), self._arithmetic.one] for product in products]
            total = self._arithmetic.dot([(a, b) for a, b, *_ in factors])
            self._f[number] = self._arithmetic.inverse(total) if inverted else total
        return self._f[wanted]


def _missing(
    wanted: list[int], known: Mapping[int, object], inner: Callable[[int], Iterable[int]]
) -> list[int]:
    """The masks to evaluate, in order: each holds only earlier ones. They nest too deep for recursion."""
    missing = set()
    while wanted:
        number = wanted.pop()
        if number and number not in known and number not in missing:
            missing.add(number)
            wanted += inner(number)
    return sorted(missing)
