"""Where results are kept. Nothing else knows the paths of a reduction directory."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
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
        """Return masters and their coefficients. A master maps to itself, and a zero to nothing."""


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
