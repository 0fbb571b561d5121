"""The values of some targets at one point."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import acb

from air.algebra.dimension import REGULATORS
from air.algebra.parser import parse_rational
from air.algebra.printing import coefficient_text
from air.algebra.rational import Field
from air.errors import AirError
from air.family.integral import Integral
from air.formats.write.values import Evaluation
from air.masters.values.factors import Complex
from air.masters.values.laurent import series_of, values_of
from air.masters.values.sampling import samples
from air.masters.values.targets import plan_of
from air.reduce.request import Request
from air.runtime import Runtime
from air.wording import listed, suggestion

_COMPLEX = Field(("I",))


class Aim(NamedTuple):
    digits: int
    order: int
    eps: Fraction | None
    centre: Fraction | None
    """The dimension at eps = 0, if it is not the topology's."""


def complex_number(text: str, name: str) -> Complex:
    """Read a number such as `-1/3`, `0.5` or `1-I/4`, exactly."""
    value = parse_rational(text, _COMPLEX, f"the value of {name}")
    (a, b), (c, d) = (
        [sum(int(x) * signs[k % 4] for (k,), x in part.terms()) for signs in ((1, 0, -1, 0), (0, 1, 0, -1))]
        for part in (value.numerator, value.denominator)
    )
    if not (norm := c * c + d * d):
        raise AirError(f"the value of {name} divides by zero")
    return Fraction(a * c + b * d, norm), Fraction(b * c - a * d, norm)


def integrate(
    read: Callable[[Mapping[str, Fraction]], tuple[Request, Sequence[Integral]]],
    point: Mapping[str, Complex],
    aim: Aim,
    runtime: Runtime,
) -> Evaluation:
    """Evaluate the targets. `read` gives them with their request, in which it fixes some symbols."""
    request, targets = read({name: a for name, (a, b) in point.items() if not b})
    dimension = request.dimension
    known = {**{name: (value, Fraction()) for name, value in request.topology.fixed.items()}, **point}
    known |= {name: (Fraction(), Fraction(1)) for name, text in request.structures.items() if text == "I"}
    if dimension.symbol in known or dimension.symbol not in request.field.symbols:
        raise AirError(f"{dimension.symbol} cannot be fixed, for the integrals need a regulator: give --eps")
    symbols = {*request.field.symbols, *request.topology.fixed}.union(
        *(one.symbols for one in request.factors)
    )
    for name in sorted(point.keys() - symbols):
        raise AirError(f"--at: unknown symbol {name!r}; {suggestion(name, sorted(symbols))}")
    if missing := [
        x for x in request.field.symbols if x not in {*known, dimension.symbol, *request.structures}
    ]:
        raise AirError(f"--at: the point lacks {listed(missing)}")
    is_own = dimension.is_regulated and aim.centre is None
    centre, slope = (
        (dimension.constant, dimension.slope) if is_own else (aim.centre or Fraction(4), Fraction(-2))
    )
    plan = plan_of(request, targets, known, runtime)

    def sampling(nodes: Sequence[Fraction], bits: int, way: int) -> list[list[acb]]:
        return samples(plan, [centre + slope * node for node in nodes], bits, way, runtime)

    if aim.eps is None:
        checked = series_of(sampling, plan.poles(centre), aim.order, plan.loops, aim.digits)
    elif (centre + slope * aim.eps).denominator <= 4 * plan.loops:
        raise AirError(
            f"--eps: at d = {centre + slope * aim.eps} masters may have poles, and regions merge; ask for "
            "the series about that dimension, with --dimension"
        )
    else:
        checked = values_of(sampling, aim.eps, plan.loops, aim.digits)
    if checked.digits < aim.digits:
        runtime.progress.notice(f"only {checked.digits} of the {aim.digits} digits could be confirmed")
    regulator = dimension.symbol if is_own else REGULATORS[0]
    texts = {name: coefficient_text(_COMPLEX.symbol("I") * b + a) for name, (a, b) in point.items()}
    texts |= {} if aim.eps is None else {regulator: str(aim.eps)}
    order = aim.order if aim.eps is None else None
    short = {name: request.topology.added[name] for name in request.short}
    return Evaluation(
        texts, checked.digits, regulator, order, dict(zip(targets, checked.series, strict=True)), short
    )
