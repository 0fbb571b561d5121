"""The results of a reduction: a mapping to SymPy expressions, with the commands that read them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from air.algebra.coefficient import Coefficient
from air.api import masters
from air.api.advice import Voice, public
from air.api.keys import Key, MissingError, spelling
from air.api.options import Means, Place, Rewrites, delivered, one_of, output_of, rewriting_of, running
from air.errors import AirError, UsageError
from air.family.integral import Integral
from air.formats.read.integrals import parse_integral
from air.reduce.pieces import whole_of, with_own_text, with_whole_masters
from air.runtime import Runtime
from air.store import Results
from air.store.directory import Directory, NotReducedError

if TYPE_CHECKING:
    from sympy import Expr

    from air.api.given import Targets
    from air.api.traces import Table
    from air.jobs.verify import Verdict

_ROWS_SHOWN, _LONGEST_SHOWN = 8, 600


@public
def open(directory: Place = ".", *, quiet: bool = False) -> Reduction:
    """Open the results in a reduction directory, whichever commands made them. None is read yet.

    Args:
        directory: A reduction directory.
        quiet: As in `Means`.

    Examples:
        >>> _ = air.solve("examples/box_a/topology.yaml", ["B(2,0,1,0)"], directory="opened")
        >>> print(*air.open("opened").masters)
        B(1,0,1,0)
    """
    return Reduction(Directory.open(Path(directory).absolute(), Voice(quiet).notice))


@public
def status(directory: Place = ".") -> list[tuple[str, str]]:
    """Return labelled lines that say what a directory holds, and which command to run next.

    Args:
        directory: Any directory.

    Examples:
        >>> dict(air.status("examples"))["results"]
        'none'
    """
    from air.jobs.status import status

    return list(status(Path(directory)))


class Reduction(Mapping[Key, "Expr"]):
    """A read-only mapping from integral to its reduction. A file is read when its integral is asked for.

    A key is an `Integral`, any spelling that `air show` takes, a tuple of indices, or an integral as it
    stands in a value. There it is an undefined SymPy function, such as `Function("B")(1, 0, 1, 0)`.

    Examples:
        >>> reduction = air.solve("examples/box_a/topology.yaml", ["B(1,-1,1,0)"], directory=None)
        >>> reduction[1, -1, 1, 0]
        -s*B(1, 0, 1, 0)/2
        >>> reduction.show("B(1,-1,1,0)", format="mathematica")
        'B[1,0,1,0]*(-s/2)'
    """

    def __init__(self, store: Results) -> None:
        self._store = store

    @property
    def path(self) -> Path | None:
        """The directory, or None for a reduction in memory."""
        return self._store.path if isinstance(self._store, Directory) else None

    @property
    def masters(self) -> tuple[Integral, ...]:
        """The masters, easiest first."""
        return tuple(map(whole_of, self._store.masters))

    @public
    def show(self, key: Key, *, full: bool = False, format: str | None = None) -> str:
        """Return the reduction of one integral, or one mask, as `air show` prints it.

        Args:
            key: An integral, a mask such as `"f[12]"`, or an intermediate such as `"K(3,1)"`.
            full: Whether to evaluate the masks that are left, or to multiply the stages out.
            format: The language of another program, as for `export`.
        """
        from air.formats.write.tables import FORMATS
        from air.jobs.show import shown

        one_of("format", format, FORMATS)
        with Voice() as voice:
            return shown(self._store, spelling(key), full, format, Runtime(progress=voice))

    @public
    def export(
        self,
        format: str,
        *,
        targets: Targets | None = None,
        file: Place | None = None,
        zeros: str = "listed",
        **options: Unpack[Rewrites],
    ) -> str | None:
        """Return the table for another program, as `air export` does, or write it.

        Args:
            format: `"form"`, `"tablebase"`, `"mathematica"`, `"feyncalc"`, `"maple"`, `"latex"`, `"json"`,
                or `"equations"` for the system that leads to the table.
            targets: Only these, given as for `solve`.
            file: The file to write. It takes a table that is larger than memory.
            zeros: `"listed"` for a rule for each vanishing integral, or `"patterns"` for a few rules that
                match them all. FORM and Mathematica take patterns.
            **options: Those of `Rewrites`.
        """
        from air.formats.write.tables import FORMATS
        from air.jobs.export import WITH_PATTERNS, table, whole_request

        one_of("format", format, (*FORMATS, "tablebase", "equations"))
        one_of("zeros", zeros, ("listed", "patterns"))
        if zeros == "patterns" and format not in WITH_PATTERNS:
            raise UsageError(f"--zeros patterns is for the formats {', '.join(WITH_PATTERNS)}")
        output, rewriting, chosen = output_of(file), rewriting_of(options), None
        if format == "equations":
            if rewriting:
                raise UsageError("--at, --expand, --dimension and --apart change a table, not the equations")
            from air.api.equations import equations

            return self._derived(equations, targets=targets, file=file, **options)  # type: ignore[no-any-return]
        with running(options, Rewrites) as (runtime, voice):
            if targets is not None:
                from air.api.given import noticed_targets

                chosen = noticed_targets(whole_request(self._store), targets, voice)
            return delivered(
                table(self._store, format, chosen, rewriting, runtime, zeros == "patterns"), output
            )

    def deq(self, **options: Any) -> Any:
        """Derive the differential equations of these masters. The keywords are those of `air.deq`."""
        return self._derived(masters.deq, **options)

    def shift(self, **options: Any) -> Any:
        """Derive the dimension shift of these masters. The keywords are those of `air.shift`."""
        return self._derived(masters.shift, **options)

    def integrate(self, targets: Targets | None = None, **options: Any) -> Any:
        """Evaluate these targets, or others, numerically. The keywords are those of `air.integrate`."""
        from air.api.integrate import integrate

        return self._derived(integrate, targets=targets, **options)

    def draw(self, **options: Any) -> Any:
        """Draw these masters. The keywords are those of `air.draw`."""
        return self._derived(masters.draw, **options)

    @public
    def verify(self, *, repair: bool = False, **options: Unpack[Means]) -> Verdict:
        """Check every result against a fresh elimination, as `air verify` does.

        Args:
            repair: Whether to make wrong, damaged and missing results again.
            **options: Those of `Means`.

        Returns:
            The number of results `checked`, and the `faults` that were repaired, each with its reason.

        Raises:
            AirError: If a result fails. The error has the `faults` too.
        """
        from air.jobs.verify import verdict

        with running(options) as (runtime, _):
            found = verdict(self._store, repair, runtime)
        if isinstance(self._store, Directory):
            self._store = Directory.open(self._store.path)
            vars(self).pop("_targets", None)
        return found

    def table(self) -> Table:
        """Return all results as a `Table`, whose coefficients are exact and cost no SymPy."""
        from air.api.traces import Table
        from air.jobs.paper.masks import full_results

        older, rows = self._store.record.state.get("structures", {}), full_results(self._store, self._targets)
        own = ((one, [(m, with_own_text(c, older)) for m, c in terms]) for one, terms in rows)
        return Table(self.masters, ((one, with_whole_masters(terms)) for one, terms in own))

    def stages(self) -> Iterator[dict[Integral, dict[Integral, Coefficient]]]:
        """Yield the substitutions of `form="stages"` in their order, beginning with those of the targets.

        Each maps what it replaces to the coefficients of masters and of intermediates, which later ones
        replace.

        Examples:
            >>> box = "examples/box_a/topology.yaml"
            >>> staged = air.solve(box, ["B(2,0,1,0)"], directory=None, form="stages")
            >>> for target, terms in next(staged.stages()).items():
            ...     print(target, *terms, *terms.values())
            B(2,0,1,0) B(1,0,1,0) (-d+3)/s
        """
        store = self._store
        if not store.record.is_staged:
            raise AirError('this table is not in stages: it takes `air.solve` with form="stages"')
        yield {target: dict(with_whole_masters(store.row(target))) for target in self._targets}
        for number in range(store.record.stages):
            yield {name: dict(with_whole_masters(terms)) for name, terms in store.stage(number + 1)}

    @public
    def coefficients(self, key: Key) -> dict[Integral, Expr]:
        """Return the coefficient of each master that occurs."""
        import sympy

        from air.algebra.symbolic import expression, with_factors
        from air.formats.write.partial_fractions import fractions

        terms = self._terms(key)
        if self._is_unfinished(terms):
            from air.jobs.paper.masks import full_results

            ((_, terms),) = full_results(self._store, [self._integral(key)])
        record = self._store.record

        @cache
        def value(text: str) -> Expr:
            return expression(
                Coefficient(text.encode(), tuple(record.symbols)).value, record.state.get("structures")
            )

        def apart(text: str) -> Expr:
            return sympy.Add(
                *(
                    sympy.Mul(value(part.quotient), *(value(base) ** power for base, power in part.powers))
                    for part in fractions(text)
                )
            )

        own = [name for name in record.symbols if name not in record.state.get("structures", ())]
        quotient = apart if record.is_apart else value
        return {master: with_factors(str(one), quotient, own) for master, one in with_whole_masters(terms)}

    def __getitem__(self, key: Key) -> Expr:
        import sympy

        terms = self.coefficients(key)
        return sympy.Add(*(coefficient * _symbolic(master) for master, coefficient in terms.items()))

    def __contains__(self, key: object) -> bool:
        try:
            self._terms(key)
        except MissingError:
            return False
        return True

    def __iter__(self) -> Iterator[Integral]:
        return iter(self._targets)

    def __len__(self) -> int:
        return len(self._targets)

    def __repr__(self) -> str:
        return f"<Reduction of {self._summary()}>"

    def _repr_markdown_(self) -> str:
        """Show a notebook the easiest few results that are short enough to read."""
        import sympy

        lines = [f"**Reduction** of {self._summary('`')}", "", "| integral | reduction |", "| --- | --- |"]
        known = set(self.masters)
        for target in [target for target in self._targets if target not in known][:_ROWS_SHOWN]:
            terms = self._terms(target)
            short = sum(len(one.packed) for _, one in terms) <= _LONGEST_SHOWN and not self._is_unfinished(
                terms
            )
            value = f"${sympy.latex(self[target])}$" if short else f"{len(terms)} terms, too long to show"
            lines.append(f"| `{target}` | {value} |")
        return "\n".join(lines)

    def _is_unfinished(self, terms: Sequence[tuple[Integral, Coefficient]]) -> bool:
        return any(one.is_masked or name.family == self._store.record.intermediate for name, one in terms)

    def _summary(self, quote: str = "") -> str:
        place = f"{quote}{self.path}{quote}" if self.path else "memory"
        return f"{len(self):,} integrals to {len(self.masters):,} masters in {place}"

    def _derived(self, function: Callable[..., Any], **options: Any) -> Any:
        return function(None if self.path else self._store, directory=self.path, **options)

    @cached_property
    def _targets(self) -> list[Integral]:
        return self._store.targets()

    def _integral(self, key: Key) -> Integral:
        try:
            return parse_integral(spelling(key), self._store.record.sizes, self._store.record.added)
        except (AirError, TypeError) as error:
            raise MissingError(str(error)) from None

    def _terms(self, key: Key) -> Sequence[tuple[Integral, Coefficient]]:
        try:
            return self._store.row(self._integral(key))
        except NotReducedError as error:
            raise MissingError(str(error)) from None


def _symbolic(integral: Integral) -> Expr:
    import sympy

    if not integral.indices:
        return sympy.Symbol(integral.family)
    return sympy.Function(integral.family)(*map(sympy.Integer, integral.indices))
