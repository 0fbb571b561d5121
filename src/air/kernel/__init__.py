"""The loops that run per term or per sample, in C++. They release the GIL and honour Ctrl-C."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

from air.errors import OUT_OF_MEMORY, AirError
from air.kernel import _native
from air.kernel._native import *  # noqa: F403

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_native.prepare_for_rlimits(f"air: {OUT_OF_MEMORY}\n")


def backend() -> str:
    """Switch to the back end that AIR_SIMD asks for, or else the fastest, and name it."""
    available = _native.backends()
    wanted = os.environ.get("AIR_SIMD", "").strip().lower()
    chosen = next((name for name in available if wanted in ("", name, name.removesuffix("-ifma"))), None)
    if wanted == "avx512f" and "avx512" in available:
        chosen = "avx512"
    if chosen is None:
        usable = dict.fromkeys(name.removesuffix("-ifma") for name in available if name != "ifma-model")
        raise AirError(f"AIR_SIMD is {wanted!r}, but this processor can run only {', '.join(usable)}")
    _native.use_backend(chosen)
    return chosen


def nested(function: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    """Return the results. The kernel's threads work, and its loops inside `function` take the idle ones."""
    results: dict[int, _Result] = {}
    _native.parallel_for(len(items), threads, lambda k, _: results.update({k: function(items[k])}))
    return [results[k] for k in range(len(items))]
