"""A user's targets at a point, as sums of the integrals of a plan."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import prod
from typing import NamedTuple

from flint import acb, arb, ctx

from air.algebra.dimension import Dimension
from air.algebra.factors import Factor, Product
from air.algebra.monomials import coefficients
from air.algebra.rational import DIMENSION, Rational
from air.algebra.sparse import accumulate
from air.errors import AirError
from air.family.conversion import mapped
from air.family.integral import Integral
from air.family.topology import Combination
from air.masters.values.factors import Complex, factor_at
from air.masters.values.families import planned
from air.masters.values.graphs import IMAGINARY
from air.masters.values.plan import Planner
from air.masters.values.steps import Flow, Step, Sum, Terms, prepared, sum_at
from air.masters.values.systems import Polynomial, exact
from air.reconstruct.table import reduce_targets
from air.reduce.pieces import pieces, product_in, whole_of
from air.reduce.request import Request
from air.runtime import Runtime


class Plan(NamedTuple):
    """All that is needed to evaluate some targets in any dimension. It is plain data."""

    steps: list[Step]
    targets: list[list[tuple[Product, Sum]]]
    """Each is a sum of pieces, which are opaque factors times a sum of integrals."""
    point: Mapping[str, Complex]
    """The values of the symbols in the factors."""
    dimension: tuple[str, Fraction, Fraction]
    loops: int
    bottoms: list[Polynomial]
    """The denominators in the sums, as the user gave them."""

    @property
    def size(self) -> int:
        """The number of entries in all its differential equations."""
        blocks = (block for step in self.steps if isinstance(step, Flow) for block in step.system.blocks)
        return sum(len(row) for block in blocks for row in block.rows)

    def poles(self, centre: Fraction) -> int:
        """Bound the order of the poles at a dimension: two for each loop, and those of the sums."""
        near, nearer = (centre + Fraction(1, 10**digits) for digits in (30, 60))

        def order(function: Callable[[Fraction], acb]) -> int:
            ratio = abs(function(nearer) / function(near)).mid()
            return max(0, round(float(ratio.log() / arb(10**30).log()))) if ratio > 0 else 0

        def inverse(bottom: Polynomial, d: Fraction) -> acb:
            return 1 / bottom.at(exact(d))[0]

        with ctx.workprec(400):
            products = {product for target in self.targets for product, _ in target}
            in_factors = max((order(partial(self.factor, one)) for one in products), default=0)
            return (
                2 * self.loops
                + in_factors
                + max((order(partial(inverse, one)) for one in self.bottoms), default=0)
            )

    def at(self, d: Fraction, bits: int, way: int) -> list[acb]:
        """Return the values of the targets, as midpoints."""
        with ctx.workprec(bits):
            values: dict[int, acb] = {}
            for step in self.steps:
                values |= {number: value.mid() for number, value in step.at(exact(d), values, way).items()}
            return [
                sum(
                    (self.factor(product, d) * sum_at(terms, exact(d), values) for product, terms in target),
                    acb(),
                ).mid()
                for target in self.targets
            ]

    def factor(self, product: Product, d: Fraction) -> acb:
        symbol, constant, slope = self.dimension
        point = {DIMENSION: (d, Fraction()), **self.point, symbol: ((d - constant) / slope, Fraction())}
        return prod((factor_at(factor, point) for factor in product), start=acb(1))


def plan_of(
    request: Request,
    targets: Sequence[Integral],
    point: Mapping[str, Complex],
    runtime: Runtime,
    choice: int = 0,
) -> Plan:
    """Reduce the targets at the point, which has all symbols but the dimension, and plan their masters."""
    _require_propagators(request, targets)
    symbol, constant, slope = request.dimension
    given = {name: point[name] for name in request.field.symbols if name in point}
    planner = Planner(any(imaginary for _, imaginary in given.values()), runtime, choice)
    field = planner.field
    images = {x: field.number(a) + (field.symbol(IMAGINARY) * b if b else 0) for x, (a, b) in given.items()}
    images[symbol] = (field.symbol(DIMENSION) - constant) / slope
    # Each piece is a target of its own, so that no coefficient holds a factor.
    parts = [
        [part for name in pieces(request.definitions, [one]) for part in _pieces(request, name)]
        for one in targets
    ]
    sums = {
        Integral(f"sum {k} {j}"): terms for k, some in enumerate(parts) for j, (_, terms) in enumerate(some)
    }
    families = {name: replace(family, crossing=None) for name, family in request.families.items()}
    plainly = Request(
        replace(request.topology, families=families, dimension=Dimension()), definitions=sums, prefer="dots"
    )
    try:
        plainly = mapped(plainly, field, lambda value: value.substitute(images, field))
    except ZeroDivisionError:
        raise AirError("a coefficient of a sum has a pole at this point") from None
    rows = dict(reduce_targets(plainly, list(sums), runtime).rows)
    runtime.progress.stage("planning")
    values: dict[Integral, Terms] = {}
    for name, family in plainly.families.items():
        masters = list(
            dict.fromkeys(m.indices for terms in rows.values() for m, _ in terms if m.family == name)
        )
        values |= {
            Integral(name, powers): terms for powers, terms in planned(planner, family, masters).items()
        }

    def total(name: Integral) -> Sum:
        terms: Terms = {}
        for master, coefficient in rows[name]:
            accumulate(terms, coefficient.value.converted(field), values[master])
        return prepared(terms)

    loops = max(len(family.momenta.loops) for family in families.values() if family.momenta)
    found = [
        [(one, total(Integral(f"sum {k} {j}"))) for j, (one, _) in enumerate(some)]
        for k, some in enumerate(parts)
    ]
    bottoms = {
        str(one.denominator): one.denominator
        for terms in plainly.definitions.values()
        for one in terms.values()
    }
    return Plan(
        planner.steps,
        found,
        point,
        (symbol, constant, slope),
        loops,
        list(map(Polynomial.of, bottoms.values())),
    )


def _pieces(request: Request, name: Integral) -> list[tuple[Product, Combination]]:
    """Return a piece of a target, split by the powers of pi, which no reduction can hold as a number."""
    terms, field = request.definitions.get(name, {name: request.field.one}), request.field
    if (
        pi := next((x for x, text in request.structures.items() if text == "Pi" and x in field.symbols), None)
    ) is None:
        return [(product_in(name), terms)]
    place, found = field.symbols.index(pi), defaultdict[int, dict[Integral, Rational]](dict)
    for integral, value in terms.items():
        if sum(map(bool, below := list(coefficients(value.denominator, place)))) > 1:
            raise AirError(
                f"{whole_of(name)} has a denominator in which {pi} is no factor; take it out of the sum"
            )
        for power, top in enumerate(coefficients(value.numerator, place), 1 - len(below)):
            if top:
                found[power][integral] = Rational.of(top, below[-1])
    return [((*product_in(name), Factor("Pi", power)), part) for power, part in found.items()]


def _require_propagators(request: Request, targets: Sequence[Integral]) -> None:
    """Refuse the families that the flow cannot take."""
    for name in sorted({part.family for part in request.parts(targets)}):
        family = request.topology.named_families[name]
        for lack, cause in (
            (family.momenta is None, "it is given by templates"),
            (family.regulators, "it has regulators"),
            (family.zero_conditions, "`zero_conditions` may drop integrals that do not vanish"),
        ):
            if lack:
                raise AirError(f"{name} cannot be integrated, for {cause}")
