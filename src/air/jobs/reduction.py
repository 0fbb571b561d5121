"""The results of a directory as a mapping to SymPy expressions."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.integrals import parse_integral
from air.store.directory import Directory, NotReducedError

if TYPE_CHECKING:
    from sympy import Expr

Key: TypeAlias = "Integral | str | tuple[int, ...] | Expr"

_ROWS_SHOWN, _LONGEST_SHOWN = 8, 600


class MissingError(AirError, KeyError):
    """A KeyError, as a mapping must raise, that prints its advice without quotes."""

    __str__ = AirError.__str__


def spelling(key: Key) -> str:
    if isinstance(key, tuple | list) and not isinstance(key, Integral):
        return ",".join(str(operator.index(index)) for index in key)
    return str(key)


class Reduction(Mapping[Key, "Expr"]):
    """A read-only mapping from integral to its reduction. A file is read when its integral is asked for.

    A key is an `Integral`, any spelling that `air show` takes, a tuple of indices, or an integral as it
    stands in a value. There it is an undefined SymPy function, such as `Function("B")(1, 0, 1, 0)`.
    """

    def __init__(self, directory: Directory) -> None:
        self._directory = directory

    @property
    def path(self) -> Path:
        return self._directory.path

    @property
    def masters(self) -> tuple[Integral, ...]:
        return self._directory.masters

    def coefficients(self, key: Key) -> dict[Integral, Expr]:
        """Return the coefficient of each master that occurs."""
        import sympy

        from air.algebra.parser import parse_rational
        from air.algebra.rational import Field
        from air.algebra.symbolic import expression, with_factors
        from air.formats.write.partial_fractions import fractions

        field = Field(self._directory.symbols)
        terms = self._terms(key)
        if any("f[" in text and " " not in text for _, text in terms):
            from air.paper.masks import full_results

            ((_, full),) = full_results(self._directory, [self._integral(key)])
            terms = [(master, str(one)) for master, one in full]
        where = f"the result for {spelling(key)}"
        structures = self._directory.state.get("structures")

        @cache
        def value(text: str) -> Expr:
            return expression(parse_rational(text, field, where), structures)

        def apart(text: str) -> Expr:
            return sympy.Add(
                *(
                    sympy.Mul(value(part.quotient), *(value(base) ** power for base, power in part.powers))
                    for part in fractions(text)
                )
            )

        quotient = apart if self._directory.record.is_apart else value
        own = [name for name in field.symbols if name not in (structures or {})]
        return {master: with_factors(text, quotient, own) for master, text in terms}

    def __getitem__(self, key: Key) -> Expr:
        import sympy

        terms = self.coefficients(key)
        return sympy.Add(*(coefficient * _symbolic(master) for master, coefficient in terms.items()))

    def __contains__(self, key: object) -> bool:
        try:
            self._terms(key)
        except MissingError:
            return False
        return True

    def __iter__(self) -> Iterator[Integral]:
        return iter(self._targets)

    def __len__(self) -> int:
        return len(self._targets)

    def __repr__(self) -> str:
        return f"<Reduction of {self._summary()}>"

    def _repr_markdown_(self) -> str:
        """Show a notebook the easiest few results that are short enough to read."""
        import sympy

        lines = [f"**Reduction** of {self._summary('`')}", "", "| integral | reduction |", "| --- | --- |"]
        masters = set(self.masters)
        for target in [target for target in self._targets if target not in masters][:_ROWS_SHOWN]:
            terms = self._terms(target)
            short = sum(len(text) for _, text in terms) <= _LONGEST_SHOWN and "f[" not in str(terms)
            value = f"${sympy.latex(self[target])}$" if short else f"{len(terms)} terms, too long to show"
            lines.append(f"| `{target}` | {value} |")
        return "\n".join(lines)

    def _summary(self, quote: str = "") -> str:
        return f"{len(self):,} integrals to {len(self.masters):,} masters in {quote}{self.path}{quote}"

    @cached_property
    def _targets(self) -> list[Integral]:
        return self._directory.targets()

    def _integral(self, key: Key) -> Integral:
        try:
            return parse_integral(spelling(key), self._directory.sizes, self._directory.record.added)
        except (AirError, TypeError) as error:
            raise MissingError(str(error)) from None

    def _terms(self, key: Key) -> list[tuple[Integral, str]]:
        try:
            return self._directory.result(self._integral(key))
        except NotReducedError as error:
            raise MissingError(str(error)) from None


def _symbolic(integral: Integral) -> Expr:
    import sympy

    if not integral.indices:
        return sympy.Symbol(integral.family)
    return sympy.Function(integral.family)(*map(sympy.Integer, integral.indices))
