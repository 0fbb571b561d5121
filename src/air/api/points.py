"""A trace at the points of a call: what `evaluate`, `deq` and `shift` have in common."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from time import perf_counter
from typing import Any, TypeAlias

from air.algebra.coefficient import checked_point
from air.api.advice import Voice
from air.api.options import Place
from air.api.traces import Table
from air.errors import AirError
from air.formats.read.points import parse_prime
from air.jobs.evaluate import PointsFile, answered, listed_points, opened_points, write_lines
from air.jobs.special_points import SpecialPoints
from air.reduce.request import Request
from air.runtime import Runtime
from air.runtime.display import duration_text
from air.trace.trace import Trace
from air.wording import counted

Points: TypeAlias = "Place | Iterable[Mapping[Any, Any]]"


def at_points(
    request: Request,
    traced: Callable[[], tuple[Request, Trace]],
    points: Points,
    prime: int | str | None,
    output: Path | None,
    folder: Path | None,
    runtime: Runtime,
    voice: Voice,
) -> list[Table] | None:
    """Return a table for each point, or write its line. The points are checked before the trace is made."""
    began, modulus = perf_counter(), None if prime is None else parse_prime(str(prime), "--prime")
    voice.stage("points")

    def special() -> SpecialPoints:
        return SpecialPoints(*traced(), runtime, folder)

    with (
        opened_points(Path(points), request, modulus, voice.notice)
        if isinstance(points, str | os.PathLike)
        else nullcontext(
            listed_points(
                [checked_point(one, request.field.symbols, modulus) for one in points], request, modulus
            )
        )
    ) as given:
        if output is None:
            return _tables(special(), given, runtime)
        outcome = write_lines(special, given, folder, runtime, output)
    voice.stage(None)
    if outcome.failed:
        example = f", such as: {outcome.first_error}" if outcome.first_error else ""
        raise AirError(
            f"{outcome.failed:,} of {counted(outcome.points, 'point')} failed; "
            f"the line of each has an `error`{example}"
        )
    reused = f" ({outcome.reused:,} there already)" if outcome.reused else ""
    seconds = duration_text(perf_counter() - began)
    voice.say(f"Evaluated {counted(outcome.points, 'point')}{reused} in {seconds}.", is_summary=True)
    return None


def _tables(special: SpecialPoints, points: PointsFile, runtime: Runtime) -> list[Table]:
    tables = []
    for number, answer in enumerate(answered(special, points.read(), points.size, runtime), 1):
        if answer.error:
            raise AirError(f"point {number}: {answer.error}")
        if answer.note:
            runtime.progress.notice(f"point {number}: {answer.note}")
        tables.append(Table(answer.trace.masters, answer.rows))
    return tables
