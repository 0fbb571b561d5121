"""The coefficients of a trace at points.

Where the trace does not divide by zero, every coefficient is regular and has the value that it computes.
Elsewhere the pole may be spurious. Modulo a prime the values then come from a line through the point. For
fractions the symbols at fault stay analytic through a melting, and get their values afterwards.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from air import kernel
from air.algebra.printing import polynomial_text
from air.algebra.random_points import RandomPoints
from air.algebra.rational import Field
from air.algebra.rewriter import Rewriter
from air.errors import AirError
from air.family.locus import LEAST_PRIME
from air.points.poles import Pole, find_poles, limit, vanishes_at
from air.reconstruct.melter import coefficient_texts
from air.runtime import Runtime
from air.runtime.progress import Progress
from air.sample import functions_of
from air.sample.fractions import exact_values, residues_of
from air.trace.compose import at
from air.trace.tape import Residues
from air.trace.trace import Trace

Values: TypeAlias = Mapping[str, int | Fraction]
Coefficients: TypeAlias = Residues | list[bytes]
"""One for each position of the trace: residues, or canonical texts."""


class PoleError(AirError):
    """The table has no value at a point."""


Results: TypeAlias = list[Coefficients | PoleError]


class Batch(NamedTuple):
    """Points that give the same symbols; with a prime, all symbols."""

    points: Sequence[Values]
    prime: int | None


class Evaluator:
    """To name a pole takes all denominators of the table. One that `is_hasty` spares that where it can."""

    def __init__(self, trace: Trace, runtime: Runtime, is_hasty: bool = False) -> None:
        self.trace, self._is_hasty = trace, is_hasty
        # The work on one point is no stage of the run, and is neither saved nor sent to a cluster.
        self._runtime = replace(runtime.saving_in(None), progress=Progress(), scheduler=None)

    def batch_size(self, given: Collection[str], prime: int | None) -> int:
        """Return how many points are best taken together: enough for the lanes, in little time and memory."""
        count, threads = len(self.trace.values) + 1, self._runtime.threads
        if prime:
            return max(min(2**20 // count, 2**31 // (self.trace.program.size + 1), 4096) // 32, threads) * 32
        return max(min(2**17 // count, 32), 1) if set(self.trace.symbols) <= set(given) else 1

    def at(self, points: Sequence[Values], prime: int | None = None) -> Results:
        """Return the coefficients at each point of a batch, or why there are none."""
        symbols = self.trace.symbols
        results: dict[int, Coefficients | PoleError]
        if prime:
            is_finite = [all(x.denominator % prime for x in point.values()) for point in points]
            rows = [
                [point[x] if finite else 0 for x in symbols]
                for point, finite in zip(points, is_finite, strict=True)
            ]
            values, failed = functions_of(self.trace.compiled(self._runtime.threads), self._runtime).evaluate(
                prime, residues_of(rows, prime)
            )
            results = dict(enumerate(values))
            failed += [k for k, finite in enumerate(is_finite) if not finite]
        else:
            failed = self.failing(points)
            regular = [k for k in range(len(points)) if k not in failed]
            results = dict(zip(regular, self._texts([points[k] for k in regular]), strict=True))
        for k in set(failed):
            try:
                results[k] = self.carefully(points[k], prime)
            except PoleError as error:
                results[k] = error
        return [results[k] for k in range(len(points))]

    def carefully(self, point: Values, prime: int | None) -> Coefficients:
        """Return the coefficients at a point where the trace divides by zero, or raise a PoleError."""
        for name, value in point.items():
            if prime and not value.denominator % prime:
                raise PoleError(f"{name} has no residue, for the prime divides its denominator")
        if self.trace.is_confined:
            raise PoleError("the trace of these kinematics divides by zero")
        modulus, (residues,) = with_random_rest([point], self.trace.symbols, prime)
        if modulus >= LEAST_PRIME:
            values = limit(self.trace.tape, residues.tolist(), modulus, self._runtime.threads)
            if values is not None:
                with suppress(kernel.PoleError):  # zero over zero may have one limit along all lines
                    return values if prime else self._by_melting(point)
            elif self._is_hasty:
                raise PoleError("the table has a pole")
        for factor, position in self._poles:
            if vanishes_at(factor, point, prime):
                raise self._pole(position, polynomial_text(factor))
        texts = self._by_melting(point)
        return self._reduced(texts, prime) if prime else texts

    def _by_melting(self, point: Values) -> list[bytes]:
        fixed = point
        if self.failing([point]):
            fixed = {}
            for name, value in point.items():
                if not self.failing([wider := {**fixed, name: value}]):
                    fixed = wider
        (texts,) = self._texts([fixed])
        if len(fixed) < len(point):
            field = Field(tuple(name for name in self.trace.symbols if name not in fixed))
            rewriter = Rewriter(field, {name: str(point[name]) for name in point if name not in fixed})
            distinct = list(set(texts))
            parts = rewriter.parts([text.decode() for text in distinct], self._runtime.threads)
            limits = {
                text: one[0][0].encode() if one else b"0" for text, one in zip(distinct, parts, strict=True)
            }
            texts = [limits[text] for text in texts]
        return texts

    def _reduced(self, texts: Sequence[bytes], prime: int) -> Residues:
        residues = np.empty(len(texts), dtype=np.uint64)
        for position, text in enumerate(texts):
            value = fmpq(text.decode())
            if not value.q % prime:
                raise self._pole(position, f"the prime {prime}")
            residues[position] = int(value.p % prime) * pow(int(value.q % prime), -1, prime) % prime
        return residues

    def _pole(self, position: int, factor: str) -> PoleError:
        target, master = (
            self.trace.targets[self.trace.owners[position]],
            self.trace.masters[self.trace.columns[position]],
        )
        return PoleError(f"{target} has a pole: its coefficient of {master} has {factor} in the denominator")

    @cached_property
    def _poles(self) -> list[Pole]:
        try:
            return find_poles(self.trace, self._runtime)
        except kernel.TooLargeError:
            raise PoleError(
                "the trace divides by zero, and there are too many symbols to tell whether the table does; "
                "fix some with --set"
            ) from None

    def failing(self, points: Sequence[Values], prime: int | None = None) -> list[int]:
        """Return the numbers of the points at which the trace divides by zero, whatever they leave out."""
        prime, residues = with_random_rest(points, self.trace.symbols, prime)
        return self.trace.distinct[0].evaluate(prime, residues, self._runtime.threads)[1]

    def _texts(self, points: Sequence[Values]) -> list[list[bytes]]:
        """Return the canonical texts at points where the trace does not divide by zero."""
        symbols = self.trace.symbols
        if all(name in point for point in points for name in symbols):
            return exact_values(
                self.trace, [[point[name] for name in symbols] for point in points], self._runtime
            )
        melted = (sorted(coefficient_texts(at(self.trace, point), self._runtime)) for point in points)
        return [[text for _, text in pairs] for pairs in melted]


def with_random_rest(
    points: Sequence[Values], symbols: Sequence[str], prime: int | None = None
) -> tuple[int, Residues]:
    """Return the prime or a random one, and the points modulo it, with random values for what they lack."""
    rng = RandomPoints()
    prime = prime or rng.prime(kernel.MAX_LANE_PRIME)
    others = dict(zip(symbols, rng.residues(len(symbols), prime).tolist(), strict=True))
    return prime, residues_of(
        [[point.get(name, others[name]) for name in symbols] for point in points], prime
    )
