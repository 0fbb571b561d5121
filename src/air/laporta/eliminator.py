"""Laporta's algorithm, in the steps of section 2 of the paper."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from air.laporta.coefficients import Coefficient, Coefficients, Sum
from air.laporta.masking import ReducedMasking


class Eliminator:
    """`coefficients` may mask what is long, and `masking` what is reduced."""

    def __init__(self, coefficients: Coefficients, masking: ReducedMasking, rules: Mapping[int, Sum]) -> None:
        self._coefficients = coefficients
        self._masking = masking
        self.rules = dict(rules)
        """The right-hand side of each integral that has been isolated."""
        self.holders: dict[int, set[int]] = defaultdict(set)
        """For each integral, the rules that hold it."""
        self.changed: set[int] = set()
        """The rules stored since the caller last cleared this."""
        for integral, rule in rules.items():
            self._index(integral, rule)
        self._stale = {integral for integral, rule in rules.items() if self._isolated_in(rule)}

    def add(self, equation: Sum) -> None:
        """Take in an equation that is independent of all before it."""
        self._bring_up_to_date(self._isolated_in(equation))
        equation = self._substitute(equation)
        hardest = max(self._masking.unreduced(equation))
        self._store(hardest, self._rearrange(equation, hardest))
        self._stale |= self.holders[hardest]

    def back_substitute(self) -> Iterator[None]:
        """Rid every rule of the integrals isolated after it, pausing after each.

        Doing so after each equation, as the paper does, would rewrite a rule many times over.
        """
        for integral in sorted(self._stale):
            self._bring_up_to_date([integral])
            yield

    def _isolated_in(self, terms: Sum) -> list[int]:
        return sorted(terms.keys() & self.rules.keys())

    def _bring_up_to_date(self, integrals: list[int]) -> None:
        due: set[int] = set()
        waiting = list(integrals)
        while waiting:
            integral = waiting.pop()
            if integral in self._stale and integral not in due:
                due.add(integral)
                waiting += self._isolated_in(self.rules[integral])
        for integral in sorted(due):
            self._store(integral, self._substitute(self.rules[integral]))
        self._stale -= due

    def _substitute(self, terms: Sum) -> Sum:
        products: dict[int, list[tuple[Coefficient, Coefficient]]] = defaultdict(list)
        rules, one, dot = self.rules, self._coefficients.one, self._coefficients.dot
        for unknown, factor in terms.items():
            if unknown in rules:
                for inner, coefficient in rules[unknown].items():
                    products[inner].append((coefficient, factor))
            else:
                products[unknown].append((factor, one))
        return {unknown: total for unknown in sorted(products) if (total := dot(products[unknown])).residue}

    def _rearrange(self, equation: Sum, hardest: int) -> Sum:
        coefficients = self._coefficients
        factor = coefficients.inverse(coefficients.dot([(equation.pop(hardest), coefficients.minus_one)]))
        return {unknown: coefficients.dot([(term, factor)]) for unknown, term in equation.items()}

    def _store(self, integral: int, terms: Sum) -> None:
        for unknown in self.rules.get(integral, ()):
            if unknown >= 0:
                self.holders[unknown].discard(integral)
        rule = self.rules[integral] = self._masking.mask(terms)
        self._index(integral, rule)
        self.changed.add(integral)

    def _index(self, integral: int, rule: Sum) -> None:
        for unknown in rule:
            if unknown >= 0:
                self.holders[unknown].add(integral)
