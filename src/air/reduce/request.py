"""A problem: a topology, and what the user asks of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from dataclasses import field as default
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from air.family.dimensions import mass_dimensions
from air.family.integral import Integral, Prefer
from air.family.ordering import Ordering
from air.family.seeds import family_targets
from air.family.topology import Combination, Topology

Basis = Literal["laporta", "factorized"]
Form = Literal["expanded", "apart"]


class Masking(NamedTuple):
    """The paper's settings. None is no limit."""

    check_values: tuple[Mapping[str, Fraction], ...] = ()
    max_length: int = 1000
    max_simplify: int | None = None
    max_substitute: int | None = None
    verbose: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Topology):
    """Everything that decides the results. Code that needs only the physics takes it as a `Topology`."""

    document: Mapping[str, Any]
    """The keys of topology.yaml, normalised and fit for JSON. The rest is built from this and `fixed`."""
    targets: tuple[Integral, ...] = ()
    """Those listed in the file; without any, the seed ranges are the targets."""
    definitions: Mapping[Integral, Combination] = default(default_factory=dict)
    """What each name stands for: a master or a target that is a sum, or an integral that partial fractions
    take to other families. No definition holds another defined name."""
    masters: tuple[Integral, ...] = ()
    """The user's own. `prefer` and `basis` choose the others."""
    structures: Mapping[str, str] = default(default_factory=dict)
    """The text of each symbol that stands for opaque factors of a sum, or `I` or `Pi` for those constants."""
    short: frozenset[str] = frozenset()
    """The completed families of which a target was written without the added indices."""
    prefer: Prefer = "numerators"
    basis: Basis = "laporta"
    form: Form = "expanded"
    """How a coefficient is written: as one quotient, or in partial fractions in all symbols."""
    ordering: Ordering | None = None
    """One of Kira's, which then chooses the other masters, unless `prefer` or `basis` is changed."""
    masking: Masking = default(default_factory=Masking)
    notices: tuple[str, ...] = ()
    """Choices made in reading it, of which the user is to be told."""

    @property
    def dimensions(self) -> tuple[int, ...]:
        """The mass dimension of each symbol, or zeros if the results need not be homogeneous."""
        return mass_dimensions(self, self.definitions)


def default_targets(problem: Problem) -> list[Integral]:
    """Return the targets that the problem lists, or else the seed ranges of the user's families."""
    if problem.targets:
        return list(problem.targets)
    parts = {name for family in problem.dependent.values() for name in family.parts}
    families = [family for name, family in problem.named_families.items() if name not in parts]
    return [target for family in families for target in family_targets(family)]
