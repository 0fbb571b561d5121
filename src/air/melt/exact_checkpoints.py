"""Exact values kept on disk. Each file has those that came up since the last and are still needed."""

import json
import os
from collections.abc import Collection, Iterator, Mapping
from time import monotonic
from typing import Any

import numpy as np
from flint import fmpz_mpoly

from air.melt.checkpoints import Checkpoints, interval
from air.melt.exact_arithmetic import Factored, FactoredField
from air.melt.exact_powers import unpacked


class KeptValues:
    """`checkpoints` must be for one program. Several processes may share them, each with its own field."""

    def __init__(self, checkpoints: Checkpoints, field: FactoredField) -> None:
        self._checkpoints, self._field, self._since = checkpoints, field, monotonic()
        self._last = -1
        self.known = {int(value) for arrays in self._files() for value in arrays["values"]}

    def _files(self) -> Iterator[Mapping[str, Any]]:
        return filter(None, map(self._checkpoints.load, self._checkpoints.names()))

    def load(self, wanted: Collection[int]) -> dict[int, Factored]:
        found = {}
        for arrays in self._files():
            factors, entries = json.loads(arrays["text"].tobytes())
            numbers = [self._field.number_of(self._polynomial(factor)) for factor in factors]
            for value, (top, bottom, rest, powers) in zip(arrays["values"].tolist(), entries, strict=True):
                if value in wanted:
                    product = [(numbers[k], power) for k, power in powers]
                    found[value] = self._field.of(
                        int(top, 16), int(bottom, 16), self._polynomial(rest), product
                    )
        return found

    def is_due(self) -> bool:
        return self._checkpoints.folder is not None and monotonic() - self._since >= interval()

    def save(self, values: Mapping[int, Factored]) -> None:
        """Values come in rising order, so the new ones are those above the last file's."""
        fresh = {
            value: one for value, one in values.items() if value > self._last and value not in self.known
        }
        if fresh:
            entries = [
                (hex(x.top), hex(x.bottom), _plain(x.rest), unpacked(x.powers)) for x in fresh.values()
            ]
            text = json.dumps([list(map(_plain, self._field.factors)), entries]).encode()
            arrays = {"values": np.array(list(fresh)), "text": np.frombuffer(text, dtype=np.uint8)}
            self._checkpoints.save(os.urandom(8).hex(), arrays)
            self._checkpoints.flush()
            self._last = max(fresh)
        self._since = monotonic()

    def _polynomial(self, terms: list[list[Any]]) -> fmpz_mpoly:
        return self._field.ring.from_dict({tuple(powers): int(digits, 16) for digits, *powers in terms})


def _plain(polynomial: fmpz_mpoly) -> list[tuple[str | int, ...]]:
    return [(hex(int(coefficient)), *map(int, powers)) for powers, coefficient in polynomial.terms()]
