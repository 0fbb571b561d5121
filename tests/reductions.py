"""Reductions in memory, with integrals as text and coefficients as rational functions."""

from collections.abc import Iterable
from dataclasses import replace

from air.algebra.parser import parse_rational
from air.algebra.rational import Rational
from air.formats.read.targets import add_targets
from air.reconstruct.table import reduce_targets
from air.reduce.pilot.selection import find_masters
from air.reduce.request import Request, default_targets
from air.runtime import Runtime

Table = dict[str, dict[str, Rational]]


def table_of(
    topology: Request,
    targets: Iterable[str] | None = None,
    prefer: str = "numerators",
    basis: str = "laporta",
    **means: object,
) -> Table:
    topology, wanted = add_targets(topology, targets) if targets else (topology, default_targets(topology))
    rows = reduce_targets(replace(topology, prefer=prefer, basis=basis), wanted, Runtime(**means)).rows
    return {
        str(target): {str(master): one.value.converted(topology.field) for master, one in terms}
        for target, terms in rows
    }


def expected(topology: Request, terms: dict[str, str]) -> dict[str, Rational]:
    return {master: parse_rational(text, topology.field) for master, text in terms.items()}


def combined(table: Table, factors: dict[str, Rational]) -> dict[str, Rational]:
    """A sum of rows."""
    total: dict[str, Rational] = {}
    for target, factor in factors.items():
        for master, value in table[target].items():
            total[master] = factor * value + total.get(master, 0)
    return {master: value for master, value in total.items() if value}


def masters_of(topology: Request, **choices: object) -> list[str]:
    return [str(master) for master in find_masters(replace(topology, **choices), Runtime())]
