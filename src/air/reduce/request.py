"""A request: a topology, and what the user asks of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from dataclasses import field as default
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from air.family.dimensions import mass_dimensions
from air.family.integral import Integral, Prefer, Sector
from air.family.ordering import Ordering
from air.family.seeds import family_targets
from air.family.topology import Combination, Family, Topology
from air.reduce.pieces import pieces, product_in

if TYPE_CHECKING:
    from air.algebra.dimension import Dimension
    from air.algebra.factors import Factor
    from air.algebra.rational import Field

Basis = Literal["laporta", "factorized"]
Form = Literal["expanded", "apart", "stages"]


class Masking(NamedTuple):
    """The paper's settings. None is no limit."""

    check_values: tuple[Mapping[str, Fraction], ...] = ()
    max_length: int = 1000
    max_simplify: int | None = None
    max_substitute: int | None = None
    verbose: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Request:
    """A topology with all else that decides its results. `air.load` makes one."""

    topology: Topology
    targets: tuple[Integral, ...] = ()
    """Those listed in the file; without any, the seed ranges are the targets."""
    definitions: Mapping[Integral, Combination] = default(default_factory=dict)
    """What each name stands for: a master or a target that is a sum, or an integral that partial fractions
    take to other families. No definition holds another defined name. A sum with opaque factors stands here
    only in its pieces."""
    masters: tuple[Integral, ...] = ()
    """The user's own. `prefer` and `basis` choose the others."""
    structures: Mapping[str, str] = default(default_factory=dict)
    """The symbols that stand for the constants `I` and `Pi`."""
    short: frozenset[str] = frozenset()
    """The completed families of which a target was written without the added indices."""
    prefer: Prefer = "numerators"
    basis: Basis = "laporta"
    form: Form = "expanded"
    """How a coefficient is written: as one quotient, in partial fractions in all symbols, or not at all but
    as a chain of substitutions."""
    ordering: Ordering | None = None
    """One of Kira's, which then chooses the other masters, unless `prefer` or `basis` is changed."""
    masking: Masking = default(default_factory=Masking)
    notices: tuple[str, ...] = ()
    """Choices made in reading it, of which the user is to be told."""
    suits_exact: bool = False
    """Whether to eliminate in Laporta's order, whose values on the way stay small in exact arithmetic."""

    def __repr__(self) -> str:
        return f"<Request on {self.topology!r}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            """Answer for the topology too, as in `air.load(file).sizes`."""
            return getattr(self.__dict__.get("topology"), name)

    def altered(self, **physics: Any) -> Request:
        """Return the same request on a topology in which some attributes are changed."""
        return replace(self, topology=replace(self.topology, **physics))

    def with_masters(self, masters: Iterable[Integral]) -> Request:
        """Return the request with further masters after its own."""
        return replace(self, masters=tuple(dict.fromkeys([*self.masters, *masters])))

    def parts(self, targets: Iterable[Integral]) -> Iterator[Integral]:
        """Yield the integrals that the targets are made of: those of a named sum in its place."""
        names = pieces(self.definitions, targets)
        return (part for name in names for part in self.definitions.get(name, (name,)))

    @property
    def factors(self) -> list[Factor]:
        """The opaque factors of its sums, each once. The prefactors of its masters are not opaque."""
        sums = (name for name in self.definitions if name not in self.masters)
        return list({one.text: one for name in sums for one in product_in(name)}.values())

    @property
    def field(self) -> Field:
        return self.topology.field

    @property
    def families(self) -> Mapping[str, Family]:
        return self.topology.families

    @property
    def dimension(self) -> Dimension:
        return self.topology.dimension

    @property
    def apart(self) -> str | None:
        """The symbol of the dimension, if the coefficients are to be partial fractions."""
        return self.dimension.symbol if self.form == "apart" else None

    @property
    def dimensions(self) -> tuple[int, ...]:
        """The mass dimension of each symbol, or zeros if the results need not be homogeneous."""
        return mass_dimensions(self.topology, self.definitions)


def default_targets(request: Request) -> list[Integral]:
    """Return the targets that the request lists, or else the seed ranges of the user's families."""
    if request.targets:
        return list(request.targets)
    request.topology.require_families()
    parts = {name for family in request.topology.dependent.values() for name in family.parts}
    families = [family for name, family in request.topology.named_families.items() if name not in parts]
    return [target for family in families for target in family_targets(family)]


def corners(request: Request, targets: Iterable[Integral]) -> list[Integral]:
    """Return an integral of each highest sector among the targets.

    With these the pilot looks at the sectors that it would for the targets, and so chooses the same masters.
    """
    tops: dict[str, list[int]] = {}
    sectors: set[Sector] = {part.sector for part in request.parts(targets)}
    for family, lines in sorted(sectors, key=lambda sector: (-sector.lines.bit_count(), sector)):
        if all(lines & ~top for top in tops.setdefault(family, [])):
            tops[family].append(lines)
    return [
        Integral(family, tuple(lines >> k & 1 for k in range(request.families[family].size)))
        for family, some in tops.items()
        for lines in some
    ]
