"""The way of one attempt to its texts: by expanded numerators, by outlines, or none if exact is cheaper.

Most runs need no partial fractions, and loading those would be a twentieth of a small run.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from air import kernel
from air.reconstruct import costs
from air.reconstruct.expanded.interpolation import Ansatz
from air.reconstruct.expanded.lifting import ExpandedLifting, text_per_term
from air.reconstruct.expanded.plan import Plan
from air.reconstruct.forecast import sampling_steps
from air.runtime.resources import size_text

Texts = Iterator[tuple[int, bytes]]

# What fails again and again may be no bad luck, so later attempts take the plainer ways. After these
# orders of the blocks comes the expanded numerator.
_ORDERS = kernel.BlockOrder.BY_SIZE, kernel.BlockOrder.BY_POLE, kernel.BlockOrder.NONE
_HUGE_ANSWER = 500 << 20


def held_symbol(plan: Plan, apart: str | None) -> str | None:
    """Return the dimension, if a survey that holds it is the quickest way."""
    symbols, bounds = plan.functions.field.symbols, plan.degree_bounds
    if apart:
        held = apart if apart in [symbols[k] for k in bounds.variables] else None
    else:
        held = symbols[0] if bounds.begins_with_dimension else None
    degrees = bounds.bounds[:, : len(bounds.variables)]
    return held if costs.is_survey_cheaper(degrees, plan.functions.length, bool(apart)) else None


class Route:
    """Chooses the way. With `apart`, which names the dimension, the texts are partial fractions."""

    def __init__(self, plan: Plan, apart: str | None, attempt: int, may_survey: bool) -> None:
        self._plan, self._apart, self._attempt = plan, apart, attempt
        self._survey = None
        if may_survey and attempt < len(_ORDERS) and (held := held_symbol(plan, apart)):
            from air.reconstruct.apart.survey import Survey

            self._survey = Survey(plan, held)

    @property
    def too_long(self) -> NDArray[np.bool_] | bool:
        """Return which outputs a survey has left to the expanded numerators."""
        return self._survey.too_long if self._survey else False

    def texts(self, wanted: NDArray[np.bool_], masters: NDArray[np.uint32]) -> Texts | None:
        """Return the texts, unless exact melting is cheaper. Unlucky outputs are left out.

        `masters` has for each output the number of a master of which it is a coefficient.
        """
        plan, survey = self._plan, self._survey
        ansatz = survey.ansatz if survey else plan.ansatz()
        self._notice_size(sizes := survey.sizes if survey else ansatz.sizes)
        if self._is_exact_cheaper(ansatz, sizes):
            return None
        if survey:
            from air.reconstruct.apart.expansion import expanded

            # A card cannot take the blocks by size.
            texts = survey.texts(wanted, _ORDERS[max(self._attempt, plan.functions.device == "gpu")])
            return texts if self._apart else expanded(texts, plan, survey.poles, sizes)
        symbols, given = plan.functions.field.symbols, (plan.degree_bounds, plan.runtime.threads)
        if self._apart:
            from air.reconstruct.apart.lifting import SplitLifting
            from air.reconstruct.apart.splitting import Poles

            poles = Poles.of(symbols, plan.degree_bounds, self._apart)
            return plan.texts(ansatz, SplitLifting(poles, *given), wanted)
        return plan.texts(ansatz, ExpandedLifting(symbols, masters, *given), wanted)

    def _notice_size(self, sizes: NDArray[np.int64]) -> None:
        progress = self._plan.runtime.progress
        progress.count("terms", terms := int(sizes.sum()))
        size = terms * text_per_term(1)
        if not self._apart and size > _HUGE_ANSWER and len(self._plan.functions.field.symbols) > 2:
            progress.notice(
                f"the expanded answer may take {size_text(size)}; with `air solve --form apart`, in another "
                "directory, it comes in partial fractions, which with many scales are far shorter; "
                "`--form stages` is quicker still with five or more"
            )

    def _is_exact_cheaper(self, ansatz: Ansatz, sizes: NDArray[np.int64]) -> bool:
        """Compare sampling on this ansatz with the exact arithmetic of numerators of so many terms."""
        functions, runtime = self._plan.functions, self._plan.runtime
        is_quick = functions.length * len(ansatz.exponents) <= costs.FEW_STEPS
        if runtime.method != "auto" or runtime.scheduler or is_quick:
            return False
        seconds = costs.sampled_seconds(sampling_steps(functions, ansatz), functions.threads)
        return costs.exact_seconds(functions.main.code.length, sizes, functions.threads) < seconds
