"""Exact values kept on disk. Each file has the outputs since the last, and the new values still needed."""

import os
from collections.abc import Collection, Iterator, Mapping
from time import monotonic

import numpy as np
from flint import fmpz_mpoly

from air.reconstruct.exact.arithmetic import Factored, FactoredField
from air.reconstruct.exact.powers import unpacked
from air.runtime.array_file import Arrays, from_json, to_json
from air.runtime.checkpoints import Checkpoints, interval


class KeptValues:
    """Keeps the values of one program. Several processes may share its checkpoints, each with a field."""

    def __init__(self, checkpoints: Checkpoints, field: FactoredField) -> None:
        self._checkpoints, self._field, self._since = checkpoints, field, monotonic()
        self._names = checkpoints.names()
        self._texts: dict[int, bytes] = {}
        self.known = {value for arrays in self._files() for value in arrays["values"].tolist()}

    def _files(self) -> Iterator[Arrays]:
        return filter(None, map(self._checkpoints.load, self._names))

    def texts(self) -> Iterator[tuple[int, bytes]]:
        for arrays in self._files():
            yield from zip(arrays["outputs"].tolist(), arrays["texts"].tobytes().split(), strict=True)

    def values(self, wanted: Collection[int]) -> dict[int, Factored]:
        field, found = self._field, {}
        for arrays in self._files():
            factors, entries = from_json(arrays["parts"])
            numbers = [field.number_of(fmpz_mpoly(factor, field.ring)) for factor in factors]
            for value, (top, bottom, rest, powers) in zip(arrays["values"].tolist(), entries, strict=True):
                if value in wanted:
                    product = [(numbers[k], power) for k, power in powers]
                    found[value] = field.of(
                        int(top, 16), int(bottom, 16), fmpz_mpoly(rest, field.ring), product
                    )
        return found

    def add_text(self, output: int, text: bytes) -> None:
        """Keep an output's text, since its target may have to wait for other coefficients."""
        if self._checkpoints.folder:
            self._texts[output] = text

    def save_if_due(self, live: Mapping[int, Factored]) -> None:
        if not self._checkpoints.folder or monotonic() - self._since < interval():
            return
        fresh = {value: one for value, one in live.items() if value not in self.known}
        entries = [(hex(x.top), hex(x.bottom), str(x.rest), unpacked(x.powers)) for x in fresh.values()]
        arrays: Arrays = {
            "values": np.array(list(fresh), dtype=np.uint32),
            "parts": to_json([list(map(str, self._field.factors)), entries]),
            "outputs": np.array(list(self._texts), dtype=np.uint32),
            "texts": np.frombuffer(b" ".join(self._texts.values()), dtype=np.uint8),
        }
        self._checkpoints.write(os.urandom(8).hex(), arrays)
        self.known.update(fresh)
        self._texts.clear()
        self._since = monotonic()
