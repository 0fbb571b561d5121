"""The way of one attempt to its texts: by expanded numerators, by outlines, or none if exact is cheaper.

Most runs need no partial fractions, and loading those would be a twentieth of a small run.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from air.algebra.dimension import looks_like_dimension
from air.reconstruct.expanded.interpolation import Ansatz
from air.reconstruct.expanded.lifting import ExpandedLifting, text_per_term
from air.reconstruct.expanded.plan import Plan
from air.reconstruct.forecast import sampling_steps
from air.runtime.resources import size_text

Texts = Iterator[tuple[int, bytes]]

# What fails again and again may be no bad luck, so later attempts take the plainer ways.
_ATTEMPTS_WITH_SURVEY, _ATTEMPTS_ON_LINES = 3, 2
# With one variable in the kinematics, partial fractions have as many terms as the numerator. The detour
# through them pays only with three, and only if the expanded numerators would take so many steps.
_VARIABLES_FOR_SURVEY, _VARIABLES_FOR_DETOUR, _STEPS_FOR_DETOUR = 3, 4, 2e11
# Sampling that takes fewer steps than this is over in a few seconds, so it is not worth a comparison.
_FEW_STEPS = 4 * 10**9
_SECONDS_PER_STEP = 0.6e-9
_HUGE_ANSWER = 500 << 20


def held_symbol(plan: Plan, apart: str | None) -> str | None:
    """Return the dimension, if a survey that holds it is the quickest way."""
    symbols, bounds = plan.sampler.field.symbols, plan.degree_bounds
    variables = [symbols[k] for k in bounds.variables]
    if apart:
        return apart if apart in variables and len(variables) >= _VARIABLES_FOR_SURVEY else None
    if (
        len(variables) < _VARIABLES_FOR_DETOUR
        or variables[0] != symbols[0]
        or bounds.weights[len(variables) :, 0].any()
    ):
        return None
    # Each further variable leaves about half of the box that the degrees span.
    box = (bounds.bounds[:, : len(variables)] + 1.0).prod(axis=1).max()
    steps = box / 2 ** (len(variables) - 3) * plan.sampler.length
    return symbols[0] if looks_like_dimension(symbols[0]) and steps > _STEPS_FOR_DETOUR else None


class Route:
    """With `apart`, which names the dimension, the texts are partial fractions."""

    def __init__(self, plan: Plan, apart: str | None, attempt: int, may_survey: bool) -> None:
        self._plan, self._apart, self._attempt = plan, apart, attempt
        self._survey = None
        if may_survey and attempt < _ATTEMPTS_WITH_SURVEY and (held := held_symbol(plan, apart)):
            from air.reconstruct.apart.survey import Survey

            self._survey = Survey(plan, held)

    @property
    def too_long(self) -> NDArray[np.bool_] | bool:
        """Return which outputs a survey has left to the expanded numerators."""
        return self._survey.too_long if self._survey else False

    def texts(self, wanted: NDArray[np.bool_]) -> Texts | None:
        """Return the texts, unless exact melting is cheaper. Unlucky outputs are left out."""
        plan, survey = self._plan, self._survey
        ansatz = survey.ansatz if survey else plan.ansatz()
        self._notice_size(sizes := survey.sizes if survey else ansatz.sizes)
        if self._is_exact_cheaper(ansatz, sizes):
            return None
        if survey:
            from air.reconstruct.apart.expansion import expanded

            texts = survey.texts(wanted, self._attempt < _ATTEMPTS_ON_LINES)
            return texts if self._apart else expanded(texts, plan, survey.poles, sizes)
        symbols, given = plan.sampler.field.symbols, (plan.degree_bounds, plan.runtime.threads)
        if self._apart:
            from air.reconstruct.apart.lifting import SplitLifting
            from air.reconstruct.apart.splitting import Poles

            poles = Poles.of(symbols, plan.degree_bounds, self._apart)
            return plan.texts(ansatz, SplitLifting(poles, *given), wanted)
        return plan.texts(ansatz, ExpandedLifting(symbols, *given), wanted)

    def _notice_size(self, sizes: NDArray[np.int64]) -> None:
        progress = self._plan.runtime.progress
        progress.count("terms", terms := int(sizes.sum()))
        size = terms * text_per_term(1)
        if not self._apart and size > _HUGE_ANSWER and len(self._plan.sampler.field.symbols) > 2:
            progress.notice(
                f"the expanded answer may take {size_text(size)}; with `air solve --form apart`, in another "
                "directory, it comes in partial fractions, which with many scales are far shorter"
            )

    def _is_exact_cheaper(self, ansatz: Ansatz, sizes: NDArray[np.int64]) -> bool:
        """Compare sampling on this ansatz with the exact arithmetic of numerators of so many terms."""
        sampler, runtime = self._plan.sampler, self._plan.runtime
        if (
            runtime.method != "auto"
            or runtime.scheduler
            or sampler.length * len(ansatz.exponents) <= _FEW_STEPS
        ):
            return False
        from air.reconstruct.exact.melter import predicted_seconds

        seconds = sampling_steps(sampler, ansatz) * _SECONDS_PER_STEP / sampler.threads
        return predicted_seconds(sampler.main.code.length, sizes, sampler.threads) < seconds
