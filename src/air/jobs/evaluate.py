"""Evaluate the reductions of some targets at the points of a file, by the trace that a directory keeps."""

import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

import numpy as np

from air.algebra.factors import require_reach
from air.errors import AirError, BusyError
from air.family.integral import Integral
from air.formats.read.points import Point, read_points
from air.formats.read.text import Lines
from air.formats.write.json_lines import ERROR, JsonLines, line_start
from air.jobs.solve import basis_settings, chosen_targets, notice_short_list, standing_masters
from air.jobs.special_points import SpecialPoints
from air.points.answers import Answer
from air.reconstruct.melter import check_scheduler
from air.reduce.pilot.selection import DependentMastersError
from air.reduce.request import Request
from air.reduce.tracing import kept_trace, trace_of
from air.runtime import Runtime
from air.runtime.checkpoints import Checkpoints
from air.runtime.inputs import open_input
from air.store.directory import Directory
from air.store.folder import TRACES
from air.store.output import appending
from air.store.record import Record
from air.store.status import WRITTEN
from air.trace.trace import Trace

_CHECKPOINTS = "evaluate"
_MOST_WRITERS = 4
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 10.0


class Outcome(NamedTuple):
    points: int
    reused: int
    failed: int
    first_error: str | None


class PointsFile(NamedTuple):
    """A file that has been read through once, so that a fault in it shows before any work is done."""

    read: Callable[[], Iterator[Point]]
    size: int
    primes: set[int | None]


def directory_trace(
    path: Path | None, request: Request, targets: Sequence[Integral] | None, runtime: Runtime
) -> Trace:
    """Return the trace of the targets in the directory's masters. If it is there, nothing is written.

    Otherwise it waits for whoever is writing there, who may be making this very trace, as in an array job.
    """
    targets = chosen_targets(request, targets, runtime.progress)
    if path is None:
        return trace_of(request, targets, runtime)
    pause = _FIRST_PAUSE_SECONDS
    while True:
        try:
            return _kept(path, request, targets, runtime) or _made(path, request, targets, runtime)
        except BusyError as busy:
            if pause == _FIRST_PAUSE_SECONDS:
                runtime.progress.notice(f"{str(busy).rpartition(': ')[0]}; this run waits for its trace")
                runtime.progress.stage("waiting")
        time.sleep(pause)
        pause = min(1.25 * pause, _LONGEST_PAUSE_SECONDS)


def _kept(path: Path, request: Request, targets: Sequence[Integral], runtime: Runtime) -> Trace | None:
    if not (record := Directory.admit(path, Record.of(request, basis_settings(request)))):
        return None
    directory = Directory(path, record)
    for caveat in directory.caveats():
        _tell(caveat, runtime)
    for suits_exact in (False, True):
        trace = kept_trace(
            replace(request, masters=directory.masters, suits_exact=suits_exact), targets, directory.traces
        )
        if trace and set(trace.masters) <= set(directory.masters):
            return trace
    return None


def _made(path: Path, request: Request, targets: Sequence[Integral], runtime: Runtime) -> Trace:
    check_scheduler(runtime)
    with Directory.writing(path, request, basis_settings(request)) as directory:
        standing, saving = standing_masters(directory), runtime.saving_in(directory.scratch / _CHECKPOINTS)
        try:
            trace = trace_of(request.with_masters(standing), targets, saving, directory.traces)
        except DependentMastersError:
            if set(standing) <= set(request.masters):
                raise
            if directory.targets(WRITTEN):
                raise AirError(
                    f"these targets reveal a relation among the masters of the results in {path.absolute()}: "
                    "run `air solve` with them first, or choose another directory with -d"
                ) from None
            runtime.progress.notice("the masters found earlier turn out to be related, and are chosen anew")
            standing, trace = (), trace_of(request, targets, saving, directory.traces)
        notice_short_list(request, trace.masters, runtime.progress)
        directory.update(evaluated=True)
        directory.set_masters([*standing, *trace.masters])
        directory.clear_scratch(_CHECKPOINTS)
        return trace


@contextmanager
def opened_points(
    path: Path, request: Request, prime: int | None, notice: Callable[[str], object] = lambda _: None
) -> Iterator[PointsFile]:
    """Open and check a file of points. The path `-` is the standard input."""
    with ExitStack() as stack:
        source, file = (
            ("the standard input", sys.stdin.buffer)
            if path == Path("-")
            else (str(path), stack.enter_context(open_input(path)))
        )
        if not file.seekable():
            shutil.copyfileobj(file, copy := stack.enter_context(TemporaryFile()))
            file = copy

        def read() -> Iterator[Point]:
            symbols = request.field.symbols
            return read_points(Lines(file, source), source, symbols, request.topology.fixed, prime, notice)

        size, primes, given = 0, set(), set[str]()
        for point in read():
            size += 1
            primes.add(point.prime)
            given.update(point.values)
        require_reach(request.factors, given, request.dimension.symbol, f"the points of {source}")
        if not size:
            raise AirError(f"{source}: holds no point; it needs a line of symbols, and then rows of numbers")
        yield PointsFile(read, size, primes)


def listed_points(
    values: Sequence[Mapping[str, Fraction]], request: Request, prime: int | None
) -> PointsFile:
    """Return points that a program has given, as if they were read from a file."""
    given = {name for point in values for name in point}
    require_reach(request.factors, given, request.dimension.symbol, "the points")
    return PointsFile(lambda: (Point(dict(point), prime) for point in values), len(values), {prime})


def evaluate(
    path: Path,
    request: Request,
    targets: Sequence[Integral] | None,
    points_file: Path,
    prime: int | None,
    runtime: Runtime,
) -> Iterator[Answer]:
    """Yield the answer for each point of the file, in its order."""
    with opened_points(points_file, request, prime, runtime.progress.notice) as points:
        trace = directory_trace(path, request, targets, runtime)
        special = SpecialPoints(request, trace, runtime, path / TRACES)
        yield from answered(special, points.read(), points.size, runtime)


def write_lines(
    traced: Callable[[], SpecialPoints],
    points: PointsFile,
    folder: Path | None,
    runtime: Runtime,
    output: Path,
) -> Outcome:
    """Write a line of JSON for each point. An output file that has the first of them already is continued."""
    with appending(output) as (stream, is_file):
        names_prime = len(points.primes) > 1
        foreign = AirError(
            f"{output} does not hold the start of this evaluation: remove it, or choose another -o"
        )
        lines, size, failed = (
            _whole_lines(stream, points.read(), names_prime, foreign) if is_file else (0, 0, 0)
        )
        special, first = traced(), None
        writer = lru_cache(_MOST_WRITERS)(lambda own: JsonLines(own, names_prime))
        receipt = _Receipt(folder if is_file else None, special.general.trace, points.primes, output)
        vouched = receipt.vouched(stream) if lines else 0
        for number, answer in enumerate(
            answered(special, islice(points.read(), vouched, None), points.size - vouched, runtime),
            vouched,
        ):
            line = writer(answer.trace).line(answer)
            if number < lines:
                if stream.readline() != line:
                    raise foreign
            else:
                if is_file and number == lines:
                    stream.truncate(stream.seek(size))
                stream.write(line)
                stream.flush()
                failed, first = failed + (answer.error is not None), first or answer.error
            receipt.add(line)
            if answer.note:
                _tell("at some points the family degenerates: see the `note` in their lines", runtime)
        return Outcome(points.size, lines, failed, first)


def answered(
    special: SpecialPoints, points: Iterable[Point], total: int, runtime: Runtime
) -> Iterator[Answer]:
    """Yield the answer for each point, and show the progress."""
    runtime.progress.stage("evaluating", total)
    for answer in special.answers(points):
        if notice := special.integer_notice(answer.point, answer.prime):
            _tell(notice, runtime)
        yield answer
        runtime.progress.advance()


def _tell(notice: str, runtime: Runtime) -> None:
    if notice not in runtime.progress.notices:
        runtime.progress.notice(notice)


class _Receipt:
    """Says how many lines of a file this very evaluation has written.

    Any others are made again and compared.
    """

    def __init__(
        self, folder: Path | None, trace: Trace, primes: set[int | None], output: Path | None
    ) -> None:
        parts = (
            (*trace.to_arrays().values(), sorted(map(str, primes)), output and output.resolve())
            if folder
            else ()
        )
        self._checkpoints = Checkpoints(folder).under(*parts)
        self._lines = self._checksum = 0

    def vouched(self, stream: BinaryIO) -> int:
        """Return the number of lines that need no check, and leave the stream behind them."""
        kept = self._checkpoints.load("lines")
        lines, checksum = kept["lines"].tolist() if kept else (0, 0)
        stream.seek(0)
        for line in islice(stream, lines):
            self._lines, self._checksum = self._lines + 1, zlib.crc32(line, self._checksum)
        if (self._lines, self._checksum) != (lines, checksum):
            self._lines = self._checksum = stream.seek(0)
        return self._lines

    def add(self, line: bytes) -> None:
        self._lines, self._checksum = self._lines + 1, zlib.crc32(line, self._checksum)
        with suppress(OSError):  # the directory may be read-only
            self._checkpoints.save("lines", {"lines": np.array([self._lines, self._checksum])})


def _whole_lines(
    stream: BinaryIO, points: Iterator[Point], names_prime: bool, foreign: AirError
) -> tuple[int, int, int]:
    """Count the lines that an earlier run has left, their bytes and their errors.

    Each must begin with its point.
    """
    lines = size = failed = 0
    for line in stream:
        if (point := next(points, None)) is None:
            raise foreign
        start = line_start(point.values, point.prime if names_prime else None)
        # A power cut may leave zeros in the place of what was written last.
        whole = line.partition(b"\0")[0]
        if not start.startswith(whole[: len(start)]) or not (whole or lines):
            raise foreign
        if not whole.endswith(b"}\n"):
            break
        lines, size, failed = lines + 1, size + len(line), failed + line.startswith(ERROR, len(start))
    return lines, size, failed
