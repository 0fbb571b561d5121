"""The results of a reduction that no directory holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from air.algebra.coefficient import Coefficient
from air.family.integral import Integral, Row, canonical_order
from air.reduce.pieces import own_terms
from air.store.directory import NotReducedError
from air.store.record import Record, State

if TYPE_CHECKING:
    from air.reduce.request import Request


class Memory:
    """These are `Results` whose request has the definitions of their sums."""

    def __init__(
        self,
        request: Request,
        settings: Mapping[str, Any],
        masters: Sequence[Integral],
        rows: Iterable[Row],
        name: str | None = None,
        stages: Sequence[Sequence[Row]] = (),
    ) -> None:
        state: State = {"structures": request.structures, "short": sorted(request.short)}
        if name:
            state["stages"] = {"name": name, "checksums": [None] * len(stages)}
        self._stages = stages
        self.request, self.record = request, Record.of(request, settings)._replace(state=state)
        self.masters, self._rows = tuple(sorted(masters, key=canonical_order)), dict(rows)

    def targets(self) -> list[Integral]:
        return sorted(self._rows, key=canonical_order)

    def stage(self, number: int) -> Sequence[Row]:
        return self._stages[number - 1]

    def row(self, integral: Integral) -> list[tuple[Integral, Coefficient]]:
        """Return masters and their coefficients. A master maps to itself, and a zero to nothing."""
        from air.family.zero import vanishes

        if integral in self._rows:
            return list(self._rows[integral])
        if terms := own_terms(integral, self.masters, self.request.field.symbols):
            return terms
        if integral.indices and vanishes(self.request.topology.named_families[integral.family], integral):
            return []
        raise NotReducedError(f"{integral} was never reduced: give it to `air solve` as a target")
