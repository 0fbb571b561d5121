"""The masters, and what is derived for them: differential equations, dimension shifts and diagrams."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Unpack

from air.api.advice import Voice, public
from air.api.options import (
    Choices,
    Place,
    Rewrites,
    delivered,
    one_of,
    output_of,
    rewriting_of,
    running,
    source_of,
)
from air.errors import AirError, UsageError
from air.family.integral import Integral, canonical_order
from air.jobs.source import Given, Source
from air.reduce.pieces import whole_of
from air.wording import counted, listed

if TYPE_CHECKING:
    from sympy import Matrix

    from air.api.given import Targets
    from air.api.points import Points
    from air.api.traces import Trace
    from air.formats.write.matrices import MatrixListing
    from air.masters.matrices import Images, Operators
    from air.reduce.request import Request
    from air.trace import trace as core

_FORMATS = ("text", "json", "mathematica")
_WITHOUT_DLOG = ("at", "expand", "parameter", "apart", "points", "form", "dry_run")


class MatrixOptions(Choices, Rewrites, total=False):
    """The keywords of `deq` and `shift`."""

    format: Literal["text", "json", "mathematica"] | None
    file: Place | None
    points: Points | None
    prime: int | str | None
    dry_run: bool


class Matrices(Mapping[str, "Matrix"]):
    """A read-only mapping from each symbol of a derivative, shifted dimension or letter to a SymPy matrix.

    Row i is the image of master i. `str` gives one equation a line.

    Attributes:
        masters: The rows and the columns.
        remarks: What was checked, and what was done to the coefficients.
        trace: The images as a `Trace` in all symbols, with targets such as `d/ds B(1,0,1,0)`.
    """

    def __init__(self, listing: MatrixListing, trace: Trace) -> None:
        self.masters, self.remarks, self.trace = tuple(listing.masters), tuple(listing.remarks), trace
        self._listing = listing

    @public
    def export(self, format: str = "text", *, file: Place | None = None) -> str | None:
        """Return the matrices as `"text"`, `"json"` or `"mathematica"`, or write them to `file`."""
        from air.formats.write.matrices import matrices_text

        one_of("format", format, _FORMATS)
        return delivered(matrices_text(format, self._listing, Voice().notice), output_of(file))

    def __getitem__(self, key: Any) -> Matrix:
        import sympy

        from air.algebra.coefficient import Coefficient

        rows, symbols = self._listing.matrices[str(key).replace(" ", "")], tuple(self._listing.symbols)
        return sympy.Matrix(
            [[Coefficient(row[m].encode(), symbols) if m in row else 0 for m in self.masters] for row in rows]
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._listing.matrices)

    def __len__(self) -> int:
        return len(self._listing.matrices)

    def __str__(self) -> str:
        return self.export() or ""

    def __repr__(self) -> str:
        return f"<Matrices for {listed(self)}, on {counted(len(self.masters), 'master')}>"


@public
def find_masters(
    topology: Given = None, *, directory: Place = ".", **options: Unpack[Choices]
) -> tuple[Integral, ...]:
    """Return all masters under the top sector, found at one random point. Nothing is written.

    Args:
        topology: What `load` takes or gives. Without it, those of the directory's results are returned.
        directory: A reduction directory.
        **options: Those of `Choices`.

    Examples:
        >>> print(*air.find_masters("examples/box_a/topology.yaml"))
        B(1,0,1,0) B(0,1,0,1) B(1,1,1,1)
    """
    source = source_of(topology, directory, options)
    with running(options, Choices) as (runtime, voice):
        if (store := source.store(voice)) and store.masters:
            return tuple(map(whole_of, store.masters))
        from air.jobs.solve import notice_short_list
        from air.reduce.factorized import all_masters

        masters = sorted(all_masters(request := source.resolve(voice), runtime), key=canonical_order)
        notice_short_list(request, masters, voice)
        return tuple(map(whole_of, masters))


@public
def deq(
    topology: Given = None,
    *,
    directory: Place | None = ".",
    dlog: bool = False,
    **options: Unpack[MatrixOptions],
) -> Any:
    """Derive the differential equations of the masters, dI/dx = A_x I, in each invariant and mass x.

    Args:
        topology: What `load` takes or gives. Without it, the masters are those of the directory's results.
        directory: Where a stopped run goes on. With None nothing is written.
        dlog: Whether to give, for masters in eps-form, a constant matrix for each letter. The letters are
            then the keys, as texts that `sympy.sympify` takes.
        **options: Those of `Choices` and `Rewrites`, of which `at` goes in before any sampling. `format`
            and `file` are those of `Matrices.export`, `points` and `prime` those of `evaluate`, and
            `dry_run` is that of `solve`.

    Returns:
        `Matrices`; or with `format` their text, with `points` a list of `Table`, and with `file` nothing.

    Examples:
        >>> equations = air.deq(air.init("derived"), at={"t": 1}, directory=None)
        >>> equations["s"][0, 0]
        (d - 4)/(2*s)
    """
    from air.masters.deq import checked, differentiation

    given: Mapping[str, Any] = options
    if dlog and any(given.get(name) not in (None, False) for name in _WITHOUT_DLOG):
        raise UsageError(
            "--dlog gives constant matrices; of the options that rewrite, it takes only --dimension"
        )
    source = source_of(topology, directory, options)
    return _matrices(source, differentiation, checked, options, is_judged=True, dlog=dlog)


@public
def shift(
    topology: Given = None,
    *,
    to: Literal["d-2", "d+2"] = "d-2",
    directory: Place | None = ".",
    **options: Unpack[MatrixOptions],
) -> Any:
    """Write the masters in d-2 or d+2 dimensions as sums of the masters in d.

    Args:
        topology: As for `deq`.
        to: The dimension, which is also the key of the one matrix.
        directory: As for `deq`.
        **options: As for `deq`.

    Examples:
        >>> tadpole = {"name": "T", "loop_momenta": ["k"], "propagators": ["k^2 - m2"]}
        >>> air.shift(tadpole, directory=None)["d-2"]
        Matrix([[(2 - d)/(2*m2)]])
    """
    from air.masters.dimension_shift import shifting

    one_of("to", to, ("d-2", "d+2"))
    step, remarks = int(to.removeprefix("d")), ["The measure of each loop is d^dk/(i*pi^(d/2))."]
    source = source_of(topology, directory, options)
    return _matrices(source, lambda request, _: shifting(request, step), lambda *_: remarks, options)


@public
def draw(
    topology: Given = None,
    *,
    directory: Place | None = ".",
    families: bool = False,
    targets: Targets | None = None,
    format: Literal["svg", "html"] | None = None,
    file: Place | None = None,
    **options: Unpack[Choices],
) -> str | None:
    """Return the masters as Feynman diagrams on one page, or write it.

    Args:
        topology: As for `deq`.
        directory: A reduction directory, which is only read.
        families: Whether to draw the top sectors of the families, in the place of the masters.
        targets: An amplitude or diagrams, as for `solve`. The families that `families: auto` finds for it are
            drawn.
        format: The kind of page. By default it is HTML if the file ends in .html, and else SVG.
        file: The file to write.
        **options: Those of `Choices`.

    Examples:
        >>> air.draw(air.init("drawn"), file="masters.svg")
    """
    from air.api.given import noticed_targets
    from air.formats.draw.drawing import drawing, top_sectors
    from air.jobs.matrices import chosen_masters

    one_of("format", format, ("svg", "html"))
    suffix = output.suffix.lower() if (output := output_of(file)) else ""
    if format is None and suffix in (".png", ".pdf", ".jpg", ".jpeg", ".eps"):
        raise UsageError(f"a drawing is an .svg or an .html file, not {suffix}")
    source = source_of(topology, directory, options)
    with running(options, Choices) as (runtime, voice):
        request = source.resolve(voice)
        if targets is not None:
            request, families = noticed_targets(request, targets, voice)[0], True
        if not (shown := top_sectors(request) if families else chosen_masters(source, request, runtime)):
            raise AirError("there is no master to draw: every integral vanishes")
        is_html = format == "html" if format else suffix in (".html", ".htm")
        page, missing = drawing(request, shown, is_html, "Top sectors" if families else "Masters")
        if missing:
            voice.notice(f"the lines of these form no graph: {', '.join(map(str, missing))}")
    return delivered([page], output)


def _matrices(
    source: Source,
    operators_of: Callable[[Request, Voice], Operators],
    check: Callable[[Images, core.Trace], list[str]],
    options: MatrixOptions,
    is_judged: bool = False,
    dlog: bool = False,
) -> Any:
    from air.api.points import at_points
    from air.api.traces import Trace
    from air.jobs import matrices as jobs
    from air.jobs.resuming import resuming

    format, points, rewriting = options.get("format"), options.get("points"), rewriting_of(options)
    one_of("format", format, _FORMATS)
    output = output_of(options.get("file"))
    if points is not None and (rewriting or options.get("form") or format not in (None, "json")):
        raise UsageError("--points gives numbers as lines of JSON, which no other option rewrites")
    if points is None and options.get("prime") is not None:
        raise UsageError("--prime goes with --points")
    one_of("form", options.get("form"), ("expanded", "apart"))
    with running(options, MatrixOptions) as (runtime, voice):
        request = source.resolve(voice)
        operators, point = operators_of(request, voice), jobs.point_of(request, rewriting)
        if options.get("dry_run"):
            return jobs.forecast(source, request, operators, point, runtime)
        with resuming(source, request, (list(operators([])), point), runtime) as (saving, folder):
            traced = partial(jobs.traced, source, request, operators, check, saving, folder)
            if points is not None:
                prime = options.get("prime")
                return at_points(request, lambda: traced()[:2], points, prime, output, folder, runtime, voice)
            centre = rewriting.dimension if rewriting else None
            system = jobs.judged(traced(), centre) if is_judged else traced()
            if dlog:
                listing = jobs.dlog_listing(system, centre, saving)
            else:
                listing = jobs.listing_of(system, point, rewriting, saving)
            matrices = Matrices(listing, Trace(system.trace))
            return matrices.export(format or "text", file=output) if format or output else matrices
