"""The keywords that several functions share. They are the flags of the commands."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, get_args

from air.api.advice import Voice
from air.errors import AirError, UsageError
from air.family.integral import Prefer
from air.jobs.source import Given, Source, parse_values
from air.runtime import Device, Method, Runtime
from air.runtime.resources import default_memory, default_threads, parse_size
from air.store.output import check_output, write_output

if TYPE_CHECKING:
    from air.jobs.rewrite import Rewriting

Place: TypeAlias = "str | os.PathLike[str]"
Values: TypeAlias = "Mapping[Any, int | Fraction | str] | str"

HIGHEST_ORDER = 100


class Means(TypedDict, total=False):
    """The keywords that say what a run may use. None of them changes a result.

    Attributes:
        threads: How many threads; by default the CPUs given to this job.
        memory: The memory to keep within, in bytes or as a text such as `"8G"`; by default the job's limit.
        method: `"auto"`, `"sampled"` or `"exact"`: how coefficients are computed.
        device: `"auto"`, `"cpu"` or `"gpu"`: where samples are computed.
        scheduler: The address of a Dask scheduler, over which the work is spread.
        quiet: Whether to print nothing. Notices then go to the logger `air`, at the level INFO.
    """

    threads: int | None
    memory: int | str | None
    method: Method
    device: Device
    scheduler: str | None
    quiet: bool


class Choices(Means, total=False):
    """The keywords that decide the results, beside all of `Means`.

    Attributes:
        set: Rational values at which symbols are fixed, such as `{"s": 1, "t": "-1/3"}`.
        symmetries: False uses the IBP identities alone.
        prefer: `"numerators"` or `"dots"`: the kind of masters, where there is a choice.
        basis: `"laporta"`, or `"factorized"` for masters whose denominators keep d apart.
        form: `"expanded"`; `"apart"` for partial fractions in all symbols; or, for `solve`, `"stages"` for a
            chain of substitutions with small coefficients.
    """

    set: Values | None
    symmetries: bool
    prefer: Prefer | None
    basis: Literal["laporta", "factorized"] | None
    form: Literal["expanded", "apart", "stages"] | None


class Rewrites(Means, total=False):
    """The keywords that rewrite coefficients on their way out, beside all of `Means`.

    Attributes:
        at: Exact values at this point, such as `{"s": 1, "t": "-1/3"}`.
        expand: Laurent series of the coefficients, through this power.
        parameter: The small parameter of `expand` or `dimension`. It is the flag `--in`.
        dimension: Write d as this number less `2*eps`.
        apart: Partial fractions in this symbol, in `"eps"`, or in `"all"`.
    """

    at: Values | None
    expand: int | None
    parameter: str | None
    dimension: int | Fraction | str | None
    apart: str | None


@contextmanager
def running(options: Means, allowed: type = Means) -> Iterator[tuple[Runtime, Voice]]:
    """Check the keywords of a call, and show its progress while it lasts."""
    if unknown := [name for name in options if name not in allowed.__annotations__]:
        raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
    given: Mapping[str, Any] = options
    words = {"prefer": get_args(Prefer), "method": get_args(Method), "device": get_args(Device)}
    words |= {"basis": ("laporta", "factorized"), "form": ("expanded", "apart", "stages")}
    for name, known in words.items():
        one_of(name, given.get(name), known)
    threads, memory = options.get("threads"), options.get("memory")
    memory = parse_size(memory) if isinstance(memory, str) else memory
    for name, number in (("threads", threads), ("memory", memory)):
        if number is not None and not (isinstance(number, int) and number > 0):
            raise AirError(f"{name} must be a positive integer, not {number!r}")
    runtime = Runtime(threads=threads or default_threads(), memory=memory or default_memory())
    runtime = replace(runtime, device=options.get("device", "auto"), scheduler=options.get("scheduler"))
    if runtime.device == "gpu":  # `air show` has no time to load the samplers
        from air.sample.devices import check_device

        check_device(runtime)
    with Voice(options.get("quiet", False)) as voice:
        yield replace(runtime, method=options.get("method", "auto"), progress=voice), voice


def one_of(name: str, value: object, known: Iterable[str]) -> None:
    if value is not None and value not in (known := list(known)):
        raise AirError(f"{name} is one of {', '.join(known)}, not {value!r}")


def source_of(topology: Given, directory: Place | None, options: Choices) -> Source:
    """Return what a call says of the topology, and of the kind of masters."""
    if not (
        topology is None or isinstance(topology, str | os.PathLike | Mapping) or hasattr(topology, "masters")
    ):
        raise AirError(f"a topology is a path, a dictionary or what air.load gives, not {topology!r}")
    return Source(
        Path(topology) if isinstance(topology, str | os.PathLike) else topology,
        None if directory is None else Path(directory),
        values_of(options.get("set"), "--set"),
        not options.get("symmetries", True),
        options.get("prefer"),
        options.get("basis"),
        options.get("form"),
    )


def values_of(values: Values | None, flag: str) -> dict[str, Fraction]:
    try:
        texts = (
            [values] if isinstance(values, str) else [f"{x}={value}" for x, value in (values or {}).items()]
        )
        return parse_values(texts)
    except AirError as error:
        raise UsageError(f"{flag}: {error}") from None


def rewriting_of(options: Rewrites) -> Rewriting | None:
    """Return None if the call leaves the coefficients as they are."""
    order, dimension, at = (
        options.get("expand"),
        options.get("dimension"),
        values_of(options.get("at"), "--at"),
    )
    parameter, apart = (
        None if x is None else str(x) for x in (options.get("parameter"), options.get("apart"))
    )
    if order is not None and order not in range(-HIGHEST_ORDER, HIGHEST_ORDER + 1):
        raise UsageError(f"--expand takes an integer from -{HIGHEST_ORDER} to {HIGHEST_ORDER}, not {order!r}")
    if parameter is not None and order is None and dimension is None:
        raise UsageError("--in names the parameter of --expand N or of --dimension D; give one")
    if not at and order is None and dimension is None and apart is None:
        return None
    from air.jobs.rewrite import Rewriting

    centre = None if dimension is None else values_of({"d": dimension}, "--dimension")["d"]
    return Rewriting(at, None if order is None else int(order), parameter, apart, centre)


def output_of(file: Place | None) -> Path | None:
    """Return the path of an output, which is refused before any work if it must not be written."""
    if file is not None:
        check_output(Path(file))
    return None if file is None else Path(file)


def delivered(pieces: Iterable[str], output: Path | None) -> str | None:
    """Return the text, or else write it to the output, of which `-` is the standard one."""
    if output is None:
        return "".join(pieces)
    write_output(pieces, output)
    return None
