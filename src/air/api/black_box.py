"""A reduction as a black box for Python: numbers in, numbers out."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from air.algebra.coefficient import Coefficient, checked_point
from air.api.advice import in_python_terms, public
from air.errors import AirError
from air.family.integral import Integral
from air.formats.read.points import checked_prime
from air.jobs.special_points import SpecialPoints
from air.points.evaluator import PoleError
from air.reduce.request import Request
from air.runtime import Runtime
from air.sample import functions_of
from air.trace.tape import Residues
from air.trace.trace import Trace
from air.wording import listed

if TYPE_CHECKING:
    from sympy import Expr


class BlackBox:
    """The coefficients of some targets as a function of `symbols`. Make one with `air.black_box`.

    Attributes:
        symbols: The names of the coordinates of a point, in their order.
        targets: The integrals and named sums that are reduced.
        masters: Those that they are reduced to.
    """

    def __init__(self, request: Request, trace: Trace, runtime: Runtime, folder: Path | None = None) -> None:
        self.symbols, self.targets, self.masters = trace.symbols, trace.targets, trace.masters
        self._trace, self._runtime, self._arguments = trace, runtime, (request, trace, runtime, folder)
        self._special = SpecialPoints(request, trace, runtime, folder)

    @cached_property
    def columns(self) -> tuple[tuple[Integral, Integral], ...]:
        """The target and the master of each column of the residues. All other coefficients are zero."""
        pairs = zip(self._trace.owners.tolist(), self._trace.columns.tolist(), strict=True)
        return tuple((self.targets[row], self.masters[column]) for row, column in pairs)

    @public
    def __call__(self, points: ArrayLike, prime: int, *, fill: int | None = None) -> Residues:
        """Return the coefficients modulo a prime below 2^63, with a row for each row of `points`.

        A point has an integer for each of `symbols`. At a pole an AirError names the row and the factor,
        unless there is a number to `fill` that row with. The values are always those of the general table,
        since a reduction in special kinematics has other columns: `at` gives that.
        """
        prime = checked_prime(_integer(prime, "prime"), "prime")
        if fill is not None and not 0 <= _integer(fill, "fill") < 2**64:
            raise AirError(f"fill must be from 0 to 2^64 - 1, not {fill}")
        given = points if isinstance(points, np.ndarray) else np.array(points, dtype=object)
        if given.ndim not in (1, 2) or given.shape[-1] != len(self.symbols):
            raise AirError(
                f"points need a column for each of {listed(self.symbols)}, not the shape {given.shape}"
            )
        rows = np.atleast_2d(given)
        residues = _residues(rows, prime)
        tape = self._trace.compiled(self._runtime.threads)
        values, failed = functions_of(tape, self._runtime).evaluate(prime, residues)
        degenerate = self._special.degeneracies.met(prime, residues)
        stuck, evaluator = set(failed), self._special.general if fill is None else self._special.hasty
        for row in sorted({*stuck, *degenerate}):
            point = dict(zip(self.symbols, map(int, rows[row]), strict=True))
            try:
                if row in stuck:
                    values[row] = evaluator.carefully(point, prime)
                if row in degenerate:
                    self._heed(*self._special.remark(point, degenerate[row]))
            except PoleError as error:
                if fill is None:
                    raise AirError(f"row {row} of the points: {error}") from None
                values[row] = fill
        return values if given.ndim == 2 else values[0]

    @public
    def at(
        self, point: Mapping[str, int | Fraction | str], prime: int | None = None
    ) -> dict[Integral, dict[Integral, Fraction | Expr]]:
        """Return each target's coefficients at a rational point, by master.

        They are fractions; or SymPy expressions, if the point leaves out a symbol; or residues modulo a
        prime. Where the family degenerates, the masters are those that hold there.
        """
        prime = None if prime is None else checked_prime(_integer(prime, "prime"), "prime")
        values = checked_point(point, self.symbols, prime)
        (answer,) = self._special.answers([(values, prime)])
        if text := answer.error or answer.note:
            self._heed(text, answer.error is not None)
        if notice := self._special.integer_notice(values, prime):
            self._heed(notice, False)

        def typed(coefficient: Coefficient) -> Fraction | Expr:
            if not coefficient.symbols and not coefficient.has_factors:
                return coefficient.value.as_fraction()
            return coefficient._sympy_()

        return {target: {master: typed(one) for master, one in terms} for target, terms in answer.rows}

    def __reduce__(self) -> tuple[object, ...]:
        return BlackBox, self._arguments

    def __repr__(self) -> str:
        sizes = f"{len(self.targets):,} integrals to {len(self.masters):,} masters"
        return f"<BlackBox of {sizes}, in {listed(self.symbols)}>"

    def _heed(self, text: str, is_refusal: bool) -> None:
        if is_refusal:
            raise PoleError(text)
        warnings.warn(in_python_terms(text), stacklevel=4)


def _integer(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise AirError(f"{name} must be an integer, not {value!r}") from None


def _residues(rows: np.ndarray[Any, Any], prime: int) -> Residues:
    if rows.dtype == object:
        numbers = [_integer(value, "a coordinate") % prime for value in rows.flat]
        return np.array(numbers, dtype=np.uint64).reshape(rows.shape)
    if rows.dtype.kind not in "iu":
        raise AirError(f"points must be integers, and not of the type {rows.dtype}")
    wide = np.uint64 if rows.dtype.kind == "u" else np.int64
    return np.ascontiguousarray(rows.astype(wide) % wide(prime), dtype=np.uint64)
