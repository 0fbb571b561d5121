"""Laurent series from values at small rational eps, with only those digits that a second evaluation confirms.

The second has other values of eps, more working digits and other paths. Until the two agree, each further one
has half as many digits again, and is compared with the one before it.
"""

from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from math import ceil, floor, log2
from typing import NamedTuple, TypeAlias

from flint import acb, acb_mat, arb, ctx

from air.errors import AirError
from air.masters.values.flow import ImpreciseError
from air.masters.values.systems import exact

Sampling: TypeAlias = Callable[[Sequence[Fraction], int, int], list[list[acb]]]
"""It gives the targets at each value of eps, for a number of bits and a way."""
Number: TypeAlias = tuple[Decimal, Decimal]

_MOST_EVALUATIONS, _GUARD, _LATEST_START = 5, 3, 8


class Checked(NamedTuple):
    series: list[dict[int, Number]]
    """For each target, the real and the imaginary part of each power from the first that is not zero."""
    digits: int


def series_of(sampling: Sampling, bound: int, order: int, loops: int, digits: int) -> Checked:
    """Return the series through `order` of targets that have no power of eps below -`bound`."""
    firsts = _first_powers(sampling, loops) or [-bound]
    # A zero is measured by the other coefficients, so the fit has to reach one that is not zero.
    likely, highest = (
        min(bound, max(0, -min(firsts))),
        max(order, 0, *(k for k in firsts if k <= _LATEST_START)),
    )

    def evaluation(aim: int, way: int) -> list[list[acb]]:
        # A pole that was overlooked makes the first two evaluations disagree.
        poles = likely if way < 2 else bound
        last = highest + poles
        # The series converge up to the poles of Gamma functions, which are not much nearer than 1/10.
        small = max(4, ceil(aim / 6)) + way
        count = last + 1 + ceil(aim / (small - 1.2))
        bits = ceil(log2(10) * (aim + (last + 2 * loops + (bound - poles) / 4) * small + count // 3))
        nodes = [Fraction((-1) ** k * (count + k), (count + 1) * 10**small + 7) for k in range(count)]
        samples = sampling(nodes, bits, way)
        with ctx.workprec(2 * bits):
            powers = acb_mat([[exact(node) ** (k - poles) for k in range(count)] for node in nodes])
            rows = powers.solve(acb_mat(samples), algorithm="approx").transpose().tolist()
            return [[*[acb()] * (bound - poles), *row[: last + 1]] for row in rows]

    checked = _confirmed(evaluation, digits)
    kept = [{k - bound: one for k, one in series.items() if k - bound <= order} for series in checked.series]
    return checked._replace(series=kept)


def _first_powers(sampling: Sampling, loops: int) -> list[int]:
    """Guess the first power of each target from two rough values. Most stay well above the bound."""
    try:
        samples = sampling([Fraction(1, 1009), Fraction(1, 100_003)], 64 + 40 * loops, 0)
    except ImpreciseError:
        return []
    ratios = (
        abs(near / nearer).mid() for near, nearer in zip(*samples, strict=True) if near != 0 and nearer != 0
    )
    return [floor(float(ratio.log() / arb(100).log()) + 0.3) for ratio in ratios]


def values_of(sampling: Sampling, eps: Fraction, loops: int, digits: int) -> Checked:
    """Return the value of each target at one eps, as the power 0."""
    lost = 2 * loops * len(str(eps.denominator // abs(eps.numerator)))

    def evaluation(aim: int, way: int) -> list[list[acb]]:
        return [[value] for value in sampling([eps], ceil(log2(10) * (aim + lost + 5 * way + 5)), way)[0]]

    return _confirmed(evaluation, digits)


def _confirmed(evaluation: Callable[[int, int], list[list[acb]]], digits: int) -> Checked:
    before, best, aim, cause = None, Checked([], 0), digits + _GUARD, "two evaluations disagree"
    for way in range(_MOST_EVALUATIONS):
        try:
            found = evaluation(aim, way)
        except ImpreciseError as error:
            cause, aim = str(error), aim * 3 // 2 + 10
            continue
        if before is not None:
            with ctx.workprec(4 * aim + 64):
                reached = min(
                    digits, *(_agreement(*pair, digits) for pair in zip(found, before, strict=True))
                )
                if reached >= max(best.digits, 1):
                    best = Checked(
                        [_rounded(*pair, reached) for pair in zip(found, before, strict=True)], reached
                    )
            if reached == digits:
                break
            aim = aim * 3 // 2
        before = found
    if not best.digits:
        raise AirError(
            f"no digit could be confirmed, for {cause}; the point may be singular, or a sum may cancel "
            "exactly"
        )
    return best


def _is_zero(value: acb, other: acb) -> bool:
    """Tell whether a coefficient is no more than the error of the less precise evaluation."""
    return bool(abs(value).mid() <= 10 * abs(value - other).mid())


def _agreement(new: Sequence[acb], old: Sequence[acb], most: int) -> int:
    """Return the digits in which each coefficient agrees. A zero is measured by the largest of the others."""
    pairs = list(zip(new, old, strict=True))
    scale = max((abs(one).mid() for one, other in pairs if not _is_zero(one, other)), default=arb())
    digits = most
    for one, other in pairs:
        size, error = scale if _is_zero(one, other) else abs(one).mid(), abs(one - other).mid()
        while digits and not error * arb(10) ** (digits + 1) <= size:
            digits -= 1
    return digits


def _rounded(new: Sequence[acb], old: Sequence[acb], digits: int) -> dict[int, Number]:
    """Round both parts of each coefficient at the last digit of the larger. Leading zeros are left out."""
    found: dict[int, Number] = {}
    for k, (one, other) in enumerate(zip(new, old, strict=True)):
        if not _is_zero(one, other):
            context = Context(prec=digits + 10)
            parts = [
                context.create_decimal(part.mid().str(digits + 10, radius=False))
                for part in (one.real, one.imag)
            ]
            unit = Decimal((0, (1,), max(part.adjusted() for part in parts if part) + 1 - digits))
            real, imaginary = (part.quantize(unit, context=context) or Decimal(0) for part in parts)
            found[k] = real, imaginary
        elif found:
            found[k] = Decimal(0), Decimal(0)
    return found
