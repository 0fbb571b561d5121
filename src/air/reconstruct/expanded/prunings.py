"""Pruned tapes that are kept for the next prime, whose chunks want the same outputs or a few less."""

from threading import Lock

import numpy as np
from numpy.typing import NDArray

from air.sample.sampler import Functions, Numbers

# Pruning takes as long as this many samples, which is what a tape with outputs to spare may waste instead.
_SAMPLES_PER_PRUNING = 32
_MOST_SPARE = 0.25
_MOST_WHOLE_TAPES = 4
MOST_KEPT_CHUNKS = 8
"""The tapes of more chunks would oust each other."""


class _Pruning:
    def __init__(self, functions: Functions, places: NDArray[np.int32]) -> None:
        """`places` has that of each output of the whole tape among those of `functions`, or -1."""
        self.functions, self.places = functions, places

    @property
    def size(self) -> int:
        return self.functions.length + len(self.places)

    def has(self, outputs: Numbers) -> bool:
        """Return whether it has all these outputs, in this order."""
        return bool((np.diff(self.places[outputs], prepend=-1) > 0).all())


class Prunings:
    """Keeps those that were used last. Threads may share it."""

    def __init__(self, whole: Functions) -> None:
        self._whole, self._lock = whole, Lock()
        self._room = _MOST_WHOLE_TAPES * (whole.length + len(whole))
        self._kept: list[_Pruning] = []

    def covering(self, outputs: Numbers, samples: int) -> tuple[Functions, Numbers]:
        """Return a tape short enough for so many samples, and the rising places of `outputs` in it."""
        source, places = self._whole, outputs
        if kept := self._shortest(outputs):
            source, places = kept.functions, kept.places[outputs].astype(np.intp)
            if len(outputs) >= len(source) * (1 - min(_SAMPLES_PER_PRUNING / samples, _MOST_SPARE)):
                return source, places
        pruning = _Pruning(source.pruned(places), np.full(len(self._whole), -1, dtype=np.int32))
        pruning.places[outputs] = rising = np.arange(len(outputs))
        with self._lock:
            self._kept.append(pruning)
            while sum(one.size for one in self._kept) > self._room:
                del self._kept[0]
        return pruning.functions, rising

    def _shortest(self, outputs: Numbers) -> _Pruning | None:
        with self._lock:
            fitting = [one for one in self._kept if one.has(outputs)]
            if best := min(fitting, key=lambda one: len(one.functions), default=None):
                self._kept.remove(best)
                self._kept.append(best)
            return best
