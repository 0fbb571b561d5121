"""Where results are kept. Nothing else knows the paths of a reduction directory."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Protocol, Unpack

if TYPE_CHECKING:
    from air.algebra.coefficient import Coefficient
    from air.family.integral import Integral, Row
    from air.reduce.request import Request
    from air.store.record import Record, State


class Results(Protocol):
    """What a reader needs of a store. A reduction in memory has no more than this."""

    record: Record

    @property
    def request(self) -> Request: ...

    @property
    def masters(self) -> tuple[Integral, ...]: ...

    def targets(self) -> list[Integral]:
        """Return the targets that are reduced, vanishing ones included, in the canonical order."""

    def row(self, integral: Integral) -> Sequence[tuple[Integral, Coefficient]]:
        """Return masters and their coefficients. A master maps to itself, and a zero to nothing.

        In a table in stages, intermediates stand beside the masters.
        """

    def stage(self, number: int) -> Sequence[Row]:
        """Return the rows of the intermediates of one stage. They are counted from 1."""


class Store(Results, Protocol):
    """Results that a run can add to. `Directory` is the tree of files; the state is `record.state`."""

    def update(self, without: Iterable[str] = (), **state: Unpack[State]) -> None:
        """Set some entries of the state and remove others, all in one step."""

    def set_masters(self, masters: Iterable[Integral]) -> None: ...

    def publishing(
        self, expected: Mapping[Integral, str] = {}
    ) -> AbstractContextManager[Callable[[Iterable[Row], str], None]]:
        """Give a function that writes rows for a command. The `expected` targets may be prepared for."""

    def withdraw(self, targets: Collection[Integral]) -> None:
        """Take results back, so that the next run owes them."""


def needed_stages(results: Results, held: set[Integral]) -> Iterator[list[Row]]:
    """Yield of each stage the rows that are needed to replace the intermediates among `held`."""
    for number in range(results.record.stages):
        rows = [row for row in results.stage(number + 1) if row[0] in held]
        held.update(one for _, terms in rows for one, _ in terms)
        yield rows


def stages_backwards(results: Results) -> Iterator[Sequence[Row]]:
    return map(results.stage, range(results.record.stages, 0, -1))
