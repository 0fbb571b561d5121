"""Checkpoints inside the pilot and the recording of the tape. The kernel decides when to take them."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.runtime.checkpoints import Checkpoints, interval
from air.runtime.seed import next_seed


class PilotCheckpoints:
    """Keeps the pilot of one `request`. A resumed run draws its points from the killed one's `seed`."""

    def __init__(self, checkpoints: Checkpoints, request: object) -> None:
        self._checkpoints, self._request = checkpoints, request
        self._arguments: object = None
        found = self._of_problem.load("seed") if checkpoints.names() else None
        self._is_resumed = self._has_seed = found is not None
        self.seed = str(found["values"]) if found else next_seed()

    # The names are computed only when a checkpoint is first saved or loaded, which a short run never does.

    @cached_property
    def _of_problem(self) -> Checkpoints:
        return self._checkpoints.under(self._request)

    @cached_property
    def _of_pilot(self) -> Checkpoints:
        """Return the checkpoints of this build: a state is the kernel's memory as it is."""
        build = zlib.crc32(Path(kernel._native.__file__).read_bytes())
        return self._of_problem.under(build, self._arguments)

    def attach(self, pilot: kernel.Pilot, arguments: object) -> None:
        """Let the pilot save and load its states. `arguments` are all that its equations depend on."""
        if self._checkpoints.folder:
            self._arguments = arguments
            vars(self).pop("_of_pilot", None)  # that of a pilot which this one replaces
            grace = 0.0 if self._is_resumed else interval() / 2 - self._checkpoints.age()
            pilot.resume(interval(), grace, self._save, self._load if self._is_resumed else None)

    def discard(self) -> None:
        """Forget the seed and the states, since an unlucky point must not be drawn again."""
        if self._has_seed:
            self._of_problem.remove()

    def _save(self, name: str, parts: Sequence[NDArray[np.uint8]]) -> None:
        """Write one state. Any thread of the kernel may call this."""
        if not self._has_seed:
            self._has_seed = True
            self._of_problem.write("seed", {"values": np.array(self.seed)})
        self._of_pilot.write(name, {str(k): part for k, part in enumerate(parts)})

    def _load(self, name: str) -> list[NDArray[np.uint8]]:
        return list((self._of_pilot.load(name) or {}).values())
