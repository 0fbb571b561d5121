"""Integrals and sums of them, as masters, relations and targets hold them."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from air.algebra.printing import coefficient_text
from air.algebra.rational import Rational
from air.algebra.sparse import accumulate
from air.algebra.syntax import Call, Node, normal_text, parse, symbols_in
from air.errors import AirError
from air.family.integral import Integral, weight
from air.family.partial_fractions import PartialFractions
from air.family.topology import Combination, Topology
from air.family.zero import vanishes
from air.formats.families import check_names
from air.formats.integrals import parse_integral
from air.formats.scope import Scope
from air.wording import listed, located, quoted, suggestion

Entry = tuple[str, str]
"""An integral, a name or `name = sum`, in the normal spelling; and where it stands."""


def split_entry(text: str) -> tuple[str, str]:
    """The integral or name, and the sum that defines it, if any."""
    head, _, terms = text.partition(" = ")
    return head, terms


def sum_text(terms: Combination) -> str:
    ordered = sorted(terms, key=weight)
    return "+".join(f"({coefficient_text(terms[integral])})*{integral}" for integral in ordered)


class Sums:
    """Reads entries for a topology, and collects the `definitions` that they need."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.sizes, self.added = topology.sizes, topology.added
        self.scope = Scope(topology.field, topology.fixed)
        self.definitions: dict[Integral, Combination] = dict(topology.definitions)
        self.partial_fractions = PartialFractions(topology)

    def define(self, entries: Iterable[Entry]) -> None:
        """Take in the named sums among `entries`. One may use the names of others."""
        trees: dict[str, list[tuple[Node, str, int]]] = {}
        for text, where in entries:
            name, terms = split_entry(text)
            if terms:
                trees.setdefault(name, []).append((parse(terms, where), where, len(terms)))
        uses = {
            name: sorted({used for tree, _, _ in versions for used in symbols_in(tree) if used in trees})
            for name, versions in trees.items()
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][:-1]
            raise AirError(
                f"{trees[cycle[0]][0][1]}: the definition of {listed(cycle)} is circular"
            ) from None
        for name in order:
            for tree, where, length in trees[name]:
                if name in self.scope.field.symbols or name in self.scope.fixed:
                    raise AirError(f"{where}: {name} is a symbol, and cannot also name a sum")
                value = self._combination(tree, where, length)
                if self.definitions.setdefault(Integral(name), value) != value:
                    raise AirError(f"{where}: {name} already names another sum")
        if trees:
            names = [key.family for key in self.definitions if not key.indices]
            check_names([*self.sizes, *names], trees[order[-1]][0][1])

    def integrals(self, entries: Iterable[Entry]) -> list[Integral]:
        """What the entries name, each once. Their sums are to be defined already."""
        found = {}
        for text, where in entries:
            integral = self._integral(split_entry(text)[0], where)
            if not integral.indices and integral not in self.definitions:
                names = [key.family for key in self.definitions if not key.indices]
                hint = f"; {suggestion(integral.family, names)}" if names else ""
                raise AirError(located(where, f"{quoted(text)} is no integral, nor the name of a sum{hint}"))
            found[integral] = where
        self.split(found)
        return list(found)

    def split(self, integrals: Mapping[Integral, str]) -> None:
        """Define those of dependent families by their partial fractions."""
        for integral, where in integrals.items():
            if integral.family in self.topology.dependent and integral not in self.definitions:
                self.definitions[integral] = self._fractions(integral, where)

    def relations(self, entries: Sequence[Entry]) -> tuple[Combination, ...]:
        return tuple(filter(None, (self._combination(parse(t, at), at, len(t)) for t, at in entries)))

    def _integral(self, text: str, where: str) -> Integral:
        try:
            return parse_integral(text, self.sizes, self.added)
        except AirError as error:
            raise AirError(located(where, str(error))) from None

    def _fractions(self, integral: Integral, where: str) -> dict[Integral, Rational]:
        try:
            return self.partial_fractions(integral)
        except AirError as error:
            raise AirError(located(where, str(error))) from None

    def _combination(self, tree: Node, where: str, length: int) -> dict[Integral, Rational]:
        """The sum over integrals of independent families that do not vanish."""

        def integral_of(call: Call) -> Integral:
            return self._integral(normal_text(call), where) if call.arguments else Integral(call.name)

        evaluator = self.scope.evaluator(where, length=length)
        evaluator.unknowns = {name for name in symbols_in(tree) if Integral(name) in self.definitions}
        total: dict[Integral, Rational] = {}
        for integral, coefficient in evaluator.linear(tree, integral_of).items():
            if integral is None:
                raise AirError(f"{where}: not linear in the integrals: a term holds no integral")
            known = self.definitions.get(integral)
            accumulate(total, coefficient, self._fractions(integral, where) if known is None else known)
        families = self.topology.families
        return {key: value for key, value in total.items() if not vanishes(families[key.family], key)}
